"""What is known of an evaluated layout, and of a finished job. The writers go by these."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame

from geowind.civil.check import TrackSurvey
from geowind.impacts.assessment import Assessment
from geowind.model.arrays import Floats
from geowind.model.design import Design, Forecast
from geowind.model.economics import Economics
from geowind.model.terrain import Grid
from geowind.options.settings import Settings
from geowind.prepared.inputs import SiteInputs
from geowind.readings import Reading
from geowind.rules.rule import Breach


@dataclass(frozen=True)
class LocatedBreach(Breach):
    """A breach, with the ground position at which maps mark it."""

    xy: tuple[float, float]


def located(breach: Breach, xy: Floats) -> LocatedBreach:
    x_m, y_m = map(float, xy)
    value = float(breach.value)
    return LocatedBreach(breach.rule, breach.id, value, breach.limit, breach.text, (x_m, y_m))


@dataclass(frozen=True, eq=False)
class FlowReport:
    """How the hills were modelled. `ruggedness` has an index for each turbine, as a fraction.

    Where the wind's own place is not known, the yield `is_relative`.
    """

    model: str
    is_relative: bool = False
    mast_xy: Floats | None = None
    ruggedness: Floats | None = None
    mast_ruggedness: float | None = None


@dataclass(frozen=True, eq=False)
class ClassCheck:
    """A class's limit at each speed, and the effective turbulence by (turbines, speeds).

    That is 0 at a speed where a turbine is not checked. With `fails_unwaked`, some turbine would
    be over the limit even if it stood alone.
    """

    turbulence_class: str
    speed_mps: Floats
    limit: Floats
    effective: Floats
    fails_unwaked: bool = False


@dataclass(frozen=True, eq=False)
class TurbulenceReport:
    """The mean ambient intensity and its origin, and each turbine's effective one at 15 m/s."""

    reading: Reading
    ambient: float
    effective: Floats
    check: ClassCheck | None = None


@dataclass(frozen=True, eq=False)
class ResourceGrid:
    """A rose at `height_m` for each point of a regular grid on the map.

    `columns` and `rows` are the points' eastings and northings, `step` apart. The other arrays
    have a row for each point, from the south-west and along the rows, and a column for each sector.
    The first sector is centred on north.
    """

    columns: Floats
    rows: Floats
    step: float
    elevation_m: Floats
    height_m: float
    frequency: Floats
    weibull_a: Floats
    weibull_k: Floats


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The figures and breaches of one layout, with the input that led to them. It has no maps.

    In `settings`, the defaults that depend on data are filled in, and `derived` names them.
    `economics` holds the prices of a job that has cables. The design of `site` has no turbines.
    """

    settings: Settings
    inputs: SiteInputs
    design: Design
    derived: frozenset[str] = frozenset()
    economics: Economics | None = None
    flow: FlowReport | None = None
    breaches: tuple[LocatedBreach, ...] = ()
    impacts: Assessment | None = None
    lost_to_neighbours_gwh: float | None = None
    forecast: Forecast | None = None
    turbulence: TurbulenceReport | None = None
    track_survey: TrackSurvey | None = None

    @property
    def title(self) -> str:
        return self.settings.title or self.settings.command.title

    @property
    def rated_mw(self) -> Floats:
        """Each turbine's power: what the user gave, or else the top of its curve, or NaN."""
        layout = self.design.layout
        if layout.types and (self.settings.rated_mw is None or "rated_mw" in self.derived):
            return np.array([kind.rated_mw for kind in layout.types])
        return np.full(len(layout), self.settings.rated_mw or np.nan)


@dataclass(frozen=True, eq=False)
class SolvedJob(Evaluation):
    """An evaluation with what only the files need. With `--no-maps`, the maps are None.

    `power_series` pairs times with the farm's power in MW. `distances` has a row for each turbine,
    as in distances.csv. `wake_field` is the mean fraction of wind speed that wakes take.
    `wind_speed_mps` is the mean free speed at hub height, where that varies over the site.
    """

    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    is_update: bool = False
    power_series: tuple[NDArray[np.datetime64], Floats] | None = None
    distances: DataFrame | None = None
    wake_field: Grid | None = None
    wind_speed_mps: Grid | None = None
    resource: ResourceGrid | None = None
