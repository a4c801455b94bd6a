"""WAsP's text formats for wind: .tab, .lib, .wrg and .rsf."""

from __future__ import annotations

import re
import tempfile
import zipfile
from array import array
from itertools import accumulate, pairwise
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

import numpy as np

from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Floats
from geowind.model.terrain import WATER_ROUGHNESS_M
from geowind.model.wind import WindAtlas, WindGrid, WindRose
from geowind.readers import limits
from geowind.readers.files import open_zip, read_xml
from geowind.readers.tables.numbers import leading_numbers, loose_number
from geowind.readers.wind.names import nearest_level
from geowind.readers.wind.weibull import even_sectors_deg, fit_histogram, without_calms
from geowind.readings import note_reading

_FASTEST_BIN_MPS = 200

_POINT_WIDTHS = (10, 10, 10, 8, 5, 5, 6, 15, 3)
"""Name, x, y, elevation, height, A, k, power density and number of sectors."""
_POINT_FIELDS = len(_POINT_WIDTHS) - 1
_SECTOR_WIDTHS = (4, 4, 5)
"""Frequency in per mille, A in tenths of m/s and k in hundredths."""
_SHEAR_EXPONENT = 1 / 7


def parse_tab(text: str) -> WindRose:
    """An observed wind climate.

    After a title come the position and height; the number of sectors, a speed factor and a
    direction offset; the sectors' frequencies; and a row for the upper edge of each speed bin.
    A file of raw counts has no row of frequencies.
    """
    rows = _number_rows(text)
    if len(rows) < 4 or len(rows[0][1]) < 3 or not rows[1][1]:
        raise InputError(
            "This is not a WAsP .tab file. Its second line needs a position and a height, and "
            "its third the number of sectors."
        )
    (_, (north, east, height_m, *_)), (_, layout), *rows = rows
    sectors = _count(layout[0], "sectors")
    speed_factor = layout[1] if len(layout) > 1 else 1.0
    offset_deg = layout[2] if len(layout) > 2 else 0.0
    stated = rows.pop(0)[1] if len(rows[0][1]) == sectors else None
    for line, values in rows:
        if len(values) != sectors + 1 or min(values) < 0:
            raise InputError(f"Line {line} needs a speed and {sectors} frequencies of 0 or more.")
    table = np.array([values for _, values in rows])
    edges = np.append(0, table[:, 0] * speed_factor)
    counts = table[:, 1:]
    if edges[1] < 0 or (np.diff(edges[1:]) <= 0).any() or not 0 < edges[-1] < _FASTEST_BIN_MPS:
        raise InputError("The speed bins must rise from one line to the next, in m/s.")
    totals = counts.sum(axis=0)
    if stated is not None and 300 < totals.max() < 980 and counts[-1].sum() > totals.sum() / 100:
        raise InputError(
            f"The bins stop at {edges[-1]:g} m/s, before any sector's sum to 1000 per mille. "
            "Lines seem to be missing, so export the file again."
        )
    scale, shape = np.array([fit_histogram(edges, column) for column in counts.T]).T
    return WindRose(
        (even_sectors_deg(sectors) + offset_deg) % 360,
        totals if stated is None else np.array(stated),
        *without_calms(scale, shape),
        height_m=height_m or None,
        position=_mast_position(east, north),
    )


def _mast_position(east: float, north: float) -> tuple[float, float] | None:
    """WAsP writes 0, 0 for a mast whose place was never entered."""
    return (east, north) if east or north else None


