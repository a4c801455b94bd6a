"""Follows the true arcs of a GeoPackage, GML or geodatabase closely.

GDAL turns an arc into chords of 4°, which cut 9 m off a circle with a radius of 15 km.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyogrio import raw

from geowind.gdal_settings import gdal_settings

CHORD_ERROR_M = 0.002
"""The most that a chord strays from its curve. Turbines keep further than this from any edge."""
FORMATS_WITH_ARCS = (".gpkg", ".gml", ".gdb", ".sqlite", ".fgb")

_FINER_STEPS_DEG = (1, 1 / 4, 1 / 16, 1 / 64)
_ERROR_RATIO = 16
"""A quarter of the step leaves a sixteenth of the error."""
_IDS_PER_QUERY = 2000


def with_close_chords(
    path: Path, options: dict[str, Any], fid_column: str, fids: Any, wkb: Any, unit_m: float
) -> Any:
    """The WKB of features that were read with `options`, with finer chords where arcs need them.

    GDAL does not tell which features are curved. They are those that change with the step.
    """
    by_fid = dict(zip(fids.tolist(), wkb, strict=True))
    if len(by_fid) < len(fids):
        return wkb  # Features that share an id cannot be told apart when they are read again.
    reading = {**options, "columns": None if options.get("where") else []}
    queries = [reading]
    for step_deg in _FINER_STEPS_DEG:
        still_coarse = []
        for query in queries:
            with gdal_settings(OGR_ARC_STEPSIZE=str(step_deg)):
                _, read_fids, finer, _ = raw.read(path, force_2d=True, return_fids=True, **query)
            for fid, shape in zip(read_fids.tolist(), finer, strict=True):
                if fid in by_fid and shape != by_fid[fid]:
                    if not _lies_within(shape, by_fid[fid], _ERROR_RATIO * CHORD_ERROR_M / unit_m):
                        still_coarse.append(fid)
                    by_fid[fid] = shape
        queries = [
            {"layer": options["layer"], "columns": [], "where": condition}
            for condition in _conditions_for(still_coarse, fid_column)
        ]
    return np.array([by_fid[fid] for fid in fids.tolist()], dtype=object)


def _lies_within(finer_wkb: bytes, coarser_wkb: bytes, reach: float) -> bool:
    finer, coarser = shapely.from_wkb([finer_wkb, coarser_wkb], on_invalid="fix")
    if finer is None or coarser is None:
        return True
    parts = shapely.get_parts(coarser)
    edges = shapely.GeometryCollection([part.boundary if part.area else part for part in parts])
    shapely.prepare(edges)
    return bool(shapely.dwithin(edges, shapely.points(shapely.get_coordinates(finer)), reach).all())


def _conditions_for(fids: list[int], fid_column: str) -> list[str]:
    column = f'"{fid_column}"' if fid_column else "FID"
    starts = range(0, len(fids), _IDS_PER_QUERY)
    lists = (",".join(map(str, fids[start : start + _IDS_PER_QUERY])) for start in starts)
    return [f"{column} IN ({listed})" for listed in lists]
