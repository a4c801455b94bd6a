"""What the headings of receptors, turbines and sound tables mean, in seven languages.

Every word and pattern is squashed, as a heading's key is: lower case, with no accents or spaces.
"""

from __future__ import annotations

import re
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Floats
from geowind.readers.gis.points import PointLayer
from geowind.readers.tables.attributes import as_text
from geowind.readers.tables.numbers import is_missing, loose_number, number_and_unit
from geowind.readers.tables.table import Header, Heading, squashed
from geowind.readers.units import LENGTH
from geowind.readings import note_reading

SOUND_POWER_WORDS = (
    "lwa|swl|soundpower(level)?|soundpowe|source(noise|sound)(level)?|noiseemission"
    "|schalll?eistung(spegel)?|schallleis|emissionspegel"
    "|(niveaude)?puissance(acoustique|sonore)|(nivelde)?potencia(acustica|sonora)"
    "|bronvermogen|bronsterkte|geluids?vermogen(s?niveau)?|kildestyrke|lydeffekt(niveau)?"
    "|(poziom)?mocy?akustyczn(a|ej)"
)
SOUND_POWER = f"(max(imum)?|apparent)?({SOUND_POWER_WORDS})(lwa)?(ref|max)?(in)?(dba?)?|lwdba"
GROUND_LEVEL = (
    "elevation(m|ft)?|ground(level|elevation)(m|ft)?",
    "(elev|altitude?|(terrain|base)(elevation|height|level)|groundheight|heightasl"
    "|(gelande|gelaende|boden)hoe?he|hoe?heuber(nn|nhn)|gok|altitude(du)?sol|elevacion"
    "|cota(delterreno|terreno)?|maaiveld(hoogte)?|(terraen)?kote|terraenhojde|rzedna(terenu)?"
    "|wysokoscnpm)(m|ft)?(am?sl|aod)?|ground(m|ft)",
    "z(coord(inate)?)?(m|ft)?",
)
"""Likeliest first."""

_SOUND_WORDS = (
    "noise sound schall larm laerm bruit acoustique sonore ruido acustico sonoro geluid geluids "
    "stoj lyd halas halasu dzwieku db dba laeq la90"
)
_SHADOW_WORDS = (
    "flicker shadow schatten schattenwurf beschattung beschattungsdauer ombre ombres sombra "
    "sombras parpadeo slagschaduw skygge skyggekast migotanie migotania cienia"
)
_LIMIT_WORDS = (
    "limit limits lim demand demands criterion criteria allowed allowable allowance permitted "
    "permissible threshold richtwert grenzwert anforderung zulassig zulassige zulassiger limite "
    "seuil exigence exigencia permitido grenswaarde norm eis graense graensevaerdi krav "
    "dopuszczalny dopuszczalne"
)
_FILLING_WORDS = (
    "max maximum maximo absolute level value time per in of pegel wert pro de du par por niveau "
    "nivel valeur valor pr poziom na w"
)


class Word(Enum):
    SOUND = auto()
    SHADOW = auto()
    LIMIT = auto()
    NOISE_LIMIT = auto()
    DAY = auto()
    EVENING = auto()
    NIGHT = auto()
    YEAR = auto()
    HOURS = auto()
    MINUTES = auto()
    FILLING = auto()


_VOCABULARY = {
    word: meaning
    for meaning, words in {
        Word.SOUND: _SOUND_WORDS,
        Word.SHADOW: _SHADOW_WORDS,
        Word.LIMIT: _LIMIT_WORDS,
        Word.NOISE_LIMIT: "irw immissionsrichtwert immissionsgrenzwert noiselimi",
        Word.DAY: "day daytime daily tag tags jour diurne dia diurno dag dzien dnia",
        Word.EVENING: "evening abend soir tarde avond aften wieczor",
        Word.NIGHT: "night nighttime nacht nachts nuit nocturne noche nocturno nat noc nocy",
        Word.YEAR: "year yearly annual yr jahr an ano jaar ar rok",
        Word.HOURS: "h hr hrs hours std stunden heures horas uur uren timer godz godzin",
        Word.MINUTES: "min mins minutes minuten minutos minutter minut",
        Word.FILLING: _FILLING_WORDS,
    }.items()
    for word in words.split()
}
_LONGEST_HEADING = 80
_SHORTENED = {"flickerli": "flickerlimit", "limith": "flickerlimith", "limitmin": "flickerlimitmin"}
"""The ten-letter forms that GDAL and geowind give the limits in shapefiles."""


def _any_of(words: str) -> str:
    """A pattern for the words that are too long to turn up in other words by chance."""
    return "|".join(word for word in words.split() if len(word) > 3)


LIKE_SOUND = f"{_any_of(_SOUND_WORDS)}|{SOUND_POWER_WORDS}|^lw|^lyd|pegel|lden|db[acz]?$"
LIKE_LIMIT = f"{LIKE_SOUND}|{_any_of(_SHADOW_WORDS)}|{_any_of(_LIMIT_WORDS)}|^irw|^immission"
LIKE_GROUND = (
    "^(?!.*(tip|hub|background)).*"
    "(elev|altit|ground|terrain|terreno|gelae?nde|maaiveld|rzedn|am?sl$|aod$|nhn|npm$|^z$|^cota)"
)


