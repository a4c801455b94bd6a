"""Dwellings near the farm, from a short list or a whole country's buildings."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from geowind.errors import some_of, warn
from geowind.frame import Geometries, widened
from geowind.impacts.places import Receptors
from geowind.model.arrays import Floats
from geowind.model.layout import Points, unused_name
from geowind.options.settings import Settings
from geowind.readers.gis.points import PointLayer, ground_points
from geowind.readers.gis.vectors import POINT, POLYGON, Features, LayerReader
from geowind.readers.impacts import columns
from geowind.readers.impacts.columns import DECIBELS, Word, header_of, numbers_in, warn_of_unused
from geowind.readers.limits import Limit
from geowind.readers.site.farm import FarmLayers
from geowind.readers.tables.table import Heading
from geowind.readings import note_reading

_NEAR_M = 3000.0
"""Every receptor this near counts, however many there are."""
_FAR_M = 10_000.0
_MANY = 2000
"""Further receptors count too, from the nearest out, until there are this many."""
_MOST = Limit(100_000, "receptors near the farm", "Keep only the dwellings, with a filter.")
_WIDEST_HOUSE_M = 100.0
_EDGE_STEP_M = 50.0


@dataclass(frozen=True, eq=False)
class Dwellings:
    """The points to assess, each with its feature's columns and the outline that it stands for.

    None lies further from the farm than `reach_m`.
    """

    layer: PointLayer
    outlines: Geometries
    reach_m: float


def read_dwellings(settings: Settings, reader: LayerReader, farm: FarmLayers) -> Dwellings | None:
    near_m = max(_NEAR_M, settings.flicker_reach)
    read, features, shapes, reach_m = _within(settings, reader, farm, near_m)
    if len(shapes) < _MANY:
        far_m = max(_FAR_M, settings.visibility or 0.0)
        read, features, shapes, reach_m = _within(settings, reader, farm, far_m)
    label = features.label
    if not len(shapes):
        message = f"{label} has no receptors within {reach_m / 1000:g} km of the farm."
        # A batch of sites may well have one that nobody lives near.
        warn(f"{message} If it should, check its CRS.")
        return None
    _MOST.check(len(shapes), label)
    if len(shapes) >= _MANY:
        warn(
            f"{label} is large, so only its {len(shapes):,} features within {reach_m / 1000:.1f} "
            "km of the farm were assessed. Each counts as a dwelling: filter out any that are not."
        )
    elif read > len(shapes):
        warn(f"{label}: left out the receptors more than {reach_m / 1000:g} km from the farm.")
    anchors = list(shapely.point_on_surface(shapely.envelope(features.geometries)))
    table = features.table.set_geometry(anchors, crs=features.crs)
    named = ground_points(Features(label, table), farm.frame, "R")
    dwellings = _as_points(named, shapes, reach_m)
    note_reading(
        rows_used=len(shapes),
        check=f"{len(dwellings.outlines):,} receptors within {reach_m / 1000:.3g} km of the farm",
    )
    return dwellings


def _within(
    settings: Settings, reader: LayerReader, farm: FarmLayers, reach_m: float
) -> tuple[int, Features, Geometries, float]:
    """How many features were read, those near the farm, their ground shapes, and how near."""
    assert settings.receptors is not None
    bounds = widened(farm.focus.bounds, reach_m)
    around = reader.read_around(
        settings.receptors, "receptors", farm.frame, bounds, with_columns=True
    )
    features = around.near(farm.frame, bounds)
    shapes = features.to_ground(farm.frame, features.geometries)
    apart_m = shapely.distance(farm.focus, shapes)
    if (apart_m <= reach_m).sum() > _MANY:
        nearest_m = float(np.sort(apart_m)[_MANY - 1])
        reach_m = max(nearest_m, _NEAR_M, settings.flicker_reach)
    kept = apart_m <= reach_m
    return len(around.table), Features(features.label, features.table[kept]), shapes[kept], reach_m


def _as_points(named: PointLayer, shapes: Geometries, reach_m: float) -> Dwellings:
    """A house is assessed at its middle, and anything larger at points along its edge."""
    west, south, east, north = shapely.bounds(shapes).T
    is_wide = np.hypot(east - west, north - south) > _WIDEST_HOUSE_M
    is_point = shapely.get_dimensions(shapes) == POINT
    is_spread = is_wide | (is_point & (shapely.get_num_geometries(shapes) > 1))
    outlines = [[shape] for shape in shapes]
    ids = [[name] for name in named.points.ids]
    taken = {name.lower() for name in named.points.ids}
    for row in np.flatnonzero(is_spread):
        outlines[row] = _edge_points(shapes[row])
        numbers = range(1, len(outlines[row]) + 1)
        ids[row] = [unused_name(f"{ids[row][0]}/{number}", taken) for number in numbers]
    if (is_area := is_wide & ~is_point).any():
        warn(
            f"{named.label}: {some_of(np.array(named.points.ids)[is_area])} are over "
            f"{_WIDEST_HOUSE_M:g} m across, so they were assessed every {_EDGE_STEP_M:g} m along "
            "their edges."
        )
    flat = np.array([outline for some in outlines for outline in some], dtype=object)
    xy = shapely.get_coordinates(shapely.centroid(shapely.make_valid(flat)))
    points = Points(tuple(name for some in ids for name in some), xy)
    table = named.table.iloc[np.repeat(np.arange(len(shapes)), [len(some) for some in ids])]
    return Dwellings(PointLayer(named.label, points, table), flat, reach_m)


def _edge_points(shape: Geometry) -> list[Geometry]:
    points = []
    for part in shapely.get_parts(shape):
        if shapely.get_num_geometries(part) > 1:
            points += _edge_points(part)
        elif part.length == 0 or shapely.minimum_bounding_radius(part) < _EDGE_STEP_M / 2:
            points += [] if part.is_empty else [part.centroid]
        else:
            edges = part.boundary if shapely.get_dimensions(part) == POLYGON else part
            for edge in shapely.get_parts(edges):
                steps = math.ceil(edge.length / _EDGE_STEP_M)
                shares = np.linspace(0, 1, steps + 1)
                shares = shares[:-1] if edge.is_closed else shares
                points += list(shapely.line_interpolate_point(edge, shares, normalized=True))
    return points


# The limits on noise and shadow flicker that receptors have in columns of their own.

_OWN_RESULTS = (
    "(input)?((own)?noisedb|owndb|(noise)?margindb|flicker(h|maxmin|days|margin))|input.*limit.*"
)
"""What an earlier result's receptors hold besides their limits."""


