"""What the heading of a time series' column says: its quantity, its height and its sense."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

import numpy as np

from geowind.errors import InputError, warn
from geowind.model.arrays import Floats
from geowind.readers.tables.numbers import compass_deg, loose_number
from geowind.readers.tables.table import Header, Heading
from geowind.readers.units import ANGLE, LENGTH, SPEED, Quantity, unit_factor


class Certainty(IntEnum):
    """How surely a name means the wind. Lower is surer."""

    PLAIN = 0
    """Wind speed, WS or Direction."""
    QUALIFIED = 1
    """A speed or direction of something that the name leaves open."""
    LETTER = 2
    """V, F or D, which could be anything."""


_SPEED_WORD = (
    r"speed|spd|veloci|geschw|anem|snelheid|vitesse|hastighe|predkosc|vindstyrke|nopeus|wdsp|sknt"
)
_DIRECTION_WORD = r"dir(?!ect[^i])|richt[ui]ng|vane|drct|retning|riktning|kierunek|suunta"
_WIND_WORD = re.compile(r"wind|wnd|vind|vent|viento|wiatr|tuul|anem|vane|^w[sd]")
_SPEED_SYMBOL = re.compile(r"\b(ws|ff|vel|hws|sped|sfc wind|si(?= \d)|(?<=\d )si)(avg|mean)?\b")
_DIRECTION_SYMBOL = re.compile(r"\b(wd|dd)(avg|mean)?\b")
_SPEED_LETTER = re.compile(
    r"(ws|ff|vel).*|.*ws(mps|ms)?|(v|u|f|m|wind|vind)(\d+m?|hub)?(avg|mean)?(mps|ms)?"
)
_DIRECTION_LETTER = re.compile(r"(wd|dd).*|.*wd(deg)?|d(\d+m?)?(avg|mean)?(deg)?")
_PLAIN_WORDS = re.compile(
    r"[\d.,]+|[a-z]{1,2}|[nesw]{3}|avg|ave|average|mean|hub|height|deg|degrees|mps|kmh|kph|mph"
    r"|knots|kts|speed|spd|direction|dir|velocity|vel|from|true|horizontal|met(er|re)s?|feet"
)
_STATISTIC = re.compile(
    r"std|sigma|dev(?!ice)|dispers|max|(?<!10)min(?!ute|avg|mean)|gust|peak|boe$|rafale|racha|vert|turbul|varian"
    r"|^ecart|ecarttype|abweichung|desviacion|desvio"
    r"|flag|status|qual|count|avail|comment|uncert|error|units$|(sd|ti|qc|gst)$"
)
_NOT_WIND = re.compile(
    r"wave|swell|friction|shear|veer|stress|offset|misalign|\dhpa|^([mp]wd\d?|swd|wwd|fdir)$"
)
_OTHER_SUBJECTS = re.compile(
    r"current|tid(e|al)|stokes|drift|sound|solar|^sun|cloud|radiat|irrad|volt|batt|chill"
    r"|temp(?!o)|water|ocean(?!ogr)"
)
"""These rule a column out unless it names the wind in full, as "Waterford wind speed" does."""
_MACHINERY = re.compile(r"rotor|generator|^gen|nacelle|yaw|pitch|blade|shaft|ship|vessel|relativ")
_NORTHWARD = {
    "u": "v",
    "ua": "va",
    "uas": "vas",
    "ugrd": "vgrd",
    "uwnd": "vwnd",
    "uwind": "vwind",
    "windu": "windv",
    "east": "north",
    "eastward": "northward",
    "zonal": "meridional",
}
_COMPONENT_WORDS = re.compile(
    r"[\d.,]+|[mnsh]|km|ms|mps|kmh|kph|kts?|knots|mph|ft|at|of|avg|mean|comp(onent)?|met(er|re)s?"
    r"|wind|vel(ocity)?|ws|speed|hub"
)
_PRESSURE_LEVELS = re.compile(r"u(250|500|700|850|925)")
"""MERRA-2's U500 is at 500 hPa, whereas its U50M is at 50 m."""
_TOWARDS = re.compile(
    r"\b(towards?|going|oceanographic|to)\b(?! (the )?(true |grid |magnetic )?(north|n\b)| \d)"
)

