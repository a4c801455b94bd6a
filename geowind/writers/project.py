"""The project file that reproduces a result.

The inputs that a job was given in memory are saved beside it, in forms that the readers take back.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from geopandas import GeoDataFrame

from geowind.evaluation.records import SolvedJob
from geowind.model.arrays import Floats
from geowind.model.network import CableCatalogue
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindAtlas, WindCases, WindGrid, WindRose, WindSeries
from geowind.options.in_memory import TableInMemory
from geowind.options.settings import PROJECT_FORMAT_VERSION, map_sources, options_of
from geowind.writers.gis.geopackage import write_table
from geowind.writers.shared.layer_spec import with_users_columns

PROJECT_FILE = "project.toml"
SAVED_INPUTS = "saved_inputs"
_ABOUT_THE_RUN = ("out", "overwrite", "no_maps", "quiet")
_HEADING = "# To make this result again: geowind run project.toml --out FOLDER\n"
_TIMED = "# A search that ran against the clock, or was interrupted, may end on another design.\n"

_SAVED_SUFFIXES = (".gpkg", ".tif", ".csv", ".lib", ".rsf")
_CUBIC_STEP_MPS = 0.01
_NO_CRS = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
"""A GeoPackage's way to state none, which leaves the choice to `input_crs`."""


class ProjectFile:
    """A job's options, with its paths made absolute while the working folder is still the job's."""

    def __init__(self, solved: SolvedJob) -> None:
        settings = solved.settings
        # What came from the data is left out, so that it follows when the user changes the data.
        left_out = {*_ABOUT_THE_RUN, *solved.derived}
        self._command = settings.command.name
        self._repeats = not solved.interrupted and settings.time_limit is None
        self._options = [each for each in options_of(settings.command) if each.name not in left_out]
        self._sources: list[Any] = []
        self._values = {
            option.name: map_sources(option, getattr(settings, option.name), self._noted)
            for option in self._options
        }

    def _noted(self, source: Any) -> Any:
        if isinstance(source, str):
            path, bar, layer = source.partition("|")
            source = f"{Path(path).absolute()}{bar}{layer}"
        self._sources.append(source)
        return source

    @property
    def input_files(self) -> list[Path]:
        return [Path(item.partition("|")[0]) for item in self._sources if isinstance(item, str)]

    @property
    def saves_inputs(self) -> bool:
        return any(needs_saving(source) for source in self._sources)

    def write(self, path: Path, *, home: Path) -> None:
        """Write the file, and beside it the inputs that are no lasting files.

        `home` is the folder in which the file will end up.
        """
        values: dict[str, Any] = {"format_version": PROJECT_FORMAT_VERSION}
        values["command"] = self._command
        for option in self._options:
            stems = (f"{option.name}-{number}".removesuffix("-1") for number in count(1))
            written = partial(_reference, folder=path.parent, stems=stems, home=home)
            values[option.name] = map_sources(option, self._values[option.name], written)
        for source in self._sources:
            for name, stated in stated_options(source).items():
                if values.get(name) is None:
                    values[name] = stated
        given = {name: value for name, value in values.items() if value not in (None, ())}
        for name in given.keys() & {"count", "spacing"}:  # As a user would type them.
            least, most = given[name]
            given[name] = least if least == most else f"{least}:{most}"
        heading = _HEADING if self._repeats else _HEADING + _TIMED
        path.write_text(heading + tomli_w.dumps(given), encoding="utf-8")


def _reference(source: Any, *, folder: Path, stems: Iterator[str], home: Path) -> str:
    """How the project file names an input: relatively if it lies near, so both can be moved."""
    stem = next(stems)
    if needs_saving(source):
        (folder / SAVED_INPUTS).mkdir(exist_ok=True)
        return f"{SAVED_INPUTS}/{save_input(source, folder / SAVED_INPUTS, stem)}"
    text, bar, layer = source.partition("|")
    path = Path(text).parent.resolve() / Path(text).name
    home = home.resolve()
    if path.is_relative_to(home.parent):
        path = Path(os.path.relpath(path, home))
    # "./" keeps a file called v80 from being read as the catalogue's name.
    return f"{'./' if len(path.parts) == 1 else ''}{path.as_posix()}{bar}{layer}"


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
    elif isinstance(source, TableInMemory):
        name = f"{stem}.csv"
        (folder / name).write_text(source.text, encoding="utf-8")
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
    if features.index.name not in (None, *getattr(features, "columns", ())):
        features = features.reset_index()  # It is read as a column, such as the ids.
    geometry = features.geometry.reset_index(drop=True)
    users = features.drop(columns=geometry.name) if isinstance(features, GeoDataFrame) else None
    table = GeoDataFrame(with_users_columns({}, users), geometry=geometry.array)
    return table.set_crs(geometry.crs or _NO_CRS)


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
    by_roughness = zip(atlas.frequency, atlas.weibull_a, atlas.weibull_k, strict=True)
    for frequency, scales, shapes in by_roughness:
        lines.append(row(100 * frequency))
        lines += [row(values) for pair in zip(scales, shapes, strict=True) for values in pair]
    return "\n".join(lines) + "\n"


def _resource_text(grid: WindGrid) -> str:
    """WAsP's fixed columns, with frequency in 0.1%, A in 0.1 m/s and k in hundredths."""
    lines = []
    points = zip(grid.xy, grid.frequency, grid.weibull_a, grid.weibull_k, strict=True)
    for (x, y), frequency, scale, shape in points:
        place = f"{'GridPoint':10}{x:10.1f}{y:10.1f}{0:8.1f}{grid.height_m:5.1f}"
        overall = f"{frequency @ scale:5.2f}{frequency @ shape:6.3f}{0:15.1f}{len(scale):3d}"
        sectors = zip(1000 * frequency, 10 * scale, 100 * shape, strict=True)
        lines.append(place + overall + "".join(f"{f:4.0f}{a:4.0f}{k:5.0f}" for f, a, k in sectors))
    return "\n".join(lines) + "\n"