def parse_lib(text: str) -> WindAtlas:
    """A generalised wind climate.

    After a title come the numbers of roughnesses, heights and sectors, and the lists of the first
    two. Each roughness then has its frequencies, and A and k for each height.
    """
    rows = _number_rows(text)
    if not rows or len(rows[0][1]) < 3:
        raise InputError(
            "This is not a WAsP .lib file. Its second line needs the numbers of roughnesses, "
            "heights and sectors."
        )
    classes, levels, sectors = map(_count, rows[0][1], ("roughnesses", "heights", "sectors"))
    for _, row in rows[1:2]:
        del row[classes:]  # A file that was cut down to its first classes may still list them all.
    values = np.array([value for _, row in rows[1:] for value in row])
    expected = classes + levels + classes * (1 + 2 * levels) * sectors
    if len(values) != expected:
        raise InputError(
            f"There are {len(values)} values where the second line promises {expected}. "
            "Download or export the file again."
        )
    roughnesses, heights, tables = np.split(values, [classes, classes + levels])
    tables = tables.reshape(classes, 1 + 2 * levels, sectors)
    return WindAtlas(
        even_sectors_deg(sectors),
        np.where(roughnesses == 0, WATER_ROUGHNESS_M, roughnesses),
        heights,
        tables[:, 0],
        *without_calms(tables[:, 1::2], tables[:, 2::2]),
    )