@dataclass(frozen=True)
class LimitColumn:
    """A kind of limit. A cell may end in a unit that fits the pattern `unit`."""

    meaning: str
    fits: Callable[[Heading], bool]
    least: float
    unit: str
    wanted: str

    def headings_in(self, layer: PointLayer) -> list[Heading]:
        return list(filter(self.fits, header_of(layer).headings))


_NOISE = LimitColumn("noise limit", columns.is_noise_limit, 10, DECIBELS, "10 dB or more")
_YEARLY = LimitColumn(
    "flicker limit", columns.is_yearly_flicker_limit, 0, "h|hrs?|hours?", "hours a year"
)
_DAILY = LimitColumn(
    "daily flicker limit", columns.is_daily_flicker_limit, 0, "mins?|minutes?", "minutes a day"
)


def with_limits(layer: PointLayer, ground_m: Floats, settings: Settings) -> Receptors:
    """A receptor's own limits outrank the options."""
    hours, minutes = settings.flicker_limits
    return Receptors(
        layer.points.ids,
        layer.points.xy,
        ground_m,
        _noise_limits_db(layer, settings.noise_limit),
        _strictest(layer, _YEARLY, hours),
        _strictest(layer, _DAILY, minutes),
    )


def _strictest(layer: PointLayer, kind: LimitColumn, default: float | None) -> Floats:
    """Each row's lowest limit, where an empty cell stands for `default`."""
    general = math.inf if default is None else default
    headings = kind.headings_in(layer)
    if not headings:
        return np.full(len(layer.table), general)
    names = [heading.name for heading in headings]
    note_reading(columns={kind.meaning: ", ".join(names)})
    if len(headings) > 1:
        warn(
            f"{layer.label} has more than one {kind.meaning}: {some_of(map(repr, names))}. "
            "The strictest was used at each receptor."
        )
    remedy = f"Give {kind.wanted}, or leave it empty."
    span = (kind.least, math.inf)
    own = np.array([numbers_in(layer, heading, span, kind.unit, remedy) for heading in headings])
    return np.asarray(np.where(np.isnan(own), general, own).min(axis=0))


def _noise_limits_db(layer: PointLayer, default_db: float | None) -> Floats:
    """Turbines run at night too, so a limit for the day alone does not relax the option."""
    limits_db = _strictest(layer, _NOISE, default_db)
    headings = _NOISE.headings_in(layer)
    periods = [columns.words_of(one) & {Word.DAY, Word.EVENING, Word.NIGHT} for one in headings]
    if not headings or any(not period or Word.NIGHT in period for period in periods):
        return limits_db
    finding = f"{layer.label}: {headings[0].name!r} is not for the night, when limits are lower."
    if default_db is None:
        warn(f"{finding} It was used, but give the night's limit as --noise-limit or a column.")
        return limits_db
    warn(f"{finding} The stricter of it and --noise-limit was used.")
    return np.asarray(np.minimum(limits_db, default_db))


def other_columns(layer: PointLayer) -> list[str]:
    """The user's columns, less the limits. One that looks like a limit but is none is warned of."""
    header = header_of(layer)
    limits = [one for kind in (_NOISE, _YEARLY, _DAILY) for one in kind.headings_in(layer)]
    heights = header.matching("(immissions?|receptor|receiver|aufpunkt)(height|hoe?he)m?")
    warn_of_unused(layer, heights, "All receptors have one height: give --receptor-height.")
    known = [*limits, *heights, *header.matching(_OWN_RESULTS)]
    doubtful = [one for one in header.headings if columns.resembles(one, columns.LIKE_LIMIT)]
    warn_of_unused(
        layer,
        [one for one in doubtful if one not in known],
        "If it is a limit, name it noise_limit_db, flicker_limit_h or flicker_limit_min, in a "
        "GeoPackage or a CSV file.",
    )
    return [heading.name for heading in header.headings if heading not in limits]
