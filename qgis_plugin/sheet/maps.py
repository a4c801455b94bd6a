"""The sheet's two maps.

The main one is fitted to the site, and has grids, a scale bar and a north arrow. The inset shows
where the site lies, from the Natural Earth data that comes with QGIS.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFillSymbol,
    QgsLayout,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutItemShape,
    QgsLineSymbol,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsProject,
    QgsRectangle,
    QgsSingleSymbolRenderer,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor

from ..sources import units_per_m
from .items import STYLE, add_frame, add_label, place, text_format

MAP = "Map"
_WGS84 = QgsCoordinateReferenceSystem("EPSG:4326")
_GRID = QgsLayoutItemMapGrid
_SIDES = _GRID.BorderSide
CREDIT = "Location map: Natural Earth."
_IS_INSET = "geowind/inset"
_INSET_WIDTH_M = 1_200_000
_LEAST_NAMED_MM = {"countries": 8, "states_provinces": 15}
"""States are named only where they are as large as countries are elsewhere."""
_FILLS = {
    "countries": {"style": "no", "outline_color": STYLE.border, "outline_width": "0.15"},
    "states_provinces": {"color": STYLE.land, "outline_color": "#d5d3cc", "outline_width": "0.1"},
}
"""From the top of the map down."""


def ground_of(layers: Sequence[QgsMapLayer]) -> QgsRectangle:
    """The box round layers of one CRS. A single turbine gets some ground about it."""
    extent = QgsRectangle(layers[0].extent())
    for layer in layers[1:]:
        extent.combineExtentWith(layer.extent())
    least = STYLE.least_extent_m * units_per_m(layers[0].crs())
    width = max(extent.width(), least)
    height = max(extent.height(), least)
    return QgsRectangle.fromCenterAndSize(extent.center(), width, height)


def least_units_per_mm(page: Any, ground: QgsRectangle) -> float:
    """The scale at which the ground just fits a page's frame, with room for labels round it."""
    *_, width, height = page.frame
    margins = 2 * STYLE.clear_mm
    return float(max(ground.width() / (width - margins), ground.height() / (height - margins)))


def add_map(
    layout: QgsLayout,
    page: Any,
    layers: Sequence[QgsMapLayer],
    crs: QgsCoordinateReferenceSystem,
    ground: QgsRectangle,
) -> QgsLayoutItemMap:
    map_item = _add_view(layout, MAP, QRectF(*page.frame), layers, crs)
    _show(map_item, ground, least_units_per_mm(page, ground))
    if map_item.scale() > 0:
        power = 10 ** math.floor(math.log10(map_item.scale()))
        scales = (power * step for step in STYLE.round_scales)
        map_item.setScale(next(scale for scale in scales if scale >= map_item.scale()))
    layout.setReferenceMap(map_item)
    _add_grids(map_item)
    _add_scale_bar(layout, map_item, QRectF(*page.scale_bar))
    add_label(
        layout,
        "CRS",
        f"[% item_variables('{MAP}')['map_crs_description'] %]",
        QRectF(*page.caption),
        size=STYLE.small_type,
        colour=STYLE.grey,
        align=Qt.AlignmentFlag.AlignRight,
    )
    _add_north_arrow(layout, map_item, QRectF(*page.north_arrow))
    return map_item


def _add_view(
    layout: QgsLayout,
    name: str,
    box: QRectF,
    layers: Sequence[QgsMapLayer],
    crs: QgsCoordinateReferenceSystem,
) -> QgsLayoutItemMap:
    map_item = QgsLayoutItemMap(layout)
    place(layout, map_item, name, box)
    map_item.setCrs(crs)
    map_item.setLayers(layers)
    map_item.setKeepLayerSet(True)
    add_frame(map_item)
    return map_item


