import numpy as np
import pandas as pd
import pytest

from geowind.impacts.flicker import FlickerModel, sun_year, year_start_utc
from tests.impacts import cases


def sun_angles(latitude_deg, longitude_deg):
    """The azimuth and elevation of geowind's sun in each minute, in radians."""
    x, east, z = sun_year(longitude_deg).direction.reshape(-1, 3).T.astype(float)
    latitude = np.radians(latitude_deg)
    north = z * np.cos(latitude) - x * np.sin(latitude)
    up = z * np.sin(latitude) + x * np.cos(latitude)
    return np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))


@pytest.mark.slow
@pytest.mark.parametrize("place", [(52.0, 10.0), (-35.0, 149.0), (2.5, 36.8), (68.0, -133.0)])
def test_the_sun_is_where_pvlib_puts_it(place):
    pvlib = pytest.importorskip("pvlib")
    minutes = np.arange(0, 525_600, 311)
    times = pd.DatetimeIndex(year_start_utc(place[1]) + minutes.astype("m8[m]"), tz="UTC")
    theirs = np.radians(pvlib.solarposition.spa_python(times, *place))
    azimuth, elevation = (angle[minutes] for angle in sun_angles(*place))
    aside = np.sin(azimuth - theirs.azimuth) * np.cos(elevation)
    assert np.degrees(np.hypot(aside, elevation - theirs.elevation)).max() < 0.015


@pytest.mark.parametrize("latitude_deg", [0.0, 23.0, -52.0, 71.0, 89.0])
def test_the_minutes_are_those_of_testing_every_minute(latitude_deg):
    azimuth, elevation = sun_angles(latitude_deg, 7.0)
    minute = np.flatnonzero(elevation >= np.radians(3))
    sine, cosine, slope = (
        np.sin(azimuth[minute]),
        np.cos(azimuth[minute]),
        np.tan(elevation[minute]),
    )
    random = np.random.default_rng(1)
    bearing = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    distance_m = random.permutation(np.geomspace(20, 1900, 24))
    xy = distance_m[:, None] * np.column_stack([np.sin(bearing), np.cos(bearing)])
    sources = cases.turbines(xy, ground_m=random.uniform(-60, 60, 24))
    shaded = np.zeros((24, 525_600), dtype=bool)
    for row, (x_m, y_m, z_m, radius_m) in enumerate(sources.hubs):
        along_m = x_m * sine + y_m * cosine
        miss_m = np.hypot(x_m * cosine - y_m * sine, along_m * slope - (z_m - 2))
        shaded[row, minute] = (along_m > 0) & (miss_m <= radius_m)
    shaded = shaded.reshape(24, 365, 1440)

    model = FlickerModel(latitude_deg, 7.0)
    alone = model.minutes_by_source(sources, np.zeros(3))
    together = model.minutes_by_day(sources, np.zeros((1, 3)))[0]
    # The sun's table is in single precision, which now and then tips a minute on the rim.
    assert np.abs(alone - shaded.sum(axis=2)).sum() <= 1e-4 * shaded.sum()
    assert np.abs(together - shaded.any(axis=0).sum(axis=1)).sum() <= 1e-4 * shaded.sum()
    assert together.sum() < alone.sum() == model.calendar(sources, np.zeros(3)).minutes.sum()


def test_hours_match_the_reference_at_five_latitudes():
    sources = cases.turbines_in(cases.reference("synthetic_turbines"))
    for place, rows in cases.reference("synthetic_receptors").groupby(["latitude", "longitude"]):
        places = np.column_stack([rows.x, rows.y, rows.eye_elevation_m - 2])
        hours, most_minutes = FlickerModel(*place).totals(sources, places)
        assert hours == pytest.approx(rows.hours.to_numpy(), abs=0.5)
        assert most_minutes == pytest.approx(rows.max_minutes.to_numpy(), abs=1)


def test_a_place_far_from_the_frames_centre_has_its_own_latitude_and_north():
    from pyproj import Transformer

    near, far = (f"+proj=tmerc +lat_0={lat} +lon_0={lon}" for lat, lon in ((60, 12), (58, 8)))
    xy = np.array([(0.0, 0.0), (-800, -250), (700, 500)])
    far_xy = np.column_stack(Transformer.from_crs(near, far).transform(*xy.T))

    def hours(model, xy):
        return model.totals(cases.turbines(xy[:1]), np.column_stack([xy[1:], [0, 0]]))[0]

    expected = hours(FlickerModel(60, 12), xy)
    assert expected.min() > 10
    assert hours(FlickerModel(58, 8), far_xy) == pytest.approx(expected, rel=0.02)


def test_hills_cancel_the_shadow_of_as_much_of_the_rotor_as_they_hide():
    def hours(ridge_m):
        hills_m = cases.profile([400, 500, 600], [0, ridge_m, 0])
        model = FlickerModel(52, 10, hills_m=hills_m)
        return model.totals(cases.turbines([(0, 0)]), np.array([[1000.0, 0, 0]]))[0][0]

    # The sight lines to the lowest tip, the hub and the top pass the ridge at 24, 61 and 99 m.
    assert hours(20) == hours(0) > 10
    assert hours(61) == pytest.approx(hours(0) / 2, rel=0.1)
    assert hours(100) == 0


def test_the_calendar_has_a_shadow_from_the_south_at_noon_in_winter():
    calendar = FlickerModel(52, 15).calendar(cases.turbines([(0, -450)]), np.zeros(3))
    times = pd.DatetimeIndex(calendar.start_utc + (calendar.minutes * 30).astype("m8[s]"))
    assert set(times.month) <= {10, 11, 12, 1, 2}
    assert np.abs(times.hour + times.minute / 60 - 11).max() < 0.3