def parse_resource_grid(label: str, text: str, height_m: float | None) -> WindGrid:
    """A .wrg or .rsf file, in its own coordinates. Of several heights, that nearest `height_m`."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    header = leading_numbers(lines[0][1]) if len(lines[0][1].split()) == 5 else []
    if header:
        lines.pop(0)
    limits.WIND_GRID_POINTS.check(len(lines), label)
    table = _resource_table(lines)
    if len(header) == 5 and len(table) < header[0] * header[1]:
        warn(f"{label} has {len(table)} of the {header[0] * header[1]:g} points in its grid.")
    frequency, scale, shape = (table[:, _POINT_FIELDS + place :: 3] for place in range(3))
    # Points outside the modelled area are written with zeros or negative values.
    has_wind = (table[:, _POINT_FIELDS:] >= 0).all(axis=1) & (frequency * scale).any(axis=1)
    sound = np.flatnonzero(has_wind)
    if not sound.size:
        raise InputError("No point has any wind. Export the grid again.")
    levels_m = np.unique(table[sound, 3])
    # A file may list the same places at several heights.
    if len(levels_m) > 1 and len(np.unique(table[sound, :2], axis=0)) < len(sound):
        sound = sound[table[sound, 3] == nearest_level(label, levels_m, height_m)]
    heights = table[sound, 3]
    level_m = float(np.median(heights))
    if heights.min() <= 0:
        raise InputError("Some points have no height above the ground. Export the grid again.")
    if np.ptp(heights) > 0:
        warn(
            f"{label}: points at differing heights were moved to {level_m:g} m by a 1/7 power law."
        )
    shear = (level_m / heights[:, None]) ** _SHEAR_EXPONENT
    return WindGrid(
        table[sound, :2],
        even_sectors_deg(frequency.shape[1]),
        frequency[sound],
        *without_calms(scale[sound] / 10 * shear, shape[sound] / 100),
        height_m=level_m,
    )


def _resource_table(lines: list[tuple[int, str]]) -> Floats:
    """The numbers of each line. The format has fixed columns, but some programs ignore them."""
    values = array("d")
    width = 0
    for number, line in lines:
        row = _fixed_fields(line) or _spaced_fields(line)
        width = width or len(row)
        if not row or len(row) != width or not np.isfinite(sum(row)):
            raise InputError(
                f"Line {number} is not a point of a resource grid. It needs a name, x, y, "
                "elevation, height, A, k, power, a number of sectors and three values for each."
            )
        values.extend(row)
    if not width:
        raise InputError("The grid has no points. Export it again.")
    return np.frombuffer(values).reshape(-1, width)


def _spaced_fields(line: str) -> list[float]:
    words = line.split()
    # A name may hold spaces and digits, so the count of sectors is found from the right.
    for place in range(_POINT_FIELDS - 1, min(len(words), _POINT_FIELDS + 5)):
        if words[place] == f"{(len(words) - place - 1) / 3:g}" != "0":
            return _floats(words[place - _POINT_FIELDS + 1 :])
    return []


def _fixed_fields(line: str) -> list[float]:
    end = sum(_POINT_WIDTHS)
    count = line[end - _POINT_WIDTHS[-1] : end].strip()
    if not re.fullmatch(r"[1-9][0-9]*", count):
        return []
    edges = list(accumulate(_POINT_WIDTHS + _SECTOR_WIDTHS * int(count)))
    if len(line.rstrip()) != edges[-1]:
        return []
    return _floats([line[start:stop] for start, stop in pairwise(edges)])


def _floats(words: list[str]) -> list[float]:
    try:
        return [float(word.replace(",", ".")) for word in words]
    except ValueError:
        return []


def _number_rows(text: str) -> list[tuple[int, list[float]]]:
    """Line numbers and values, from below the title to the last line that has numbers."""
    lines = text.split("\n")
    title = next(place for place, line in enumerate(lines) if line.strip())
    first = title if title and len(leading_numbers(lines[title])) >= 3 else title + 1
    if _commas_separate(lines[first:]):
        lines = [line.replace(",", " ") for line in lines]
    numbered = enumerate(lines[first:], first + 1)
    rows = [(number, leading_numbers(line)) for number, line in numbered if line.strip()]
    while rows and not rows[-1][1]:
        rows.pop()
    return rows


def _commas_separate(lines: list[str]) -> bool:
    """Whether commas part the numbers, as in 55,8,70, and are not decimal marks.

    No number has two decimal marks, and the line under the title holds three numbers.
    """
    if any(re.match(r"\s*\d+,\d+,\d", line) for line in lines):
        return True
    opening = next((line for line in lines if line.strip()), "")
    numbers = re.match(r"[-+\d\s.,;]*", opening)
    words = re.split(r"[\s;]+", numbers[0].strip()) if numbers else []
    return "," in opening and (len(words) < 3 or words[0].endswith(","))


def _count(value: float, counted: str) -> int:
    if not (value.is_integer() and 1 <= value <= limits.SECTORS.most):
        raise InputError(f"The number of {counted} is {value:g}. Check the file's first lines.")
    return int(value)


# WAsP's XML formats for wind: observed (.omwc, .owc) and generalised (.gwc) climates.

XML_CLIMATES = (".omwc", ".owc", ".gwc", ".rwc", ".wwh", ".xml")

_OBSERVED = "RveaObservedWindClimate"
_GENERALISED = "RveaGeneralisedMeanWindClimate"
_REMEDY = "Export the climate from WAsP again, or as a .tab or .lib file."


def read_xml_climate(path: Path) -> WindRose | WindAtlas:
    """The one climate in an XML file, which may be zipped."""
    root = _zipped_root(path) if zipfile.is_zipfile(path) else read_xml(path)
    # A generalised climate may carry the observations that it was made from.
    climates = list(root.iter(_GENERALISED)) or list(root.iter(_OBSERVED))
    if not climates:
        raise InputError(f"It holds no observed or generalised wind climate. {_REMEDY}")
    if len(climates) > 1:
        raise InputError(f"It holds {len(climates)} wind climates. Export one of them from WAsP.")
    if climates[0].tag == _GENERALISED:
        note_reading(form="WAsP generalised wind climate")
        return _generalised(climates[0])
    note_reading(form="WAsP observed wind climate")
    return _observed(climates[0], root.find(".//RveaAnemometerSiteDetails"))


def _zipped_root(path: Path) -> Element:
    with open_zip(path) as archive, tempfile.TemporaryDirectory() as folder:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        fitting = [name for name in names if PurePosixPath(name).suffix.lower() in XML_CLIMATES]
        if len(fitting) != 1:
            raise InputError(
                f"It holds {some_of(names) or 'nothing'}. Unpack it, and name the file of wind."
            )
        unpacked = Path(folder, path.name)
        unpacked.write_bytes(archive.read(fitting[0]))
        return read_xml(unpacked)


def _observed(climate: Element, mast: Element | None) -> WindRose:
    """A histogram of speeds for each sector."""
    sectors = _sectors(climate, "ObservedWind")
    scale, shape = np.array([_fitted(sector) for sector in sectors]).T
    height_m, east, north = (
        0.0 if mast is None else _number(mast, name, default=0)
        for name in ("HeightAGL", "LongitudeDegrees", "LatitudeDegrees")
    )
    return WindRose(
        _centres_deg(sectors),
        _numbers(sectors, "SectorFrequency"),
        *without_calms(scale, shape),
        height_m=height_m or None,
        position=_mast_position(east, north),
    )


def _fitted(sector: Element) -> tuple[float, float]:
    bins = sector.findall("SpeedFrequencyDistribution/*")
    edges_mps = np.append(0, _numbers(bins, "UpperSpeedBound"))
    counts = _numbers(bins, "Frequency")
    is_rising = (np.diff(edges_mps) >= 0).all() and 0 < edges_mps[-1] < _FASTEST_BIN_MPS
    if not is_rising or counts.min() < 0:
        raise InputError(f"Each sector needs rising speed bins with frequencies. {_REMEDY}")
    return fit_histogram(edges_mps, counts)


def _generalised(climate: Element) -> WindAtlas:
    """A Weibull rose for each pair of a roughness and a height."""
    listed = climate.findall(".//WindAtlasWeibullWindRose")
    roses = {}
    for rose in listed:
        roughness_m = _level_m(climate, rose, "RoughnessLength", "AerodynamicRoughnessLengthMetres")
        height_m = _level_m(climate, rose, "Height", "HeightAglMetres")
        roses[roughness_m or WATER_ROUGHNESS_M, height_m] = _sectors(rose, "WeibullWind")
    roughnesses_m = sorted({roughness_m for roughness_m, _ in roses})
    heights_m = sorted({height_m for _, height_m in roses})
    is_full = len(listed) == len(roses) == len(roughnesses_m) * len(heights_m)
    if not is_full or len({len(sectors) for sectors in roses.values()}) != 1:
        raise InputError(f"It needs one rose for each roughness and height. {_REMEDY}")

    def table(attribute: str) -> Floats:
        rows = [_numbers(roses[key], attribute) for key in sorted(roses)]
        return np.reshape(rows, (len(roughnesses_m), len(heights_m), -1))

    return WindAtlas(
        _centres_deg(roses[min(roses)]),
        np.array(roughnesses_m),
        np.array(heights_m),
        table("SectorFrequency").mean(axis=1),
        *without_calms(table("WeibullA"), table("WeibullK")),
    )


def _level_m(climate: Element, rose: Element, name: str, listed_as: str) -> float:
    """A rose states its roughness or height, or else its number in the file's standard list."""
    standard_m = _numbers(climate.findall(f".//Reference{name}s//{name}"), listed_as)
    spellings = (name, f"Reference{name}")
    for attribute in spellings:
        if attribute in rose.attrib:
            return _number(rose, attribute)
    for attribute in spellings:
        number = _number(rose, f"{attribute}Number", default=0)
        if 1 <= number <= len(standard_m):
            return float(standard_m[int(number) - 1])
    raise InputError(f"A rose has no Reference{name}. {_REMEDY}")


def _sectors(rose: Element, tag: str) -> list[Element]:
    sectors = sorted(rose.findall(tag), key=lambda sector: _number(sector, "Index", default=0))
    limits.SECTORS.check(len(sectors), "It")
    if not sectors or len(sectors) != _number(rose, "CountOfSectors", default=len(sectors)):
        raise InputError(f"Some of its sectors are missing. {_REMEDY}")
    return sectors


def _centres_deg(sectors: list[Element]) -> Floats:
    if any("CentreAngleDegrees" in sector.attrib for sector in sectors):
        return _numbers(sectors, "CentreAngleDegrees") % 360
    return even_sectors_deg(len(sectors))


def _numbers(elements: list[Element], attribute: str) -> Floats:
    return np.array([_number(element, attribute) for element in elements])


def _number(element: Element, attribute: str, default: float | None = None) -> float:
    text = element.get(attribute)
    value = loose_number(text) if text else default
    if value is None or abs(value) > 1e12:
        raise InputError(f"Its {element.tag} needs a number as {attribute}. {_REMEDY}")
    return value