def _show(map_item: QgsLayoutItemMap, ground: QgsRectangle, units_per_mm: float) -> None:
    """Centre a map on some ground. Setting an extent reshapes the frame, so that comes after."""
    size = map_item.sizeWithUnits()
    width = units_per_mm * size.width()
    height = units_per_mm * size.height()
    map_item.setExtent(QgsRectangle.fromCenterAndSize(ground.center(), width, height))
    map_item.attemptResize(size)


def extent_in(map_item: QgsLayoutItemMap, crs: QgsCoordinateReferenceSystem) -> QgsRectangle | None:
    """What a map shows, in another CRS. Plain metres are in no other."""
    if map_item.crs() == crs:
        return map_item.extent()
    transform = QgsCoordinateTransform(map_item.crs(), crs, map_item.layout().project())
    if not (transform.isValid() and map_item.crs().ellipsoidAcronym()):
        return None
    try:
        return transform.transformBoundingBox(map_item.extent())
    except QgsCsException:
        return None


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least)


def _add_grids(map_item: QgsLayoutItemMap) -> None:
    """The map's own coordinates on the left and below, and degrees on the right and above."""
    step = _round_step(STYLE.grid_step_mm * map_item.extent().width() / map_item.rect().width())
    grid = _add_grid(map_item, "Grid", (_SIDES.Left, _SIDES.Bottom), STYLE.grey)
    grid.setIntervalX(step)
    grid.setIntervalY(step)
    grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "102,113,126,80", "width": "0.1"}))
    grid.setAnnotationPrecision(max(0, -math.floor(math.log10(step))))
    on_earth = extent_in(map_item, _WGS84)
    if on_earth is not None:
        _add_graticule(map_item, on_earth)
    map_item.updateBoundingRect()


def _add_graticule(map_item: QgsLayoutItemMap, on_earth: QgsRectangle) -> None:
    steps: list[int] = STYLE.graticule_steps_s

    def seconds(span_deg: float, length_mm: float) -> int:
        least = 3600 * span_deg * STYLE.graticule_step_mm / length_mm
        return next((step for step in steps if step >= least), steps[-1])

    # Across the antimeridian, the box runs from east to west.
    east_s = seconds(on_earth.width() % 360, map_item.rect().width())
    north_s = seconds(on_earth.height(), map_item.rect().height())
    grid = _add_grid(map_item, "Latitude and longitude", (_SIDES.Right, _SIDES.Top), STYLE.accent)
    grid.setCrs(_WGS84)
    grid.setIntervalX(east_s / 3600)
    grid.setIntervalY(north_s / 3600)
    grid.setStyle(_GRID.GridStyle.FrameAnnotationsOnly)
    grid.setFrameStyle(_GRID.FrameStyle.InteriorTicks)
    grid.setFrameWidth(1.8)
    grid.setFramePenSize(0.2)
    grid.setFrameSideFlag(_GRID.FrameSideFlag.FrameLeft, False)
    grid.setFrameSideFlag(_GRID.FrameSideFlag.FrameBottom, False)
    formats = _GRID.AnnotationFormat
    has_seconds = min(east_s, north_s) < 60
    grid.setAnnotationFormat(
        formats.DegreeMinuteSecondPadded if has_seconds else formats.DegreeMinutePadded
    )
    grid.setAnnotationPrecision(0)


def _add_grid(
    map_item: QgsLayoutItemMap, name: str, sides: tuple[int, int], colour: str
) -> QgsLayoutItemMapGrid:
    """`sides` are the one that is labelled with northings, and the one with eastings."""
    upright, level = sides
    grid = QgsLayoutItemMapGrid(name, map_item)
    map_item.grids().addGrid(grid)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(text_format(STYLE.coordinate_type, colour=colour))
    grid.setAnnotationDirection(_GRID.AnnotationDirection.Vertical, upright)
    grid.setRotatedAnnotationsMarginToCorner(6)
    for side in (_SIDES.Left, _SIDES.Right, _SIDES.Top, _SIDES.Bottom):
        grid.setAnnotationDisplay(_GRID.DisplayMode.HideAll, side)
    for side, mode in (
        (upright, _GRID.DisplayMode.LatitudeOnly),
        (level, _GRID.DisplayMode.LongitudeOnly),
    ):
        grid.setAnnotationDisplay(mode, side)
        grid.setFrameDivisions(mode, side)
    return grid


