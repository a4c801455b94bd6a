"""Finds or makes a file for each layer, which holds just what the user sees in QGIS."""

from __future__ import annotations

import math
import os
import re
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from .declared import DeclaredOption

_PLAIN_FILE = re.compile(r"([^|]+)(\|layername=[^|]+)?")
_RASTER_MARGIN_M = 25_000
"""A copy of a raster reaches this far beyond the farm, well past what the engine reads."""


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """A CRS as other programs know it: QGIS's own USER codes mean nothing to them."""
    return str(crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt())


def units_per_m(crs: QgsCoordinateReferenceSystem) -> float:
    """Roughly, if the units are degrees."""
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    return float(QgsUnitTypes.fromUnitToUnitFactor(metres, crs.mapUnits()))


def copy_name(layer_name: str) -> str:
    """How a layer's name appears in that of its copy."""
    return re.sub(r"\W+", "_", layer_name).strip("_")[:40] or "layer"


def _table_name(layer_name: str) -> str:
    """The layer's name, as far as a GeoPackage and a source's text can hold it."""
    words = re.sub(r"[^\w ,.()-]+", " ", layer_name)
    return re.sub(r"(?i)^(\W|gpkg|sqlite_)+", "", words).strip() or "layer"


def _absolute(source: str) -> str | None:
    """The source with an absolute path, if it is a file and at most the name of a layer in it."""
    parts = _PLAIN_FILE.fullmatch(source)
    if parts and os.path.exists(parts[1]):
        return os.path.abspath(parts[1]) + (parts[2] or "")
    return None


