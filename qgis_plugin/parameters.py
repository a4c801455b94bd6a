"""Turns geowind's options into Processing parameters."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from .declared import DeclaredCommand, DeclaredOption

SUBJECT = "geowind_subject"
"""In a parameter's metadata, the heading under which the dialog shows it."""
NEEDED = "geowind_needed"
"""In a parameter's metadata, whether the algorithm cannot run without it."""

_RARELY_OWN_FILES = ("land_cover", "cable_types", "sound_power")
_QGIS_HELP = {
    "out": "The folder for the results.",
    "setback": "In each row, a layer and the distance that turbines keep from it: metres, or tip "
    "heights as in 1.5tip.",
    "fixed": "Turbines that keep their place and id, and count in the number of turbines. To lock "
    'some of a result\'s turbines, select them and tick "Selected features only".',
}
_TYPES = QgsProcessing.SourceType
_POINTS = [_TYPES.TypeVectorPoint]
_GEOMETRIES = {
    "site": [_TYPES.TypeVectorPolygon, _TYPES.TypeVectorLine],
    **dict.fromkeys(("turbines", "fixed", "neighbours", "substations", "mast"), _POINTS),
}
"""The picker of any other layer offers every geometry."""
_LARGEST_QT_INTEGER = 2**31 - 1


def parameters_of(command: DeclaredCommand) -> Iterator[QgsProcessingParameterDefinition]:
    """The main page first, and then all the others under their groups, marked as advanced."""
    options = command.options
    by_name = {option.name: option for option in options}
    listed = [by_name[name] for name in command.main_page if name in by_name]
    needed = [option for option in options if option.required or option.kind == "folder"]
    main_page = listed + [option for option in needed if option not in listed]
    by_subject: dict[str, list[QgsProcessingParameterDefinition]] = {
        option.group: [] for option in options
    }
    for option in (*main_page, *(option for option in options if option not in main_page)):
        parameter = _parameter(option)
        parameter.setHelp(_QGIS_HELP.get(option.name, option.help))
        _annotate(parameter, NEEDED, option.required)
        for each in filter(None, (parameter, _companion(option))):
            is_rare = each is not parameter and option.name in _RARELY_OWN_FILES
            if option in main_page and not is_rare:
                yield each
            else:
                _put_under(each, option.group)
                by_subject[option.group].append(each)
    for parameters in by_subject.values():
        yield from parameters


def result_parameter(default: str) -> QgsProcessingParameterFile:
    folder = QgsProcessingParameterFile.Behavior.Folder
    result = QgsProcessingParameterFile("RESULT", "Result", folder, optional=True)
    result.setHelp(f"The output folder of a run. Default: {default[0].lower()}{default[1:]}.")
    use_widget(result, "ResultChoice", default=default)
    return result


def use_widget(parameter: QgsProcessingParameterDefinition, widget: str, **details: Any) -> None:
    """Have the dialog show one of the plugin's own widgets. Only a dialog imports them."""
    wrapper = {"class": f"{__package__}.gui.pickers.PickerWrapper", "picker": widget, **details}
    _annotate(parameter, "widget_wrapper", wrapper)


def _annotate(parameter: QgsProcessingParameterDefinition, key: str, value: Any) -> None:
    parameter.setMetadata({**parameter.metadata(), key: value})


def _put_under(parameter: QgsProcessingParameterDefinition, subject: str) -> None:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    _annotate(parameter, SUBJECT, subject)


def _as_python(value: Any, context: QgsProcessingContext) -> str:
    """A value for the History. QGIS's own text for these parameters would lose a selection."""
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(_as_python(item, context) for item in value)}]"
    is_layer = hasattr(value, "source") or (isinstance(value, str) and context.getMapLayer(value))
    if isinstance(value, QgsProcessingFeatureSourceDefinition) or is_layer:
        return str(QgsProcessingParameterFeatureSource("layer").valueAsPythonString(value, context))
    return repr(value)


class _Layers(QgsProcessingParameterMultipleLayers):
    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return _as_python(value, context)


class _Setbacks(QgsProcessingParameterMatrix):
    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return _as_python(value, context)


class _RasterOrPolygons(QgsProcessingParameterMapLayer):
    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return _as_python(value, context)

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        is_part = isinstance(value, QgsProcessingFeatureSourceDefinition)
        return is_part or bool(super().checkValueIsAcceptable(value, context))


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit.replace('money/', 'per ')})" if unit not in ("", "money") else label