_NUMBER = r"(?<![\d.,])(\d+(?:[.,]\d+)?|(?<!ch)\d{2,3}[_p]\d(?=m))"
_HEIGHT_WITH_UNIT = re.compile(
    rf"{_NUMBER}[ _-]?(met(?:er|re)s?|ft|feet|foot"
    r"|m(?=(?:agl|avg|mean|[nesw]{2,3}|[abnew]|(?-i:[A-Z][A-Za-z]*))?(?![a-z/])))",
    re.IGNORECASE,
)
_BARE_HEIGHT = re.compile(
    r"(?:w[sd]|speed|spd|dir|direction|wind|vel|velocity|(?<![a-z])[uv])[\W_]*(?:at|h|z)?[\W_]*"
    r"(\d{2,3}(?:[.,]\d+)?)(?![\d.,]|[ _-]?(?:min|deg|°|sec|hz|s\b|h\b|hr|hour))",
    re.IGNORECASE,
)
_NUMBERED_KEY = re.compile(
    r"(?:(?!ch)[a-z]+|(?=\d+(?:u|v|si)$))(\d{2,3})(avg|mean|ms|mps|deg|u|v|si)?"
)
LOWEST_M = 2
HIGHEST_M = 500


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """The words and numbers of a name, in lower case: spd, 80, m, n and std for Spd80mNStd."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Z]{2,}(?=avg|mean)|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+(?:[.,]\d+)?", plain)
    return tuple(word.lower() for word in words)


def speed_certainty(heading: Heading) -> Certainty | None:
    """None for a column that is no mean wind speed."""
    if re.search(_DIRECTION_WORD, heading.key):
        return None
    return _certainty(heading, SPEED, _SPEED_WORD, _SPEED_SYMBOL, _SPEED_LETTER)


def direction_certainty(heading: Heading) -> Certainty | None:
    """None for a column that is no mean wind direction."""
    return _certainty(heading, ANGLE, _DIRECTION_WORD, _DIRECTION_SYMBOL, _DIRECTION_LETTER)


def component_pairs(header: Header) -> dict[Heading, Heading]:
    """The northward column for each eastward one, such as v100 for u100."""
    by_words = {words_of(heading.name): heading for heading in header.headings}
    pairs = {}
    for words, eastward in by_words.items():
        northward = by_words.get(tuple(_NORTHWARD.get(word, word) for word in words))
        if northward and northward != eastward and _is_component(eastward):
            pairs[eastward] = northward
    return pairs


def height_in(heading: Heading) -> float | None:
    """The height in a heading such as Spd80mN, WS_100 or "Speed (262 ft)"."""
    for text in (heading.name, *heading.remarks):
        if (height_m := height_with_unit(text)) is not None:
            return height_m
    bare = _BARE_HEIGHT.search(heading.name) or _NUMBERED_KEY.fullmatch(heading.key)
    height_m = float(bare[1].replace(",", ".")) if bare else 0
    # Bare numbers under 10 tend to be channels.
    return height_m if 10 <= height_m <= HIGHEST_M else None


def height_with_unit(text: str) -> float | None:
    for number, unit in _HEIGHT_WITH_UNIT.findall(text):
        height_m = float(re.sub("[,_pP]", ".", number)) * (unit_factor(unit, LENGTH) or 1)
        if LOWEST_M <= height_m <= HIGHEST_M:
            return height_m
    return None


def _certainty(
    heading: Heading,
    quantity: Quantity,
    word: str,
    symbol: re.Pattern[str],
    letter: re.Pattern[str],
) -> Certainty | None:
    key = heading.key
    words = words_of(heading.name)
    is_symbol = symbol.search(" ".join(words)) is not None
    if is_symbol or re.search(word, key):
        is_plain = _WIND_WORD.search(key) or is_symbol or all(map(_PLAIN_WORDS.fullmatch, words))
        certainty = Certainty.PLAIN if is_plain else Certainty.QUALIFIED
    elif letter.fullmatch(key) or (key and letter.fullmatch(heading.stem)):
        certainty = Certainty.LETTER if height_in(heading) is None else Certainty.QUALIFIED
    elif "wind" in key and heading.suitable_units(quantity):
        certainty = Certainty.QUALIFIED
    else:
        return None
    if _is_something_else(heading):
        return None
    if _MACHINERY.search(key):
        return Certainty.QUALIFIED if _WIND_WORD.search(key) else None
    return certainty


def _is_something_else(heading: Heading) -> bool:
    """Whether it is a deviation, an extreme or a flag, or is about waves, water or the logger."""
    words = words_of(f"{heading.name} {heading.unit}")
    # After a number, "min" is the length of the average.
    texts = [heading.key, *(word for word in words if word != "min")]
    is_minimum = "min" in heading.remarks or "Min" in heading.remarks
    patterns = [_STATISTIC, _NOT_WIND]
    if not re.search("wind(speed|spd|dir)", heading.key):
        patterns.append(_OTHER_SUBJECTS)
    return is_minimum or any(pattern.search(text) for pattern in patterns for text in texts)


def _is_component(eastward: Heading) -> bool:
    words = words_of(re.sub(r"[(\[].*?[)\]]", "", eastward.name))
    if _is_something_else(eastward) or _PRESSURE_LEVELS.fullmatch(eastward.key):
        return False
    if "east" in words:  # "Wind speed east" and "Wind speed north" are the booms of a mast.
        return "wind" in words and not {"speed", "direction", "dir"} & set(words)
    others = [word for word in words if word not in _NORTHWARD]
    return bool({"wind", "ugrd"} & set(words)) or all(map(_COMPONENT_WORDS.fullmatch, others))


# The names and units that wind speeds and directions go by in tables.

_TENS_OF_DEGREES = re.compile(r"\b(10'?s|tens)( of)? deg")
_DEGREES = re.compile(
    r"(deg|degrees?|°)[ _]?([tnm]|true|north|mag.*|from.*|to.*|cw.*|clockwise.*)"
    r"|graden|grados|graus|degres|compass|cardinal|text|towards?|magnetic"
    r"|met(eorological)?|oceanographic|clockwise",
    re.IGNORECASE,
)
"""Ways to write degrees with a remark, such as the degT of NOAA's buoys."""
_ABOUT_THE_SENSOR = re.compile(
    r"hourly|daily|horizontal|scalar|vector|surface|nacelle|sodar|buoy|model|raw|primary|secondary"
    r"|upper|lower|anemometer|ultrasonic|thies|vaisala|nrg|gill|ris[oø]|merra-?2?|newa|wrf",
    re.IGNORECASE,
)
"""Remarks on a speed that are not its unit."""
_BEYOND_ANY = 1e9
_TWELVE_POINTS_DEG = {22.5 * point for point in range(16) if point % 4 != 2}
"""WAsP and windPRO name sectors of 30° by the nearest compass points: N, NNE, ENE, E and so on."""


