"""What the heading of a time series' column says: its quantity, its height and its sense."""

from __future__ import annotations

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from geowind.readers.tables.headings import Header, Heading
from geowind.readers.units import ANGLE, LENGTH, SPEED, unit_factor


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
    certainty = _certainty(heading, _SPEED_WORD, _SPEED_SYMBOL, _SPEED_LETTER)
    if certainty is None and _is_wind_in(heading) and heading.suitable_units(SPEED):
        return Certainty.QUALIFIED
    return certainty


def direction_certainty(heading: Heading) -> Certainty | None:
    """None for a column that is no mean wind direction."""
    certainty = _certainty(heading, _DIRECTION_WORD, _DIRECTION_SYMBOL, _DIRECTION_LETTER)
    if certainty is None and _is_wind_in(heading) and heading.suitable_units(ANGLE):
        return Certainty.QUALIFIED
    return certainty


def component_pairs(header: Header) -> dict[Heading, Heading]:
    """The northward column for each eastward one, such as v100 for u100."""
    by_words = {words_of(heading.name): heading for heading in header.headings}
    pairs = {}
    for words, eastward in by_words.items():
        northward = by_words.get(tuple(_NORTHWARD.get(word, word) for word in words))
        if northward and northward != eastward and _is_component(eastward):
            pairs[eastward] = northward
    return pairs


def blows_towards(text: str) -> bool:
    """Whether a direction is said to be where the wind goes, and not where it comes from."""
    words = words_of(text)
    return "from" not in words and _TOWARDS.search(" ".join(words)) is not None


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
    heading: Heading, word: str, symbol: re.Pattern[str], letter: re.Pattern[str]
) -> Certainty | None:
    key = heading.key
    words = words_of(heading.name)
    is_symbol = symbol.search(" ".join(words)) is not None
    if is_symbol or re.search(word, key):
        is_plain = _WIND_WORD.search(key) or is_symbol or all(map(_PLAIN_WORDS.fullmatch, words))
        certainty = Certainty.PLAIN if is_plain else Certainty.QUALIFIED
    elif letter.fullmatch(key) or (key and letter.fullmatch(heading.stem)):
        certainty = Certainty.LETTER if height_in(heading) is None else Certainty.QUALIFIED
    else:
        return None
    if _is_something_else(heading):
        return None
    if _MACHINERY.search(key):
        return Certainty.QUALIFIED if _WIND_WORD.search(key) else None
    return certainty


def _is_wind_in(heading: Heading) -> bool:
    return "wind" in heading.key and not _is_something_else(heading)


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
