"""Turns what a user typed for an option into a checked value."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

from geowind.errors import InputError, suggestion
from geowind.options import in_memory
from geowind.options.declare import Option, with_layer_name


def checked(option: Option, value: Any) -> Any:
    """The value in the form that `Settings` holds, from text, TOML or Python alike."""
    return _CHECKS[option.kind](option, value)


def _refusal(option: Option, value: object, remedy: str) -> InputError:
    return InputError(f"{option.flag} is {value!r:.80}. {remedy}")


def _as_float(value: Any) -> float | None:
    """The number that a value stands for, or None if it is a flag, a table or other text."""
    if isinstance(value, bool) or getattr(value, "ndim", 0) > 0:
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _number(option: Option, value: Any) -> float:
    number = _as_float(value)
    is_fraction = (option.metavar or "").startswith("FRACTION")
    if is_fraction and ("%" in str(value) or (number or 0) > 1):
        raise _refusal(option, value, "Give a fraction, such as 0.08 for 8%.")
    if number is None or not math.isfinite(number):
        raise _refusal(option, value, "Give a number, with a point for decimals and no unit.")
    least = -math.inf if option.least is None else option.least
    most = math.inf if option.most is None else option.most
    if not least <= number <= most:
        span = f"of {least:g} or more" if most == math.inf else f"from {least:g} to {most:.10g}"
        raise InputError(f"{option.flag} is {number:.10g}. Give a value {span}.")
    return number


def _integer(option: Option, value: Any) -> int:
    number = _number(option, value)
    if not number.is_integer():
        raise _refusal(option, value, "Give a whole number.")
    return int(number)


def _parts(value: Any) -> list[Any]:
    """Those of "A:B" or of a pair, or a single value alone."""
    return value.split(":") if isinstance(value, str) else _several(value)


def _two(option: Option, value: Any, remedy: str) -> list[Any]:
    """The two ends of "A:B" or of a pair. A single value is both."""
    ends = _parts(value)
    if len(ends) not in (1, 2) or any(_as_float(end) is None for end in ends):
        raise _refusal(option, value, remedy)
    return [ends[0], ends[-1]]


def _count(option: Option, value: Any) -> tuple[int, int]:
    remedy = "Give a number of turbines above 0, or a rising range such as 20:30."
    fewest, most = (_integer(option, end) for end in _two(option, value, remedy))
    if not 1 <= fewest <= most:
        raise _refusal(option, value, remedy)
    return fewest, most


def _spacing(option: Option, value: Any) -> tuple[float, float]:
    remedy = "Give it in rotor diameters from 1 to 50, not in metres: 4, or 5:3 for an ellipse."
    along, across = (_number(option, end) for end in _two(option, value, remedy))
    if not (1 <= along <= 50 and 1 <= across <= 50):
        raise _refusal(option, value, remedy)
    return along, across


def _hours_and_minutes(option: Option, value: Any) -> float | str:
    """Hours alone as a number, and with minutes as text such as "30:30"."""
    remedy = "Give hours a year, such as 30, or those and minutes a day, such as 30:30."
    hours, minutes = (_number(option, end) for end in _two(option, value, remedy))
    return f"{hours:.10g}:{minutes:.10g}" if len(_parts(value)) == 2 else hours


def _mean_and_deviation(option: Option, value: Any) -> float | str:
    """A mean alone as a number, and with its standard deviation as text such as "0.07:0.02"."""
    remedy = "Give a fraction, such as 0.07 for 7%, or that and a smaller deviation: 0.07:0.02."
    mean, deviation = map(float, _two(option, value, remedy))
    if mean >= 1:
        raise _refusal(option, value, remedy)
    mean = _number(option, mean)
    if len(_parts(value)) == 1:
        return mean
    if not 0 <= deviation <= mean:
        raise _refusal(option, value, remedy)
    return f"{mean:.10g}:{deviation:.10g}"


def _choice(option: Option, value: Any) -> str:
    typed = str(value).strip().lower()
    word = next((choice for choice in option.choices if choice.lower() == typed), typed)
    if word not in option.choices:
        hints = (f" {hint}" for pattern, hint in option.hints if re.fullmatch(pattern, word))
        advice = next(hints, suggestion(word, option.choices))
        raise _refusal(option, value, f"Choose from {', '.join(option.choices)}.{advice}")
    return word


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _flag(option: Option, value: Any) -> bool:
    if not isinstance(value, bool):
        raise _refusal(option, value, "Give true or false, without quotes.")
    return value


def _text(option: Option, value: Any) -> str:
    if isinstance(value, list | tuple | Mapping | bool):
        raise _refusal(option, value, "Give one piece of text.")
    if option.pattern and not re.fullmatch(option.pattern, str(value)):
        raise _refusal(option, value, option.help)
    return str(value)


def _crs(option: Option, value: Any) -> str:
    text = _text(option, value).strip()
    if text.isdigit():
        return f"EPSG:{text}"
    return "local" if text.lower() == "local" else text


def _path(option: Option, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise _refusal(option, value, "Give one path.")
    return os.path.expanduser(with_layer_name(os.fspath(value)))


def _source(option: Option, value: Any, convert: Callable[[Any, str], Any]) -> Any:
    """A path, or what `convert` makes of data that is already in memory."""
    source = convert(value, option.name)
    return _path(option, source) if isinstance(source, str | os.PathLike) else source


def _layer(option: Option, value: Any) -> Any:
    return _source(option, value, in_memory.as_layer)


def _raster(option: Option, value: Any) -> Any:
    return _source(option, value, in_memory.as_raster)


def _file(option: Option, value: Any) -> Any:
    """A path, a table, a catalogue name, or what one of geowind's readers returned."""
    if type(value).__module__.startswith("geowind.model"):
        return value
    name = value.strip().lower() if isinstance(value, str) else None
    return name if name in option.choices else _source(option, value, in_memory.as_table)