def speed_factor(heading: Heading, label: str) -> float:
    """Metres a second for each unit of a speed column. A unit that does not suit is refused."""
    return Header(label, ()).factor(_with_inner_unit(heading), SPEED)


def speed_unit(heading: Heading) -> str | None:
    return _with_inner_unit(heading).stated_unit(SPEED)


def _with_inner_unit(heading: Heading) -> Heading:
    """Loggers put the unit inside the name, as in WS_mph_Avg."""
    if heading.suitable_units(SPEED):
        return heading
    remarks = [remark for remark in heading.remarks if not _ABOUT_THE_SENSOR.fullmatch(remark)]
    words = words_of(heading.name)
    ratios = [f"{first}/{second}" for first, second in pairwise(words) if first in ("km", "cm")]
    inner = [word for word in (*words, *ratios) if unit_factor(word, SPEED)]
    return replace(heading, remarks=(*remarks, *inner[:1]))


def angle_factor(heading: Heading, label: str) -> float:
    """Degrees for each unit of a direction column. A unit that does not suit is refused."""
    if _TENS_OF_DEGREES.search(heading.unit):
        return 10.0
    if any(remark.startswith("° ") for remark in heading.remarks):  # Brazil writes (° (gr)).
        return 1.0
    unit = heading.stated_unit(ANGLE)
    if unit and not heading.suitable_units(ANGLE) and _DEGREES.fullmatch(unit):
        return 1.0
    return Header(label, ()).factor(heading, ANGLE)


def angle_unit(heading: Heading) -> str | None:
    if _TENS_OF_DEGREES.search(heading.unit):
        return "10 deg"
    return heading.stated_unit(ANGLE)


def nearest_level(label: str, levels_m: Floats, wanted_m: float | None) -> float:
    """Of a file's rising heights, that nearest to the one wanted, or else the highest."""
    level_m = levels_m[-1] if wanted_m is None else levels_m[np.abs(levels_m - wanted_m).argmin()]
    if len(levels_m) > 1:
        warn(f"{label}: the wind at {level_m:g} m was used. --wind-height picks another height.")
    return float(level_m)


def directions_or_gaps(label: str, heading: Heading, cells: list[str]) -> Floats:
    """Degrees from numbers, compass points or ranges such as 345-15; NaN for anything else."""
    degrees = {cell: _direction_deg(cell) for cell in set(cells)}
    values = np.array([degrees[cell] for cell in cells], dtype=np.float64)
    if set(map(compass_deg, degrees)) - {None} == _TWELVE_POINTS_DEG:
        return np.asarray(30 * np.round(values / 30))
    factor = angle_factor(heading, label)
    if factor == 1:
        return values
    values = np.clip(values, -_BEYOND_ANY, _BEYOND_ANY) * factor
    # A full turn in radians, once rounded, is a hair over 360°.
    return np.where((values > 360) & (values < 361), 360, values)


def coming_from(label: str, heading: Heading, degrees: Floats) -> Floats:
    """Where the wind comes from, though the column may say where it goes."""
    words = words_of(" ".join([heading.name, *heading.remarks]))
    if "magnetic" in words:
        warn(f"{label}: {heading.name} is magnetic, and was not corrected to true north.")
    if "from" in words or not _TOWARDS.search(" ".join(words)):
        return degrees % 360
    warn(f"{label}: {heading.name} is where the wind blows to, so it was turned by 180°.")
    return (degrees + 180) % 360


def refuse_radians(heading: Heading, degrees: Floats) -> None:
    is_one_turn = len(np.unique(degrees)) >= 4 and np.abs(degrees).max() <= 6.3
    if is_one_turn and not heading.suitable_units(ANGLE):
        raise InputError(
            "The directions seem to be in radians. Give degrees, or put (rad) in their heading."
        )


def _direction_deg(cell: str) -> float | None:
    if (value := loose_number(cell)) is not None:
        return value
    if span := re.fullmatch(r"(-?[\d.,]+)°?\s*(?:-|–|to)\s*([\d.,]+)°?", cell):
        start, end = map(loose_number, span.groups())
        if start is not None and end is not None:
            return (start + (end - start) % 360 / 2) % 360
    return compass_deg(cell)