class LayerSources:
    """`folder` takes the copies. `farm` is the site or the turbines, as the parameter gave them."""

    def __init__(
        self,
        folder: Path,
        farm: Any,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self._folder = folder
        self._farm = farm
        self._context = context
        self._feedback = feedback

    def knows(self, name: str) -> bool:
        return bool(_absolute(name)) or self._loaded(name) is not None

    def path_of(self, value: Any, option: DeclaredOption) -> str:
        """A layer's own file if that says all there is to say, and else a copy."""
        is_definition = isinstance(value, QgsProcessingFeatureSourceDefinition)
        source = (
            value.source.value(self._context.expressionContext())[0] if is_definition else value
        )
        is_part = is_definition and bool(
            value.selectedFeaturesOnly
            or value.featureLimit >= 0
            or getattr(value, "filterExpression", "")
        )
        layer = source if isinstance(source, QgsMapLayer) else self._loaded(str(source))
        if layer is None and not is_part and (path := _absolute(str(source))):
            return path
        if layer is None:
            layer = QgsProcessingUtils.mapLayerFromString(str(source), self._context)
        if layer is None:
            raise QgsProcessingException(
                f"{option.label}: there is no loaded layer or file called {source}."
            )
        is_selection = is_definition and value.selectedFeaturesOnly
        self._check_selection(layer, option, is_selection=is_selection)
        if not is_part and self._is_as_on_disk(layer) and (path := _absolute(layer.source())):
            return path
        if isinstance(layer, QgsRasterLayer):
            return self._copy_raster(layer, option)
        return self._copy_features(value if is_part else layer, layer.name(), option)

    def _check_selection(
        self, layer: QgsMapLayer, option: DeclaredOption, *, is_selection: bool
    ) -> None:
        """Say what a selection did, since a forgotten one or a missing tick changes the farm."""
        count = layer.selectedFeatureCount() if isinstance(layer, QgsVectorLayer) else 0
        where = f"{option.label}: {layer.name()}"
        if is_selection and not count:
            raise QgsProcessingException(
                f"{where} has no selected features. Select some, or untick its box."
            )
        if is_selection:
            self._feedback.pushInfo(f"{where} is used with only its {count} selected.")
        elif count:
            self._feedback.pushWarning(
                f"{where} is used whole. To use only its {count} selected, tick the box beside it."
            )

    def _loaded(self, name: str) -> QgsMapLayer | None:
        return QgsProcessingUtils.mapLayerFromString(
            name, self._context, allowLoadingNewLayers=False
        )

    def _is_as_on_disk(self, layer: QgsMapLayer) -> bool:
        provider = layer.dataProvider()
        if layer.providerType() not in ("ogr", "gdal") or layer.crs() != provider.crs():
            return False
        if layer.source().startswith(QgsProcessingUtils.tempFolder()):
            return False  # It will be gone when QGIS closes, and the result should outlast it.
        if isinstance(layer, QgsVectorLayer):
            return not (
                layer.isModified() or layer.subsetString() or layer.fields() != provider.fields()
            )
        return not provider.userNoDataValues(1)

    def _new_path(self, option: DeclaredOption, layer_name: str, suffix: str) -> str:
        """A name that tells the user, in messages and tables, which layer is meant."""
        words = copy_name(layer_name)
        endings = ("" if number == 1 else f"-{number}" for number in count(1))
        paths = (self._folder / f"{option.name}-{words}{ending}{suffix}" for ending in endings)
        return str(next(path for path in paths if not path.exists()))

    def _copy_features(self, value: Any, name: str, option: DeclaredOption) -> str:
        source = QgsProcessingUtils.variantToSource(value, self._context)
        # The engine repairs invalid geometries, and says so.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        if source is None:
            raise QgsProcessingException(f"{option.label}: {name} is not a vector layer.")
        path = self._new_path(option, name, ".gpkg")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = "GPKG"
        is_in_legends = option.kind in ("layers", "setbacks")
        if is_in_legends:
            options.layerName = _table_name(name)
        options.layerOptions = ["FID=qgis_row", "GEOMETRY_NAME=qgis_shape", "SPATIAL_INDEX=NO"]
        writer = QgsVectorFileWriter.create(
            path,
            source.fields(),
            source.wkbType(),
            source.sourceCrs(),
            self._context.transformContext(),
            options,
        )
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if self._feedback.isCanceled():
                break
            if not writer.addFeature(feature):
                raise QgsProcessingException(f"{name} cannot be copied: {writer.errorMessage()}")
        del writer  # This closes the file.
        return f"{path}|layername={options.layerName}" if is_in_legends else path

    def _copy_raster(self, layer: QgsRasterLayer, option: DeclaredOption) -> str:
        """The cells round the farm, unchanged, with the CRS and no-data values set in QGIS."""
        if not layer.width():
            raise QgsProcessingException(
                f"{option.label}: {layer.name()} has no cells of its own. Export it as a GeoTIFF."
            )
        whole = layer.extent()
        wanted = self._surroundings(layer)
        cell_width = whole.width() / layer.width()
        cell_height = whole.height() / layer.height()
        west = whole.xMinimum() + cell_width * math.floor(
            (wanted.xMinimum() - whole.xMinimum()) / cell_width
        )
        south = whole.yMinimum() + cell_height * math.floor(
            (wanted.yMinimum() - whole.yMinimum()) / cell_height
        )
        columns = math.ceil((wanted.xMaximum() - west) / cell_width - 1e-6)
        rows = math.ceil((wanted.yMaximum() - south) / cell_height - 1e-6)
        window = QgsRectangle(west, south, west + columns * cell_width, south + rows * cell_height)
        pipe = QgsRasterPipe()
        pipe.set(layer.dataProvider().clone())
        path = self._new_path(option, layer.name(), ".tif")
        writer = QgsRasterFileWriter(path)
        writer.setCreateOptions(["COMPRESS=DEFLATE"])
        transforms = self._context.transformContext()
        if writer.writeRaster(pipe, columns, rows, window, layer.crs(), transforms) != 0:
            raise QgsProcessingException(f"{option.label}: {layer.name()} cannot be copied.")
        return path

    def _surroundings(self, raster: QgsRasterLayer) -> QgsRectangle:
        """The part of a raster round the farm, or all of it if the farm cannot be found there."""
        farm = QgsProcessingUtils.variantToSource(self._farm, self._context)
        if farm is None or not (farm.sourceCrs().isValid() and raster.crs().isValid()):
            return raster.extent()
        onto = QgsCoordinateTransform(
            farm.sourceCrs(), raster.crs(), self._context.transformContext()
        )
        try:
            box = onto.transformBoundingBox(farm.sourceExtent())
        except QgsCsException:
            return raster.extent()
        box.grow(_RASTER_MARGIN_M * units_per_m(raster.crs()))
        return (
            box.intersect(raster.extent()) if box.intersects(raster.extent()) else raster.extent()
        )