def _setbacks(option: Option, value: Any) -> tuple[tuple[Any, float | str], ...]:
    pairs = list(value.items()) if isinstance(value, Mapping) else _several(value)
    if len(pairs) == 2 and not isinstance(pairs[1], list | tuple):
        pairs = [pairs]  # One pair, given alone.
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise _refusal(option, value, 'Give pairs of layer and distance: [["roads.shp", 50]].')
    return tuple((_layer(option, layer), _distance(option, distance)) for layer, distance in pairs)


def _distance(option: Option, value: Any) -> float | str:
    """Metres as a number, or a multiple of tip height as text such as "1.5tip"."""
    text = str(value).lower().replace(" ", "")
    unit = next((end for end in ("xtip", "*tip", "tip", "m") if text.endswith(end)), "")
    number = _as_float(text.removesuffix(unit))
    if number is None or not 0 <= number < math.inf:
        raise _refusal(option, value, "Give metres, such as 500, or tip heights, such as 1.5tip.")
    return f"{number!r}tip" if unit.endswith("tip") else number


def _layer_or_count(option: Option, value: Any) -> Any:
    return _layer(option, value) if _as_float(value) is None else _integer(option, value)


def _map_or_number(option: Option, value: Any) -> Any:
    """A number, a raster, or polygons with their values in a column."""
    if _as_float(value) is not None:
        return _number(option, value)
    has_columns = hasattr(value, "columns") or isinstance(value, in_memory.TableInMemory)
    return (
        _layer(option, value)
        if has_columns or in_memory.holds_shapes(value)
        else _raster(option, value)
    )


def _file_or_number(option: Option, value: Any) -> Any:
    if isinstance(value, str):
        value = re.sub(r"(?i)^([\d.]+) ?db ?\(?a?\)?$", r"\1", value.strip())
        if value.lower() in option.choices:
            return value.lower()
    is_number = _as_float(value) is not None or re.fullmatch(r"\d+,\d+|[\d.,]+ ?%", str(value))
    return _number(option, value) if is_number else _source(option, value, in_memory.as_table)


def _layers(option: Option, value: Any) -> tuple[Any, ...]:
    layers = _several(value)
    if layers and in_memory.is_one_layer(layers):
        layers = [value]
    return tuple(_layer(option, layer) for layer in layers)


def _choices(option: Option, value: Any) -> tuple[str, ...]:
    return tuple(_choice(option, item) for item in _several(value))


_CHECKS: dict[str, Callable[[Option, Any], Any]] = {
    "layer": _layer,
    "layers": _layers,
    "setbacks": _setbacks,
    "layer_or_count": _layer_or_count,
    "raster": _raster,
    "raster_or_number": _map_or_number,
    "file": _file,
    "file_or_number": _file_or_number,
    "name_or_file": _file,
    "folder": _path,
    "crs": _crs,
    "text": _text,
    "choice": _choice,
    "choices": _choices,
    "number": _number,
    "integer": _integer,
    "count": _count,
    "spacing": _spacing,
    "hours_and_minutes": _hours_and_minutes,
    "mean_and_deviation": _mean_and_deviation,
    "flag": _flag,
}