def whole_text(heading: Heading) -> str:
    """The key, and what the brackets or a row of units add to it."""
    return heading.key + squashed(heading.unit)


def is_in_dba(heading: Heading) -> bool:
    return whole_text(heading).endswith("dba")


def words_of(heading: Heading) -> frozenset[Word]:
    """The meanings of a heading's words. It is empty if any word is unknown.

    So "Noise demand" is understood, but "Noise demand fulfilled" is not.
    """
    text = whole_text(heading)
    if len(text) > _LONGEST_HEADING:
        return frozenset()
    return _meanings(_SHORTENED.get(text, text)) or frozenset()


@lru_cache(maxsize=4096)
def _meanings(text: str) -> frozenset[Word] | None:
    if not text:
        return frozenset()
    for length in range(len(text), 0, -1):
        meaning = _VOCABULARY.get(text[:length])
        if meaning and (rest := _meanings(text[length:])) is not None:
            return rest | {meaning}
    return None


def is_noise_limit(heading: Heading) -> bool:
    words = words_of(heading)
    if words & {Word.SHADOW, Word.HOURS, Word.MINUTES, Word.YEAR}:
        return False
    return Word.NOISE_LIMIT in words or {Word.SOUND, Word.LIMIT} <= words


def _is_flicker_limit(words: frozenset[Word]) -> bool:
    return {Word.SHADOW, Word.LIMIT} <= words and Word.SOUND not in words


def is_yearly_flicker_limit(heading: Heading) -> bool:
    """In hours a year."""
    words = words_of(heading)
    return _is_flicker_limit(words) and not words & {Word.DAY, Word.MINUTES}


def is_daily_flicker_limit(heading: Heading) -> bool:
    """In minutes a day."""
    words = words_of(heading)
    is_daily = bool(words & {Word.DAY, Word.MINUTES}) and not words & {Word.YEAR, Word.HOURS}
    return _is_flicker_limit(words) and is_daily


def resembles(heading: Heading, pattern: str) -> bool:
    return any(re.search(pattern, text) for text in (heading.key, whole_text(heading)))


# Optional columns of numbers in a layer of receptors or turbines.

DECIBELS = r"db ?\(?a?\)?"
_GAP_MARKS = (-999, -9999)
_LOWEST_GROUND_M = -450
_HIGHEST_GROUND_M = 6000


def header_of(layer: PointLayer) -> Header:
    return Header.of(layer.label, list(layer.table.columns))


def numbers_in(
    layer: PointLayer, heading: Heading | None, span: tuple[float, float], unit: str, remedy: str
) -> Floats:
    """A column with NaN for its empty cells, or only NaN if there is no such column.

    A cell may end in a unit that fits the pattern `unit`. One outside `span` is refused.
    """
    if heading is None:
        return np.full(len(layer.table), np.nan)
    cells = [as_text(value) for value in layer.table[heading.name]]
    parsed = {cell: _number(cell, unit) for cell in set(cells)}
    values = np.array([parsed[cell] for cell in cells], dtype=np.float64)
    is_faulty = (values < span[0]) | (values > span[1])
    if is_faulty.any():
        raise InputError(
            f"{layer.label}, {layer.rows(is_faulty)}: {heading.name} is "
            f"{cells[int(is_faulty.argmax())]!r:.60}. {remedy}"
        )
    return values


def _number(cell: str, unit: str) -> float:
    """NaN for an empty cell, and minus infinity for one that cannot be read."""
    if is_missing(cell):
        return np.nan
    text, stated = number_and_unit(cell)
    number = loose_number(text)
    if number is None or (stated and not re.fullmatch(unit, stated, re.IGNORECASE)):
        return -np.inf
    return np.nan if number in _GAP_MARKS else number


def warn_of_unused(layer: PointLayer, headings: list[Heading], remedy: str) -> None:
    """Name those of the columns that hold any number. One of words is a mere remark."""
    names = [
        repr(heading.name)
        for heading in headings
        if any(re.match(r"[-<≤ ]*\d", as_text(cell)) for cell in layer.table[heading.name])
    ]
    if names:
        verb = "was" if len(names) == 1 else "were"
        warn(f"{layer.label}: {some_of(names)} {verb} not used. {remedy}")


def ground_levels_m(layer: PointLayer) -> Floats:
    """The column of ground levels, with NaN where it says nothing."""
    header = header_of(layer)
    heading = header.find(*GROUND_LEVEL)
    if heading is None:
        doubtful = [one for one in header.headings if resembles(one, LIKE_GROUND)]
        warn_of_unused(layer, doubtful, "If it is the ground level, name it elevation_m.")
        return np.full(len(layer.table), np.nan)
    factor = header.factor(heading, LENGTH)
    span = (_LOWEST_GROUND_M / factor, _HIGHEST_GROUND_M / factor)
    remedy = "Give the height of the ground above the sea, or leave it empty."
    levels_m = factor * numbers_in(layer, heading, span, "m" if factor == 1 else "ft", remedy)
    if heading in header.matching(GROUND_LEVEL[-1]):
        if not np.nan_to_num(levels_m).any():  # A GIS writes 0 for the Z of flat points.
            return np.full(len(layer.table), np.nan)
        warn(
            f"{layer.label}: {heading.name!r} was read as the ground's height above the sea. "
            "If it is something else, rename it."
        )
    note_reading(columns={"ground level": heading.name})
    return levels_m
