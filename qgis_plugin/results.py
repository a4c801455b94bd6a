"""What a result's folder holds, as the result itself lists it, and which results are loaded.

A layer is known by its source alone, so it may be renamed, moved, or dragged in by hand.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingException, QgsProject, QgsRasterLayer

GEOPACKAGE = "design.gpkg"
RUN_NAME = "geowind/run"
"""A property of each layer that the plugin loaded: the name that tells its result from others."""
_TEMPORARY_FOLDER = "OUT"
"""QGIS names a temporary folder after its parameter."""


@dataclass(frozen=True)
class ResultLayer:
    """A layer of a GeoPackage, or a raster in a file of its own. Each has its style with it."""

    name: str
    title: str
    path: Path
    sets_extent: bool
    visible: bool = True
    in_legend: bool = True

    @property
    def is_raster(self) -> bool:
        return self.path.suffix != ".gpkg"

    @property
    def source(self) -> str:
        return str(self.path) if self.is_raster else f"{self.path}|layername={self.name}"


def summary_of(folder: Path) -> dict[str, Any]:
    path = (folder / "summary.json").absolute()
    state = path.stat()
    return _parsed(path, (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=32)
def _parsed(path: Path, version: tuple[int, ...]) -> dict[str, Any]:
    """A summary is consulted for each layer in turn. `version` changes whenever the file does."""
    return dict(json.loads(path.read_bytes()))


def is_result(folder: Path) -> bool:
    """Whether geowind wrote the folder. Other programs write a summary.json too."""
    try:
        summary = summary_of(folder)
    except (OSError, ValueError, TypeError):
        return False
    has_layers = "layers" in summary or (folder / GEOPACKAGE).is_file()
    return has_layers and {"format_version", "title"} <= summary.keys()


def is_comparison(folder: Path) -> bool:
    """Only a comparison lists other results."""
    return "results" in summary_of(folder)


def layers_in(folder: Path) -> list[ResultLayer]:
    """From the top of the map down."""
    summary = summary_of(folder)
    if "layers" not in summary:
        return _unlisted_layers(folder / GEOPACKAGE)
    return [
        ResultLayer(
            name=entry["name"],
            title=entry["title"],
            path=folder / entry["file"],
            sets_extent=entry.get("sets_extent", False),
            visible=entry.get("visible", True),
            in_legend=entry.get("in_legend", True),
        )
        for entry in summary["layers"]
    ]


def _unlisted_layers(geopackage: Path) -> list[ResultLayer]:
    """The first release wrote no list, but stored its layers from the top of the map down.

    Of those, only the neighbours could lie far from the farm.
    """
    query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features' ORDER BY rowid"
    with closing(sqlite3.connect(geopackage)) as database:
        names = [name for (name,) in database.execute(query)]
    return [
        ResultLayer(name, name.capitalize(), geopackage, sets_extent=name != "neighbours")
        for name in names
    ]


def file_of(layer: QgsMapLayer) -> Path:
    return Path(layer.source().partition("|")[0])


def name_in_result(layer: QgsMapLayer) -> str:
    if isinstance(layer, QgsRasterLayer):
        return file_of(layer).stem
    after_the_path = layer.source().partition("|layername=")[2]
    return str(after_the_path.partition("|")[0])  # A filter may follow.


def result_of(layer: QgsMapLayer | None) -> Path | None:
    """The folder of the result that lists a layer, or once did. The user's own tables have none."""
    if layer is None or layer.providerType() not in ("ogr", "gdal"):
        return None
    path = file_of(layer)
    if not is_result(path.parent):
        return None
    is_listed = any(
        listed.path == path and (listed.is_raster or listed.name == name_in_result(layer))
        for listed in layers_in(path.parent)
    )
    return path.parent.resolve() if is_listed or layer.customProperty(RUN_NAME) else None


def results_among(layers: Iterable[QgsMapLayer | None]) -> list[Path]:
    """Each result once, in the order of its first layer."""
    return list(dict.fromkeys(filter(None, map(result_of, layers))))


def loaded_results(project: QgsProject) -> list[Path]:
    """From the top of the Layers panel down."""
    return results_among(node.layer() for node in project.layerTreeRoot().findLayers())


def ticked_results(project: QgsProject) -> list[Path]:
    return results_among(project.layerTreeRoot().checkedLayers())


def comparable_results(project: QgsProject) -> list[Path]:
    """The loaded results, oldest first: each new one loads at the top."""
    return [folder for folder in reversed(loaded_results(project)) if not is_comparison(folder)]


def layers_of(project: QgsProject, folder: Path) -> list[QgsMapLayer]:
    """The loaded layers of a result. One table may be loaded more than once."""
    return [layer for layer in project.mapLayers().values() if result_of(layer) == folder]


def run_name(project: QgsProject, folder: Path) -> str:
    """The name that a result's layers bear."""
    names = (layer.customProperty(RUN_NAME) for layer in layers_of(project, folder))
    return str(next(filter(None, names), folder.name))


def new_run_name(project: QgsProject, folder: Path, command: str, pending: Iterable[str]) -> str:
    """A name that no loaded result bears, nor any that is about to load."""
    taken = {layer.customProperty(RUN_NAME) for layer in project.mapLayers().values()}
    taken.update(pending)
    is_temporary = folder.name == _TEMPORARY_FOLDER
    stem = command if is_temporary else folder.name
    number = 1
    name = f"{stem} 1" if is_temporary else stem
    while name in taken:
        number += 1
        name = f"{stem} {number}"
    return name


def named_result(project: QgsProject, given: object) -> Path:
    """The result that a parameter names: by its folder, a file in it, or one of its layers."""
    layer = given if isinstance(given, QgsMapLayer) else project.mapLayer(str(given))
    path = file_of(layer) if layer is not None else Path(str(given).partition("|")[0])
    folder = path.parent if path.is_file() else path
    if not is_result(folder):
        raise QgsProcessingException(
            f"{folder.absolute()} holds no result of geowind. Give the output folder of a run."
        )
    return folder.resolve()
