"""The table that planners ask for: where each turbine stands, and how far it is from what."""

from __future__ import annotations

import re
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geowind.frame import WGS84
from geowind.model.layout import Layout, unused_name
from geowind.prepared.inputs import SiteInputs


def distance_table(layout: Layout, inputs: SiteInputs) -> pd.DataFrame | None:
    """A row for each turbine, in ground metres. `attrs["headings"]` words each column for people.

    The distance to the boundary is negative outside it. That to a constraint is left empty where
    the nearest feature lies beyond what was read.
    """
    if not len(layout):
        return None
    columns = [("id", "Turbine", layout.ids), *_positions(layout, inputs), *_sizes(layout, inputs)]
    if inputs.site:
        land = inputs.site.boundary
        towers = shapely.points(layout.xy)
        apart_m = shapely.distance(land.boundary, towers)
        inside_m = np.where(shapely.covers(land, towers), apart_m, -apart_m)
        columns.append(("boundary_m", "To the boundary (m)", inside_m.round(1) + 0.0))
    columns += _nearest_turbines(layout, inputs.neighbours)
    for constraint in inputs.constraints:
        if constraint.source is not None:
            apart_m = constraint.source.distances_m(layout, inputs.frame)
            apart_m = np.where(apart_m <= constraint.known_within_m, apart_m, np.nan)
            title = layer_title(constraint.name)
            stem = re.sub(r"\W+", "_", title.lower()).strip("_") or constraint.kind
            taken = [name.removesuffix("_m") for name, _, _ in columns]
            columns.append((f"{unused_name(stem, taken)}_m", f"To {title} (m)", apart_m.round(1)))
    table = pd.DataFrame({name: values for name, _, values in columns})
    table.attrs["headings"] = {name: heading for name, heading, _ in columns}
    return table


def layer_title(label: str) -> str:
    """What a GIS would call an input: its layer's name, or its file's without the suffix."""
    file, _, parts = label.partition("|")
    named = re.search(r"(?:^|\|)layername=([^|]+)", parts)
    return named[1] if named else PurePath(file).stem


Column = tuple[str, str, Any]
"""A name, a heading and the values."""


def _positions(layout: Layout, inputs: SiteInputs) -> list[Column]:
    frame = inputs.frame
    on_map = frame.to_map(shapely.points(layout.xy))
    decimals = 8 if on_map.crs and on_map.crs.is_geographic else 2
    columns: list[Column] = [
        ("x", "X", on_map.x.round(decimals).to_numpy()),
        ("y", "Y", on_map.y.round(decimals).to_numpy()),
    ]
    if not frame.is_local:
        on_earth = frame.to_crs(on_map, WGS84)
        columns.append(("longitude", "Longitude", on_earth.x.round(7).to_numpy()))
        columns.append(("latitude", "Latitude", on_earth.y.round(7).to_numpy()))
    return columns


def _sizes(layout: Layout, inputs: SiteInputs) -> list[Column]:
    columns: list[Column] = []
    if layout.types:
        columns += [
            ("hub_height_m", "Hub (m)", [kind.hub_height_m for kind in layout.types]),
            ("rotor_diameter_m", "Rotor (m)", [kind.rotor_diameter_m for kind in layout.types]),
            ("tip_height_m", "Tip (m)", [kind.tip_height_m for kind in layout.types]),
        ]
    if (ground_m := inputs.ground_levels_m(layout.xy)) is not None:
        columns.append(("elevation_m", "Ground above sea (m)", ground_m.round(1)))
        if layout.types:
            base_m = np.maximum(ground_m, 0) if inputs.setting.is_at_sea else ground_m
            top_m = base_m + [kind.tip_height_m for kind in layout.types]
            columns.append(("tip_elevation_m", "Tip above sea (m)", top_m.round(1)))
    return columns


def _nearest_turbines(layout: Layout, neighbours: Layout | None) -> list[Column]:
    """Of this farm or a neighbouring one."""
    farms = [layout, neighbours] if neighbours else [layout]
    names = np.array([name for farm in farms for name in farm.ids], dtype=object)
    if len(names) < 2:
        return []
    towers = shapely.points(np.vstack([farm.xy for farm in farms]))
    tree = shapely.STRtree(towers)
    own = towers[: len(layout)]
    nearest = np.zeros(len(layout), dtype=int)
    turbine, other = tree.query_nearest(own, exclusive=True, all_matches=False)
    nearest[turbine] = other
    # The search above passes over a second turbine in the very same place.
    turbine, other = tree.query(own, predicate="intersects")
    nearest[turbine[turbine != other]] = other[turbine != other]
    apart_m = shapely.distance(own, towers[nearest])
    return [
        ("nearest_turbine", "Nearest turbine", names[nearest]),
        ("nearest_turbine_m", "To that turbine (m)", apart_m.round(1)),
    ]
