import numpy as np

from geowind.writers.report.maps.map import place_labels


def test_labels_of_overlapping_symbols_keep_to_their_own_sides():
    xy = np.array([[100.0, 100.0], [101.0, 103.5]])
    sizes = np.array([[10.0, 8.0], [8.0, 6.0]])
    lines = np.array([], dtype=object)
    placed = place_labels(xy, np.array([6.0, 3.4]), sizes, lines=lines, frame=np.array([200, 200]))
    apart = np.linalg.norm(placed[:, None] - xy, axis=-1)
    assert apart.argmin(axis=1).tolist() == [0, 1]