def _add_scale_bar(layout: QgsLayout, map_item: QgsLayoutItemMap, box: QRectF) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setStyle("Single Box")
    bar.setLinkedMap(map_item)
    segment_m = _round_step(max(map_item.scale(), 1) * STYLE.scale_bar_mm / 1000) / 2
    is_on_earth = extent_in(map_item, _WGS84) is not None
    in_km = is_on_earth and segment_m >= 1000
    units = QgsUnitTypes.DistanceUnit
    if is_on_earth:
        bar.setUnits(units.DistanceKilometers if in_km else units.DistanceMeters)
    else:  # QGIS would try to measure plain metres on the project's ellipsoid.
        bar.setUnits(units.DistanceUnknownUnit)
    bar.setUnitLabel("km" if in_km else "m")
    bar.setUnitsPerSegment(segment_m / 1000 if in_km else segment_m)
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.3)
    bar.setLabelBarSpace(0.8)
    bar.setTextFormat(text_format(STYLE.small_type))
    bar.setBoxContentSpace(0)
    place(layout, bar, "Scale bar", box)
    bar.resizeToMinimumWidth()


def _add_north_arrow(layout: QgsLayout, map_item: QgsLayoutItemMap, box: QRectF) -> None:
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
    place(layout, arrow, "North arrow", box)
    arrow.setLinkedMap(map_item)
    if extent_in(map_item, _WGS84) is not None:
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)


def add_inset(layout: QgsLayout, box: QRectF, main: QgsLayoutItemMap) -> bool:
    """Return whether there is one: plain metres lie nowhere, and a QGIS may lack the data."""
    world = Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg")
    if extent_in(main, _WGS84) is None or not world.is_file():
        return False
    layers = [_world_layer(layout.project(), world, name) for name in _FILLS]
    inset = _add_view(layout, "Location", box, layers, main.crs())
    inset.setBackgroundColor(QColor(STYLE.sea))
    _show(inset, main.extent(), _INSET_WIDTH_M * units_per_m(main.crs()) / box.width())
    mark = QgsLayoutItemShape(layout)
    mark.setShapeType(QgsLayoutItemShape.Shape.Ellipse)
    mark.setSymbol(QgsFillSymbol.createSimple({"color": STYLE.site, "outline_color": "white"}))
    mark_box = QRectF(0, 0, STYLE.site_mm, STYLE.site_mm)
    mark_box.moveCenter(box.center())
    place(layout, mark, "Location mark", mark_box)
    inset.addLabelBlockingItem(mark)
    return True


def _world_layer(project: QgsProject, world: Path, name: str) -> QgsVectorLayer:
    """All sheets share it. It is saved with the project, but stays out of the Layers panel."""
    for layer in project.mapLayers().values():
        if layer.customProperty(_IS_INSET) == name:
            return layer
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    title = f"Location map ({name.replace('_', ' and ')})"
    layer = QgsVectorLayer(f"{world}|layername={name}", title, "ogr", options)
    layer.setCustomProperty(_IS_INSET, name)
    layer.setReadOnly(True)
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(_FILLS[name])))
    names = QgsPalLayerSettings()
    names.fieldName = "name"
    names.setFormat(text_format(5.5 if name == "countries" else 4.5, colour=STYLE.grey))
    names.thinningSettings().setMinimumFeatureSize(_LEAST_NAMED_MM[name])
    layer.setLabeling(QgsVectorLayerSimpleLabeling(names))
    layer.setLabelsEnabled(True)
    return project.addMapLayer(layer, False)
