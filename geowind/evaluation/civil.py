"""Checks a design's tracks and line to the grid, and tells of their breaches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from geowind.civil.check import TrackSurvey, line_faults, survey_tracks, track_faults
from geowind.civil.extents import ROOM_M
from geowind.design.check import require_sound
from geowind.design.works import CivilWorks, places_of
from geowind.errors import some_of, warn
from geowind.evaluation.records import LocatedBreach, located
from geowind.evaluation.review import warn_of_crossed_land
from geowind.model.civil import GRADIENT_SPAN_M, Track
from geowind.model.design import Design
from geowind.options.settings import Settings
from geowind.prepared.inputs import NO_GROUND_M, SiteInputs
from geowind.rules.rule import Breach

_MOST_NAMED = 200
_LEAST_TOLD_M = 20.0
_BELOW_SEA_M = -0.1


def checked_works(
    design: Design, works: CivilWorks | None, settings: Settings, inputs: SiteInputs
) -> tuple[TrackSurvey | None, tuple[LocatedBreach, ...]]:
    """The measures of the tracks, and a breach for each place that no lawful track reaches."""
    if works is None:
        return None, ()
    if works.connection and design.network and (lines := design.grid_lines) is not None:
        stations_xy = design.network.substations.xy
        require_sound(line_faults(lines, works.connection, stations_xy, works.obstacles))
        current_a = max((line.current_a for line in lines), default=0.0)
        if settings.grid_line_cost is None and current_a > inputs.setting.usual_line.rating_a:
            warn(
                f"The line to the grid carries {current_a:,.0f} A, but its default price is for "
                f"one circuit of {inputs.setting.usual_line.rating_a:g} A. Give --grid-line-cost."
            )
    if works.access is None or design.tracks is None:
        return None, ()
    tracks = design.tracks
    survey = survey_tracks(tracks, works.access, places_of(design), works.terrain.elevation_m)
    require_sound(track_faults(tracks, survey, works.access, works.obstacles))
    if tracks:
        _warn_of_land(tracks, inputs)
        _warn_of_ground(tracks, inputs)
    _warn_of_tight_ends(design, survey, works.access.turning_radius_m)
    return survey, (*_cut_off(design, survey), *_too_steep(design, survey, works))


def _ids_of(design: Design) -> tuple[str, ...]:
    return design.layout.ids + (design.network.substations.ids if design.network else ())


def _breach(
    design: Design, place: int, rule: str, values: tuple[float, float], text: str
) -> LocatedBreach:
    name = _ids_of(design)[place]
    return located(Breach(rule, name, *values, f"{name} {text}"), places_of(design)[place])


def _cut_off(design: Design, survey: TrackSurvey) -> list[LocatedBreach]:
    room = f"{ROOM_M / 1000:g} km"
    text = f"has no track, since obstacles close every way from the roads within {room} of the farm"
    breaches = [
        _breach(design, place, "track_access", (0.0, 1.0), text)
        for place, way in enumerate(survey.ways)
        if way is None
    ]
    if breaches:
        warn(
            f"No track reaches {some_of((one.id for one in breaches), _MOST_NAMED)}: --obstacles "
            "close every way from the roads, or leave no room to turn. The search goes only "
            f"{room} round the farm and its nearest road, so a longer way round is not found. The "
            "costs lack those tracks. Add a road or an entrance point on that side to --roads, or "
            "leave a gap in the obstacle for a bridge."
        )
    return breaches


def _too_steep(design: Design, survey: TrackSurvey, works: CivilWorks) -> Iterator[LocatedBreach]:
    from geowind.civil.reach import gradients_that_would_do

    assert works.access is not None
    limit = works.access.max_gradient
    places_xy = places_of(design)
    steep = [place for place in range(len(places_xy)) if survey.gradient_to(place) > limit]
    if not steep:
        return
    drawn = np.array([survey.gradient_to(place) for place in steep])
    gradients = gradients_that_would_do(works.planner, places_xy[steep], drawn)
    named = []
    for place, needed in zip(steep, gradients.tolist(), strict=True):
        text = f"is not reached by a track of at most {100 * limit:g}%; {needed:.0%} would do"
        breach = _breach(design, place, "max_gradient", (needed, limit), text)
        named.append(f"{breach.id} ({needed:.0%} would do)")
        yield breach
    earthworks_m = max(measures.earthworks_m for measures in survey.measures)
    warn(
        f"No track with a gradient of at most {100 * limit:g}% reaches "
        f"{some_of(named, _MOST_NAMED)}. Their tracks are drawn too steep in places, and would "
        f"need cut and fill of up to {earthworks_m:.1f} m, which is not priced. Raise "
        "--max-gradient, or move them."
    )


def _warn_of_tight_ends(design: Design, survey: TrackSurvey, radius_m: float) -> None:
    names = [
        name
        for name, way in zip(_ids_of(design), survey.ways, strict=True)
        if way and survey.measures[way[-1]].has_tight_end
    ]
    if names:
        warn(
            f"The track to {some_of(names, _MOST_NAMED)} keeps to the gradient only by ending in a "
            f"bend tighter than {radius_m:g} m. Level the ground there for the hardstanding."
        )


def _warn_of_land(tracks: tuple[Track, ...], inputs: SiteInputs) -> None:
    """Tracks leave the site where they must."""
    lines = shapely.MultiLineString([track.route for track in tracks])
    if inputs.site is not None:
        outside_m = (lines - inputs.site.boundary.buffer(1.0)).length
        if outside_m >= _LEAST_TOLD_M:
            warn(f"{outside_m:,.0f} m of track lie outside the site, and need a right of way.")
    warn_of_crossed_land("track", np.array([lines]), inputs, _LEAST_TOLD_M)


def _warn_of_ground(tracks: tuple[Track, ...], inputs: SiteInputs) -> None:
    """The ground is looked up at the ends of short steps along the tracks."""
    lines = shapely.segmentize([shapely.LineString(track.route) for track in tracks], _LEAST_TOLD_M)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    steps_m = np.hypot(*np.diff(xy, axis=0).T) * (np.diff(line) == 0)
    if inputs.backdrop_m is not None:
        unmapped_m = steps_m[inputs.backdrop_m.at(xy[1:]) < NO_GROUND_M / 2].sum()
        if unmapped_m >= GRADIENT_SPAN_M:
            warn(
                f"{unmapped_m:,.0f} m of track lie beyond the DEM, where their gradient is not "
                "known. Give a DEM that reaches the roads."
            )
    if inputs.track_ground_m is not None:
        heights_m = inputs.track_ground_m.at(xy[1:])
        below_m = steps_m[heights_m < _BELOW_SEA_M].sum()
        if below_m >= _LEAST_TOLD_M:
            warn(
                f"{below_m:,.0f} m of track cross ground below sea level, down to "
                f"{heights_m.min():.1f} m, and are priced as on dry land. If that is water, give "
                "it as --obstacles."
            )
