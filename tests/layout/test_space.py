"""Where turbines may stand, and how many fit."""

import numpy as np
import pytest
import shapely

from geowind.layout.packing import pack
from geowind.model.site import Site
from tests.layout.farms import HOLED, least_separation, space_of


def slivers():
    """Sixty thin, wavy strips with 24,000 vertices."""
    x_m = np.linspace(0, 3000, 200)
    waves = [np.column_stack([x_m, 50 * row + 15 * np.sin(x_m / 40 + row)]) for row in range(60)]
    return shapely.MultiPolygon(
        [shapely.Polygon([*w, *(w + np.array([0, 2]))[::-1]]) for w in waves]
    )


@pytest.mark.parametrize("land", [HOLED, slivers()], ids=["holed", "slivers"])
def test_points_on_the_land_stay_and_the_rest_go_to_its_edge(land):
    xy = np.random.default_rng(0).uniform(-300, 3300, (3000, 2))
    moved, allowed = space_of(land).onto_land(xy)
    stayed = (moved == xy).all(axis=1)
    assert allowed.all()
    assert np.array_equal(stayed, shapely.contains_xy(land, *xy.T))
    assert shapely.dwithin(land, shapely.points(moved), 1e-6).all()


def test_cells_count_from_the_corner_of_the_site_not_of_the_buildable_land():
    site = Site(shapely.box(10, 20, 910, 620), shapely.box(300, 20, 910, 620))
    space = space_of(site.boundary, site=site, pattern="cells", cell_size_m=300)
    assert space.cell_centres.tolist() == [[460, 170], [760, 170], [460, 470], [760, 470]]


@pytest.mark.parametrize("cell_size_m", [None, 300])
def test_cells_of_just_the_spacing_are_all_usable_despite_the_margin(cell_size_m):
    land = shapely.box(0, 0, 1500, 1500)
    space = space_of(land, 25, margin=0.001, pattern="cells", cell_size_m=cell_size_m)
    assert len(pack(space, 25).xy) == 25


def circle(radius):
    return shapely.Point(0, 0).buffer(300 * radius, 90)


def square(side):
    return shapely.box(0, 0, 300 * side, 300 * side)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("land", "rules", "count"),
    [
        (square(2), {}, 9),
        (square(2), {"pattern": "grid"}, 9),
        (shapely.affinity.rotate(square(3), 20), {"pattern": "rows"}, 16),
        (square(1.415), {}, 5),  # The corners and the centre.
        (square(2.38), {}, 10),  # The proven optimum needs 2.374.
        (circle(1.94), {}, 19),  # The proven optimum needs 1.932.
        (shapely.box(0, 0, 3000, 1), {}, 11),
        (square(3), {"pattern": "cells", "cell_size_m": 225}, 8),  # A chessboard's black squares.
    ],
)
def test_known_tight_packings_are_found(land, rules, count):
    space = space_of(land, count, **rules)
    xy = pack(space, count).xy
    assert len(xy) >= count
    assert least_separation(xy, space.request.spacing) > 1 - 1e-6
    assert shapely.distance(land, shapely.points(xy)).max() < 1e-3
