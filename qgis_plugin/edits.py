"""Saves the user's edits to a result, and tells whether its figures are older than they are."""

from __future__ import annotations

import csv
import math
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

from .results import (
    GEOPACKAGE,
    is_comparison,
    layers_in,
    layers_of,
    name_in_result,
    run_name,
    summary_of,
)

EDITABLE = ("turbines", "substations")
"""The layers that an update reads. It writes all the others afresh."""
TURBINE_FIELDS = ("id", "turbine_type", "hub_height_m", "rotor_diameter_m", "rated_mw")
"""The fields that say which turbine stands at a point."""

_SAME_PLACE_M = 0.01
_SAME_PLACE_DEG = 1e-7


def save_edits(project: QgsProject, folder: Path, feedback: QgsProcessingFeedback) -> None:
    """Save the turbines and substations. Edits that an update would overwrite are refused."""
    unsaved = _unsaved_layers(project, folder)
    for layer in unsaved:
        if name_in_result(layer) not in EDITABLE:
            raise QgsProcessingException(
                f"{layer.name()} has unsaved edits, but an update works this layer out afresh. "
                "Discard the edits, or first export the layer to a file of your own."
            )
    for layer in unsaved:
        if not layer.commitChanges(False):
            reasons = " ".join(line.strip() for line in layer.commitErrors())
            raise QgsProcessingException(f"The edits to {layer.name()} cannot be saved. {reasons}")
        feedback.pushInfo(f"Saved the edits to {layer.name()}.")


def _unsaved_layers(project: QgsProject, folder: Path) -> list[QgsVectorLayer]:
    return [
        layer
        for layer in layers_of(project, folder)
        if isinstance(layer, QgsVectorLayer) and layer.isModified()
    ]


def edited_layer(project: QgsProject, folder: Path) -> str | None:
    """The name of a layer that no longer fits the result's figures, saved or not."""
    if is_comparison(folder):
        return None
    for layer in _unsaved_layers(project, folder):
        if name_in_result(layer) in (*EDITABLE, "cables"):
            return name_in_result(layer)
    names = {listed.name for listed in layers_in(folder)}
    if "turbines" in names and _turbines_differ(folder):
        return "turbines"
    if {"substations", "cables"} <= names and _substations_differ(folder):
        return "substations"
    return None


def refuse_if_edited(project: QgsProject, folder: Path) -> None:
    if name := edited_layer(project, folder):
        raise QgsProcessingException(
            f"The {name} of {run_name(project, folder)} were edited after its figures were worked "
            'out. Run "Update result" first.'
        )


def _stored(folder: Path, name: str) -> QgsVectorLayer:
    """The table as it is on disk, free of the user's filter."""
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    return QgsVectorLayer(f"{folder / GEOPACKAGE}|layername={name}", name, "ogr", options)


def _tolerance(layer: QgsVectorLayer) -> float:
    return _SAME_PLACE_DEG if layer.crs().isGeographic() else _SAME_PLACE_M


def _places(feature: QgsFeature) -> list[tuple[float, float]]:
    return [(vertex.x(), vertex.y()) for vertex in feature.geometry().vertices()]


def _turbines_differ(folder: Path) -> bool:
    """The schedule was written together with the figures, and nobody edits it in QGIS."""
    layer = _stored(folder, "turbines")
    turbines = list(layer.getFeatures())
    if len(turbines) != summary_of(folder)["turbines"]:
        return True
    try:
        with open(folder / "turbines.csv", encoding="utf-8-sig", newline="") as schedule:
            rows = list(csv.DictReader(schedule))
        places = [(float(row["x"]), float(row["y"])) for row in rows]
    except (OSError, ValueError, KeyError):
        return True  # Nothing vouches for the figures, and an update writes the schedule again.
    tolerance = _tolerance(layer)
    fields = [name for name in TURBINE_FIELDS if name in layer.fields().names()]

    def is_scheduled(turbine: QgsFeature) -> bool:
        return any(
            all(_is_same(turbine[name], row[name]) for name in fields if name in row)
            for point in _places(turbine)
            for row, place in zip(rows, places)
            if math.dist(point, place) <= tolerance
        )

    return not all(map(is_scheduled, turbines))


def _is_same(value: object, cell: str) -> bool:
    if isinstance(value, (int, float)):
        try:
            return math.isclose(value, float(cell), rel_tol=1e-6)
        except ValueError:
            return False
    # A schedule puts an apostrophe before text that a spreadsheet would run as a formula.
    return str(value or "") in (cell, cell.removeprefix("'"))


def _substations_differ(folder: Path) -> bool:
    """Each substation that is in use stood where its cables end."""
    layer = _stored(folder, "substations")
    substations = list(layer.getFeatures())
    if len(substations) != summary_of(folder)["substations"]:
        return True
    ends = [place for cable in _stored(folder, "cables").getFeatures() for place in _places(cable)]
    tolerance = _tolerance(layer)
    return not all(
        any(math.dist(point, end) <= tolerance for point in _places(substation) for end in ends)
        for substation in substations
        if substation["feeders"] != 0
    )