def _parameter(option: DeclaredOption) -> QgsProcessingParameterDefinition:
    kind = option.kind
    optional = not option.required
    named = (option.parameter, option.label)
    if kind in ("layer", "layer_or_count"):
        types = _GEOMETRIES.get(option.name, [_TYPES.TypeVectorAnyGeometry])
        return QgsProcessingParameterFeatureSource(*named, types, optional=optional)
    if kind in ("layers", "setbacks", "raster_or_number"):
        return _picked_layers(option)
    if kind == "raster":
        return QgsProcessingParameterRasterLayer(*named, optional=True)
    if kind == "file":
        return QgsProcessingParameterFile(*named, optional=optional)
    if kind == "folder":
        return QgsProcessingParameterFolderDestination(*named)
    if kind == "crs":
        return QgsProcessingParameterCrs(*named, optional=True)
    if kind == "flag":
        return QgsProcessingParameterBoolean(*named, defaultValue=option.default)
    if option.choices and kind != "file_or_number":  # A list could not take the number.
        return _choice(option)
    label = _with_unit(option.label, option.unit)
    if kind in ("number", "integer"):
        return _number(option.parameter, label, option, whole=kind == "integer")
    default = option.default
    if isinstance(default, list):  # A pair with equal ends is typed as one value: 3, and not 3:3.
        default = ":".join(dict.fromkeys(f"{end:g}" for end in default)) or None
    return QgsProcessingParameterString(
        option.parameter, label, default, optional=optional and default is None
    )


def _picked_layers(option: DeclaredOption) -> QgsProcessingParameterDefinition:
    """QGIS's own widgets for these cannot take a selection, and a matrix has no layer picker."""
    named = (option.parameter, option.label)
    parameter: QgsProcessingParameterDefinition
    if option.kind == "layers":
        parameter = _Layers(*named, _TYPES.TypeVectorAnyGeometry, optional=True)
        use_widget(parameter, "LayerRows")
    elif option.kind == "setbacks":
        headers = ["Layer name or file", "Distance (m, or as 1.5tip)"]
        parameter = _Setbacks(*named, 1, headers=headers, optional=True)
        use_widget(parameter, "LayerRows", with_distance=True)
    else:
        types = [_TYPES.TypeRaster, _TYPES.TypeVectorPolygon]
        parameter = _RasterOrPolygons(*named, optional=True, types=types)
        use_widget(parameter, "LayerChoice", with_rasters=True)
    return parameter


def _companion(option: DeclaredOption) -> QgsProcessingParameterDefinition | None:
    if option.companion is None:
        return None
    subject = option.label.lower()
    if option.may_be_file:
        label = f"Or your own {subject} file"
        parameter = QgsProcessingParameterFile(option.companion, label, optional=True)
        parameter.setHelp(f"{option.help} A file given here is used in its place.")
        return parameter
    whole = option.kind == "layer_or_count"
    label = "Or how many to site" if whole else f"Or one {subject} ({option.unit})"
    parameter = _number(option.companion, label, option, whole=whole)
    parameter.setHelp(f"{option.help} This number is used where no layer is given.")
    return parameter


def _choice(option: DeclaredOption) -> QgsProcessingParameterEnum:
    return QgsProcessingParameterEnum(
        option.parameter,
        option.label,
        option.choices,
        allowMultiple=option.kind == "choices",
        defaultValue=option.default or None,
        optional=not option.default and (option.may_be_file or not option.required),
        usesStaticStrings=True,
    )


def _number(
    name: str, label: str, option: DeclaredOption, *, whole: bool
) -> QgsProcessingParameterNumber:
    types = QgsProcessingParameterNumber.Type
    parameter = QgsProcessingParameterNumber(
        name,
        label,
        types.Integer if whole else types.Double,
        defaultValue=option.default,
        optional=option.default is None,
    )
    parameter.setMinimum(option.least or 0)
    if option.most is not None:
        parameter.setMaximum(min(option.most, _LARGEST_QT_INTEGER) if whole else option.most)
    is_coarse = (option.most or 0) > 10 and not 0 < (option.least or 0) < 0.01
    parameter.setMetadata({"widget_wrapper": {"decimals": 2 if is_coarse else 4}})
    return parameter
