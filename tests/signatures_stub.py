"""Writes geowind/signatures.pyi from the options' declarations: python -m tests.signatures_stub"""

import inspect
import textwrap

from geowind import api
from geowind.model.choices import ALL_OBJECTIVES
from geowind.options.settings import OPTIONS, comparison_options, options_of
from tests.farm import ROOT

STUB = ROOT / "geowind/signatures.pyi"
OPENING = '''"""The keywords of the public functions, for editors and type checkers.

Made by `python -m tests.signatures_stub` from geowind/options. The functions are in api.py.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, SupportsFloat, TypeAlias

from numpy.typing import NDArray
from pyproj import CRS

from geowind.batch.result import BatchResult
from geowind.model.network import CableCatalogue
from geowind.model.turbine import TurbineType
from geowind.model.wind import Wind
from geowind.results.comparison import Comparison
from geowind.writers.result import Result

# pandas, shapely and rasterio declare no types, so naming their classes would allow anything.
class _DataFrame(Protocol):  # Also a Series, a GeoDataFrame or a GeoSeries.
    @property
    def iloc(self) -> object: ...

class _Geometry(Protocol):
    @property
    def wkb(self) -> object: ...

class _OpenRaster(Protocol):
    @property
    def block_shapes(self) -> object: ...

_File: TypeAlias = str | os.PathLike[str]
_Number: TypeAlias = SupportsFloat
_Table: TypeAlias = _File | _DataFrame
_Raster: TypeAlias = _File | _OpenRaster
_Positions: TypeAlias = NDArray[Any] | Sequence[_Number] | Sequence[Sequence[_Number]]
_Layer: TypeAlias = _Table | _Geometry | Sequence[_Geometry] | _Positions
_OneOrTwo: TypeAlias = _Number | str | tuple[_Number | str, ...] | list[Any]
_Setback: TypeAlias = tuple[_Layer, _Number | str] | list[Any]
_Setbacks: TypeAlias = _Setback | Sequence[_Setback] | Mapping[Any, object]
'''
TYPES = {
    "layer": "_Layer",
    "layers": "_Layer | Sequence[_Layer]",
    "setbacks": "_Setbacks",
    "layer_or_count": "_Layer | _Number",
    "raster": "_Raster",
    "raster_or_number": "_Raster | _DataFrame | _Number",
    "file": "_Table",
    "file_or_number": "_Table | _Number",
    "hours_and_minutes": "_OneOrTwo",
    "mean_and_deviation": "_OneOrTwo",
    "name_or_file": "{choices} | _Table",
    "folder": "_File",
    "crs": "str | int | CRS",
    "text": "str",
    "choice": "{choices}",
    "choices": "{choices} | Sequence[{choices}]",
    "number": "_Number",
    "integer": "_Number",
    "count": "_OneOrTwo",
    "spacing": "_OneOrTwo",
    "flag": "bool",
}
RECORDS = {"wind": " | Wind", "turbine_type": " | TurbineType", "cable_types": " | CableCatalogue"}


def parameter(option, choices, required):
    literal = f"Literal[{', '.join(repr(choice) for choice in choices)}]"
    kind = TYPES[option.kind].format(choices=literal) + RECORDS.get(option.name, "")
    return f"{option.name}: {kind}" + ("" if required else " | None = ...")


def function(declared, parameters):
    returns = inspect.signature(declared).return_annotation
    listed = "".join(f"    {line},\n" for line in parameters)
    text = textwrap.indent(inspect.getdoc(declared), "    ").lstrip()
    return f'\ndef {declared.__name__}(\n{listed}) -> {returns}:\n    """{text}\n    """\n'


def signatures_stub():
    functions = []
    for command, declared in api.FUNCTIONS.items():
        keywords = [
            parameter(option, option.choices, command in option.required)
            for option in options_of(command)
        ]
        functions.append(function(declared, ["*", *keywords]))
    keywords = [
        parameter(option, ALL_OBJECTIVES if name == "objective" else option.choices, False)
        for name, option in OPTIONS.items()
    ]
    functions.append(function(api.run_project, ["path: _File", "*", *keywords]))
    functions.append(function(api.update_result, ["folder: _File", "*", *keywords]))
    keywords = [parameter(option, option.choices, False) for option in comparison_options()]
    folders = "*folders: _File | Iterable[_File]"
    functions.append(function(api.compare_results, [folders, *keywords]))
    return OPENING + "".join(functions)


if __name__ == "__main__":
    STUB.write_text(signatures_stub(), encoding="utf-8")
