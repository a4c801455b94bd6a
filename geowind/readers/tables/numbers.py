"""Numbers and angles as people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

_LARGEST = 1e100
"""No measurement is this large, and a few such numbers can be multiplied without overflow."""
_MISSING = frozenset(
    ("", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nodata")
)
_TO_ASCII = str.maketrans("−–－\u00a0\u202f\u2009０１２３４５６７８９．", "---   0123456789.")
_SPACE_GROUPS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_DECORATION = re.compile(r"^[€$£]\s*|\s*(?:%|‰|°|º|deg|m/s|m|[€$£])$")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_WITH_UNIT = re.compile(r"([-+−]?[\d.,][\d., ]{0,30}?) ?(?![eE][-+]?\d)([^-+\d\s.,:].{0,20})")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?", re.ASCII),
}
_ANGLE = re.compile(
    r"""(?P<before>[NSEW])?\s*(?P<sign>[+-])?(?P<degrees>\d{1,3}(?:\.\d+)?)\s*[°º˚d:]?
    (?:(?<=[°º˚d:\s])\s*(?P<minutes>\d{1,2}(?:\.\d+)?)\s*['′’m:]?
    (?:(?<=['′’m:\s])\s*(?P<seconds>\d{1,2}(?:\.\d+)?)\s*(?:"|″|”|''|′′|’’)?)?)?
    \s*(?P<after>[NSEW])?""",
    re.VERBOSE | re.ASCII,
)
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def bare(cell: str) -> str:
    """A number's text without its unit sign, its grouping spaces or a typographic minus."""
    return _DECORATION.sub("", _SPACE_GROUPS.sub("", cell.translate(_TO_ASCII)))


def number_and_unit(cell: str) -> tuple[str, str]:
    """The two parts of a cell such as "262 ft". The unit is "" if there is none."""
    parts = _WITH_UNIT.fullmatch(cell.translate(_TO_ASCII))
    return (parts[1], parts[2]) if parts else (cell, "")


def is_ambiguous(text: str) -> bool:
    """Whether the mark could be a decimal mark or a thousands separator, as in 1,234."""
    return _EITHER.fullmatch(text) is not None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the numbers prove to be in use."""
    telling = [text for text in texts if ("." in text or "," in text) and not is_ambiguous(text)]
    return {mark for mark in ".," if any(parse_number(text, mark) is not None for text in telling)}


def parse_number(text: str, mark: str) -> float | None:
    """The finite value of bare text whose decimal mark is `mark`, or None."""
    grouping = "," if mark == "." else "."
    if grouping in text:
        if not _GROUPED[mark].fullmatch(text):
            return None
        text = text.replace(grouping, "")
    text = text.replace(mark, ".")
    value = float(text) if _PLAIN.fullmatch(text) else math.nan
    return value if abs(value) < _LARGEST else None


def loose_number(cell: str) -> float | None:
    """The value of a cell that is too small to need a thousands separator."""
    return parse_number(bare(cell.strip()).replace(",", "."), ".")


def leading_numbers(line: str) -> list[float]:
    """The numbers that open a line of a WAsP file, where a comment may follow them."""
    # A comma is a decimal mark, unless the line has points, or numbers such as 55,8,70.
    commas_separate = "." in line or re.search(r"\d,-?\d+,-?\d", line)
    values = []
    for word in re.split(r"[\s;,]+" if commas_separate else r"[\s;]+", line.strip()):
        if (value := loose_number(word)) is None:
            break
        values.append(value)
    return values


def parse_angle(cell: str, hemispheres: str) -> float | None:
    """Decimal degrees from text such as 55°30'11.5"N. `hemispheres` is "NS" or "EW"."""
    text = cell.translate(_TO_ASCII).replace(",", ".")
    if _PLAIN.fullmatch(text):
        return parse_number(text, ".")
    match = _ANGLE.fullmatch(re.sub(r"[nsew]$|^[nsew]", lambda letter: letter[0].upper(), text))
    if match is None:
        return None
    side = (match["before"] or "") + (match["after"] or "")
    minutes = float(match["minutes"] or 0)
    seconds = float(match["seconds"] or 0)
    if len(side) > 1 or side not in hemispheres or minutes > 60 or seconds > 60:
        return None
    degrees = float(match["degrees"]) + minutes / 60 + seconds / 3600
    return -degrees if match["sign"] == "-" or side in ("S", "W") else degrees


def compass_deg(cell: str) -> float | None:
    """The bearing of a compass point such as NNE or south-west, which a number may precede."""
    letters = re.sub(r"NORTH|SOUTH|EAST|WEST", lambda word: word[0][0], cell.upper())
    point = re.sub(r"^\d+ |[\s.-]", "", letters)
    points = _COMPASS.split()
    return 22.5 * points.index(point) if point in points else None
