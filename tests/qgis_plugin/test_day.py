"""Site, design, edit, update, assess, lock, compare and sheet, in real QGIS: see inside/day.py."""

import pytest


@pytest.mark.slow
def test_the_whole_day(qgis, tmp_path):
    (failure,) = qgis.failures_of(["day.the_whole_day"], tmp_path).values()
    if failure is not None:
        pytest.fail(failure, pytrace=False)
