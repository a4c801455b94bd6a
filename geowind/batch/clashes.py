"""Finds adjoining sites whose turbines stand too close to each other.

Each site is designed alone, so that its design and its rank depend on no other site. Nothing then
keeps the spacing across a shared boundary.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from geopandas import GeoDataFrame
from pyproj import Transformer

from geowind.errors import some_of
from geowind.frame import WGS84, layer_in_crs
from geowind.model.arrays import Floats
from geowind.rules.rule import TOLERANCE_M

_EARTH_CENTRED = "EPSG:4978"


def clash_warnings(
    turbines: GeoDataFrame, spacing_diameters: float, names: Mapping[str, str]
) -> tuple[list[str], dict[str, list[str]]]:
    """The batch's warning, if any, and for each site's folder one on each site it clashes with.

    `names` gives the site's name for each folder.
    """
    if len(turbines) < 2:
        return [], {}
    spacing_m = spacing_diameters * float(turbines["rotor_diameter_m"].max())
    too_close = f"closer than the spacing of {spacing_m:,.0f} m"
    pairs = []
    by_site: dict[str, list[str]] = {}
    for (first, second), distance_m in _clashes(turbines, spacing_m):
        pairs.append(f"{names[first]} and {names[second]} ({distance_m:,.0f} m apart)")
        for folder, other in ((first, second), (second, first)):
            by_site.setdefault(folder, []).append(
                f"A turbine of {names[other]} stands {distance_m:,.0f} m from one of this site's, "
                f"{too_close}."
            )
    warning = (
        f"Each site is designed alone, and these have turbines {too_close}: {some_of(pairs)}. To "
        "build both, design them as one site, or give one's turbines as the other's --neighbours."
    )
    return [warning] if pairs else [], by_site


def _clashes(turbines: GeoDataFrame, spacing_m: float) -> list[tuple[tuple[str, str], float]]:
    """Pairs of sites' folders and the distance between their nearest turbines, the least first."""
    from scipy.spatial import KDTree

    places_m = _places_m(turbines)
    folders = turbines["folder"].tolist()
    nearest_m: dict[tuple[str, str], float] = {}
    for one, other in sorted(KDTree(places_m).query_pairs(spacing_m - TOLERANCE_M)):
        pair = (folders[one], folders[other])
        if folders[one] != folders[other]:
            distance_m = float(np.linalg.norm(places_m[one] - places_m[other]))
            nearest_m[pair] = min(distance_m, nearest_m.get(pair, distance_m))
    return sorted(nearest_m.items(), key=lambda clash: clash[1])


def _places_m(turbines: GeoDataFrame) -> Floats:
    """Positions between which distances are ground metres, however far the sites are spread."""
    if turbines.crs is None:
        return np.asarray(turbines.get_coordinates())
    on_earth = layer_in_crs(turbines.geometry, WGS84)
    to_space = Transformer.from_crs(4326, _EARTH_CENTRED, always_xy=True)
    return np.column_stack(to_space.transform(on_earth.x, on_earth.y, np.zeros(len(turbines))))
