"""Files for the inputs that a job was given in memory, in forms that the readers take back."""

from __future__ import annotations

import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geowind.model.arrays import Floats
from geowind.model.network import CableCatalogue
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindAtlas, WindCases, WindGrid, WindRose, WindSeries
from geowind.writers.folder import SAVED_INPUTS
from geowind.writers.geopackage import write_table
from geowind.writers.user_columns import with_users_columns

_SAVED_SUFFIXES = (".gpkg", ".tif", ".csv", ".lib", ".rsf")
_CUBIC_STEP_MPS = 0.01
_NO_CRS = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
"""A GeoPackage's way to state none, which leaves the choice to `input_crs`."""


def needs_saving(source: Any) -> bool:
    """Data in memory, and files that an earlier result or the QGIS plugin saved from such data."""
    if not isinstance(source, str):
        return True
    path = Path(source.partition("|")[0])
    return path.parent.name == SAVED_INPUTS and path.suffix in _SAVED_SUFFIXES


def save_input(source: Any, folder: Path, stem: str) -> str:
    """Save an input under a name that begins with `stem`, and return that name."""
    if isinstance(source, str):
        path, bar, layer = source.partition("|")
        name = Path(path).name
        name = name if name.startswith((f"{stem}.", f"{stem}-")) else f"{stem}.{name}"
        shutil.copyfile(path, folder / name)
        return f"{name}{bar}{layer}"
    if isinstance(source, WindAtlas):
        name = f"{stem}.lib"
        (folder / name).write_text(_atlas_text(source), encoding="ascii")
    elif isinstance(source, WindGrid):
        name = f"{stem}.rsf"
        (folder / name).write_text(_resource_text(source), encoding="ascii")
    elif hasattr(source, "geometry"):
        name = f"{stem}.gpkg"
        write_table(folder / name, stem, _storable(source))
    else:
        name = f"{stem}.csv"
        _table(source).to_csv(folder / name, index=False)
    return name


def stated_options(source: Any) -> dict[str, float | None]:
    """The options that say what an input in memory knows and its file does not."""
    match source:
        case TurbineType():
            return {"hub_height": source.hub_height_m, "rotor_diameter": source.rotor_diameter_m}
        case WindRose() | WindCases():
            return {"wind_height": source.height_m, "wind_roughness": source.roughness_m}
        case WindSeries():
            return stated_options(source.rose)
        case CableCatalogue():
            return {"voltage_kv": source.voltage_kv, "trench_cost": source.trench_cost_per_m}
    return {}


def _storable(features: Any) -> GeoDataFrame:
    geometry = features.geometry.reset_index(drop=True)
    table = pd.DataFrame(index=geometry.index)
    if isinstance(features, GeoDataFrame):
        table = with_users_columns(table, pd.DataFrame(features.drop(columns=geometry.name)))
    return GeoDataFrame(table, geometry=geometry.array).set_crs(geometry.crs or _NO_CRS)


def _table(
    source: WindRose | WindCases | WindSeries | TurbineType | CableCatalogue,
) -> pd.DataFrame:
    match source:
        case WindRose():
            columns = ["direction_deg", "frequency", "weibull_a", "weibull_k"]
        case WindCases():
            columns = ["direction_deg", "speed_mps", "probability"]
        case WindSeries():
            columns = ["time", "direction_deg", "speed_mps"]
            if source.speed_sd_mps is not None:
                columns.append("speed_sd_mps")
        case TurbineType():
            return _curves(source)
        case CableCatalogue():
            return pd.DataFrame([asdict(kind) for kind in source.types])
    return pd.DataFrame({name: getattr(source, name) for name in columns})


def _curves(turbine: TurbineType) -> pd.DataFrame:
    """A CSV is linear between its rows, so a cubic curve gets many."""
    speeds = turbine.speed_mps
    power_kw = turbine.power_kw
    if turbine.power_exponent != 1:
        fine = np.arange(speeds[0], speeds[-1], _CUBIC_STEP_MPS)[1:].round(6)
        speeds = np.union1d(speeds, fine[fine < speeds[-1]])
        power_kw = turbine.power_kw_at(speeds)
    return pd.DataFrame({"speed_mps": speeds, "power_kw": power_kw, "ct": turbine.ct_at(speeds)})


def _atlas_text(atlas: WindAtlas) -> str:
    def row(values: Floats) -> str:
        return " ".join(repr(value) for value in values.tolist())

    lines = ["Saved by geowind", " ".join(str(size) for size in atlas.weibull_a.shape)]
    lines += [row(atlas.roughnesses_m), row(atlas.heights_m)]
    for frequency, scales, shapes in zip(
        atlas.frequency, atlas.weibull_a, atlas.weibull_k, strict=True
    ):
        lines.append(row(100 * frequency))
        lines += [row(values) for pair in zip(scales, shapes, strict=True) for values in pair]
    return "\n".join(lines) + "\n"


def _resource_text(grid: WindGrid) -> str:
    """WAsP's fixed columns, with frequency in 0.1%, A in 0.1 m/s and k in hundredths."""
    lines = []
    for (x, y), frequency, scale, shape in zip(
        grid.xy, grid.frequency, grid.weibull_a, grid.weibull_k, strict=True
    ):
        place = f"{'GridPoint':10}{x:10.1f}{y:10.1f}{0:8.1f}{grid.height_m:5.1f}"
        overall = f"{frequency @ scale:5.2f}{frequency @ shape:6.3f}{0:15.1f}{len(scale):3d}"
        sectors = zip(1000 * frequency, 10 * scale, 100 * shape, strict=True)
        lines.append(place + overall + "".join(f"{f:4.0f}{a:4.0f}{k:5.0f}" for f, a, k in sectors))
    return "\n".join(lines) + "\n"
