"""What the Python functions return."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import ExitStack
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
from geopandas import GeoDataFrame

from geowind.evaluation.records import SolvedJob
from geowind.options.declare import File
from geowind.options.prices import price_warnings
from geowind.writers.folder import (
    SAVED_INPUTS,
    SHAPEFILES,
    USUAL_FILES,
    check_destination,
    check_renewable,
    claimed,
    staged,
)
from geowind.writers.gis import exports
from geowind.writers.gis.geopackage import copy_geopackage, renewing, write_geopackage
from geowind.writers.gis.grids import write_geotiff, write_resource_grid
from geowind.writers.gis.styles import raster_style
from geowind.writers.layers import result_layers
from geowind.writers.layers.farm import CABLES, SUBSTATIONS, TURBINES
from geowind.writers.layers.impacts import RECEPTORS
from geowind.writers.layers.rasters import result_overlays
from geowind.writers.project import ProjectFile
from geowind.writers.shared import tables as schedules
from geowind.writers.shared.layer_spec import LayerSpec, features_of, in_format
from geowind.writers.shared.tables import CALENDAR_FILE, has_calendar, land_table, write_calendar
from geowind.writers.summary import summarise
from geowind.writers.web.page import WebMap, design_map

if TYPE_CHECKING:
    import folium

FileWriters: TypeAlias = dict[str, Callable[[Path], object]]
"""The names of files, each with the function that writes it to a path."""


class Result:
    """A design that has passed the final check.

    Attributes
    ----------
    turbines, substations, cables, receptors : GeoDataFrame
        The layers of design.gpkg. One that the job does not have is empty. They are your own
        copies: changing them does not change what `map` and `write` give.
    distances : DataFrame
        Each turbine's position and size, and how far it is from the boundary, the nearest turbine
        and each constraint.
    summary : dict
        The content of summary.json.
    """

    def __init__(self, solved: SolvedJob) -> None:
        self._solved = solved
        self._layers = result_layers(solved)
        self._overlays = result_overlays(solved)
        self._project = ProjectFile(solved)
        self._inputs = [
            *(path.absolute() for path in solved.inputs.files),
            *self._project.input_files,
        ]
        files = [*self._writers(), "project.toml"]
        if self._project.saves_inputs:
            files.append(SAVED_INPUTS)
        warned = replace(solved, warnings=(*solved.warnings, *self._own_warnings()))
        self._summary = summarise(warned, sorted(files), self._layers, self._overlays)

    def __repr__(self) -> str:
        figures = "; ".join(f"{label}: {text}" for label, text in self._summary["key_figures"])
        return f"<Result. {figures}>"

    @cached_property
    def turbines(self) -> GeoDataFrame:
        return self._copy_of(TURBINES)

    @cached_property
    def substations(self) -> GeoDataFrame:
        return self._copy_of(SUBSTATIONS)

    @cached_property
    def cables(self) -> GeoDataFrame:
        return self._copy_of(CABLES)

    @cached_property
    def receptors(self) -> GeoDataFrame:
        return self._copy_of(RECEPTORS)

    @cached_property
    def distances(self) -> pd.DataFrame:
        table = self._solved.distances
        return pd.DataFrame({"id": pd.Series(dtype=str)}) if table is None else table.copy()

    @cached_property
    def summary(self) -> dict[str, Any]:
        return deepcopy(self._summary)

    def map(self) -> folium.Map:
        """A new folium map of the design, as in map.html, to show or to add your own layers to."""
        from geowind.writers.web.folium_map import as_folium

        return as_folium(self._web_map())

    def write(self, folder: File, *, overwrite: bool = False) -> Path:
        """Write every file of the result, or none, and return the folder.

        Parameters
        ----------
        folder : path
            It is made if need be. Files in it that belong to no result are left alone.
        overwrite : bool
            Replace an earlier result. An input is never replaced.
        """
        home = Path(folder).expanduser()
        names = [name for name in dict.fromkeys([*USUAL_FILES, *self._writers()]) if "." in name]
        with claimed(home):
            check_destination(home, overwrite=overwrite, inputs=self._inputs, names=names)
            with staged(home) as stage:
                self._write_files(stage, home)
                if not overwrite:  # A drive without locks may have let another run in.
                    check_destination(home, overwrite=False)
        return home

    def _write_files(self, stage: Path, home: Path) -> None:
        for name, write in self._writers().items():
            write(stage / name)
        self._project.write(stage / "project.toml", home=home)

    def _own_warnings(self) -> list[str]:
        """Of the prices behind the figures, and of what the chosen formats cannot hold."""
        settings = self._solved.settings
        warnings = []
        if network := self._solved.design.network:
            cable_prices = [cable.cable_type.price_per_m for cable in network.cables]
            warnings += price_warnings(settings, cable_prices)
        if "shapefile" in settings.export:
            warnings += exports.shapefile_warnings(in_format(self._layers, "shapefile"))
        if "dxf" in settings.export:
            warnings += exports.dxf_warnings(in_format(self._layers, "dxf"))
        return warnings

    def _copy_of(self, spec: LayerSpec) -> GeoDataFrame:
        features = features_of(self._layers, spec)
        if features is None:
            crs = self._solved.inputs.frame.out_crs
            return GeoDataFrame({"id": pd.Series(dtype=str)}, geometry=[], crs=crs)
        return features.copy()

    def _writers(self) -> FileWriters:
        """The files that this result has."""
        return {
            **self._gis_files(),
            **self._exports(),
            "map.html": lambda path: self._web_map().write(path),
            "report.pdf": self._write_report,
            "summary.json": self._write_summary,
        }

    def _gis_files(self) -> FileWriters:
        """The layers, tables and rasters that are written whatever the options."""
        inputs = self._solved.inputs
        writers: FileWriters = {}
        tables = {}
        if inputs.site and inputs.site.land_takes:
            tables["land"] = land_table(inputs.site)
            writers["land.csv"] = partial(schedules.write_csv, table=tables["land"])
        if (distances := self._solved.distances) is not None:
            tables["distances"] = distances
            writers["distances.csv"] = partial(schedules.write_csv, table=distances)
        if has_calendar(self._solved):
            writers[CALENDAR_FILE] = partial(write_calendar, solved=self._solved)
        if (resource := self._solved.resource) is not None:
            writers["resource.wrg"] = partial(write_resource_grid, grid=resource)
        writers["design.gpkg"] = partial(write_geopackage, layers=self._layers, tables=tables)
        if not inputs.frame.is_local:
            for layer in in_format(self._layers, "geojson"):
                write = partial(exports.write_geojson, layer=layer.features)
                writers[f"{layer.spec.name}.geojson"] = write
        for layer in in_format(self._layers, "csv"):
            write = partial(schedules.write_schedule, layer=layer.features)
            writers[f"{layer.spec.name}.csv"] = write
        for overlay in self._overlays:
            if overlay.spec.written:
                write = partial(write_geotiff, overlay=overlay, frame=inputs.frame)
                writers[overlay.spec.file_name] = write
                write_style = partial(Path.write_text, data=raster_style(overlay), encoding="utf-8")
                writers[overlay.spec.style_file_name] = write_style
        return writers

    def _exports(self) -> FileWriters:
        """The files that an option asks for."""
        solved = self._solved
        wanted = solved.settings.export
        writers: FileWriters = {}
        if series := solved.power_series:
            writers["power_series.csv"] = lambda path: schedules.write_power_series(path, *series)
        if "shapefile" in wanted:
            layers = in_format(self._layers, "shapefile")
            writers[SHAPEFILES] = partial(exports.write_shapefiles, layers=layers)
        if "kmz" in wanted and not solved.inputs.frame.is_local:
            layers = in_format(self._layers, "kmz")
            writers["design.kmz"] = partial(exports.write_kmz, layers=layers, title=solved.title)
        if "dxf" in wanted:
            layers = in_format(self._layers, "dxf")
            writers["design.dxf"] = partial(exports.write_dxf, layers=layers)
        return writers

    def _web_map(self) -> WebMap:
        return design_map(self._solved, self._layers, self._overlays, self._summary)

    def _write_report(self, path: Path) -> None:
        from geowind.writers.report.document import write_report

        write_report(path, self._solved, self._layers, self._overlays, self._summary)

    def _write_summary(self, path: Path) -> None:
        path.write_text(json.dumps(self._summary, indent=2, allow_nan=False) + "\n", "ascii")


def write_in_place(result: Result, home: Path, backup: str) -> None:
    """Renew an earlier result, whole or not at all, while QGIS may have its GeoPackage open.

    The GeoPackage as it was is kept under the name `backup`.
    """
    geopackage = home / "design.gpkg"
    check_renewable(home, result._writers(), result._inputs)
    # The transaction begins inside the staging, and is committed after the other files are in.
    with ExitStack() as transaction, staged(home, keeping=[geopackage.name]) as stage:
        result._write_files(stage, home)
        copy_geopackage(geopackage, stage / backup)
        renewal = transaction.enter_context(renewing(geopackage))
        renewal.take(stage / geopackage.name)
        (stage / geopackage.name).unlink()


def check_updatable(folder: Path) -> None:
    """Refuse before the work is done, if the result could not be written afterwards."""
    check_renewable(folder)
    with renewing(folder / "design.gpkg"):
        pass
