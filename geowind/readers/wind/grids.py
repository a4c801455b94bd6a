"""Places a wind resource grid, whose format has no CRS, on the site."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pyproj import CRS
from shapely import Geometry

from geowind.errors import InputError, warn
from geowind.frame import Frame, reproject
from geowind.model.arrays import Floats
from geowind.model.wind import WindGrid
from geowind.readers.site.boundary import spread_over

_NEAR_M = 20_000.0
"""A grid further than this from the site is taken to be in another CRS, or for another site."""
_LEAST_REACH_M = 500.0


def placed_grid(
    label: str, grid: WindGrid, frame: Frame, focus: Geometry, stated: CRS | None, farm_crs: CRS
) -> WindGrid:
    """The grid's points near the farm, in ground metres. `stated` is --input-crs."""
    xy = grid.xy
    if frame.crs is not None:
        guesses = (stated, farm_crs, frame.out_crs, frame.utm)
        for crs in (crs for crs in guesses if crs is not None and not crs.is_engineering):
            xy = np.nan_to_num(reproject(grid.xy, crs, frame.crs), posinf=1e9, neginf=1e9)
            if _beyond_m(xy, focus).min() < _NEAR_M:
                if crs is not stated:
                    warn(
                        f"{label} states no CRS. It was read as {crs.name}, where it fits the site."
                    )
                frame.note_crs(crs)
                break
    beyond_m = _beyond_m(xy, focus)
    if beyond_m.min() >= _NEAR_M:
        if len(xy) > 1:
            raise InputError(
                f"{label} does not lie on the site. It states no CRS, so give the one that it "
                "was made in as --input-crs."
            )
        warn(f"{label} has one point, which is not near the site. Its wind was used everywhere.")
        return replace(grid, xy=np.zeros((1, 2)))
    if len(xy) == 1:
        return replace(grid, xy=xy)
    from scipy.spatial import KDTree  # Slow to import, and few jobs need it.

    tree = KDTree(xy)
    spacing_m = float(np.median(tree.query(xy[:: len(xy) // 1000 + 1], k=2)[0][:, 1]))
    reach_m = max(spacing_m, _LEAST_REACH_M)
    distance_m = tree.query(spread_over(focus))[0]
    if (share := (distance_m <= reach_m).mean()) < 1:
        warn(
            f"{label} covers {min(share, 0.99):.0%} of the site. The rest takes the wind of the "
            f"nearest points, up to {distance_m.max() / 1000:.1f} km away."
        )
    kept = beyond_m <= beyond_m.min() + 4 * reach_m + 2000
    tables = grid.frequency[kept], grid.weibull_a[kept], grid.weibull_k[kept]
    return WindGrid(xy[kept], grid.direction_deg, *tables, height_m=grid.height_m)


def _beyond_m(xy: Floats, focus: Geometry) -> Floats:
    """How far each point lies outside the box round the farm."""
    low, high = np.reshape(focus.bounds, (2, 2))
    return np.asarray(np.hypot(*(xy - np.clip(xy, low, high)).T))
