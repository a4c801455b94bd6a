"""The collector: cable types, the rules for a network, and the network that answers them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from shapely import Geometry

from geowind.errors import InputError
from geowind.model import choices
from geowind.model.arrays import Flags, Floats
from geowind.model.economics import Economics
from geowind.model.layout import Points
from geowind.model.site import Site
from geowind.model.terrain import Terrain
from geowind.model.validity import (
    require_choice,
    require_not_negative,
    require_positive,
    require_whole,
)

_OHM_PER_MH_AT_50_HZ = 0.314
"""The tables of Pires et al. (2023) round the angular frequency to 314 rad/s."""


@dataclass(frozen=True)
class CableType:
    """One three-phase circuit. Resistance and inductance are per phase; the price is for all."""

    name: str
    resistance_ohm_per_km: float
    inductance_mh_per_km: float
    ampacity_a: float
    price_per_m: float

    def __post_init__(self) -> None:
        if not 0 < self.ampacity_a < math.inf:
            raise InputError(
                f"Cable {self.name!r} is rated {self.ampacity_a} A. Give a finite rating above 0."
            )
        values = (self.resistance_ohm_per_km, self.inductance_mh_per_km, self.price_per_m)
        if not all(0 <= value < math.inf for value in values):
            raise InputError(
                f"Cable {self.name!r} needs a resistance, an inductance and a price of 0 or more."
            )


@dataclass(frozen=True)
class CableCatalogue:
    """Cable types, with the voltage and trench cost that go with them where those are known."""

    name: str
    types: tuple[CableType, ...]
    voltage_kv: float | None = None
    trench_cost_per_m: float | None = None

    def __post_init__(self) -> None:
        if not self.types:
            raise InputError(f"The cable catalogue {self.name!r} lists no cables.")
        require_positive(f"The voltage of {self.name}", self.voltage_kv)
        require_not_negative(f"The trench cost of {self.name}", self.trench_cost_per_m)


@dataclass(frozen=True)
class Electrical:
    """The collector system. `load_factor` is the root-mean-square current over the rated one."""

    cable_types: tuple[CableType, ...]
    voltage_kv: float
    power_factor: float = 1.0
    load_factor: float = 0.5
    frequency_hz: float = 50.0

    def __post_init__(self) -> None:
        if not self.cable_types:
            raise InputError("A collector system needs one or more cable types.")
        require_positive("The voltage in kV", self.voltage_kv)
        if not 0 < self.power_factor <= 1:
            raise InputError(f"The power factor is {self.power_factor}. Give above 0, up to 1.")
        require_not_negative("The load factor", self.load_factor)
        require_positive("The frequency in Hz", self.frequency_hz)

    @property
    def ohm_per_mh(self) -> float:
        """The reactance of an inductance."""
        return _OHM_PER_MH_AT_50_HZ * (self.frequency_hz / 50)

    def current_a(self, power_mw: float) -> float:
        return 1000 * power_mw / (math.sqrt(3) * self.voltage_kv * self.power_factor)


@dataclass(frozen=True)
class NetworkRules:
    """What a network must satisfy, and the methods that search for it.

    `max_per_feeder` counts per end of a ring, and `max_feeders` per substation.
    """

    topology: str = "branched"
    max_per_feeder: int | None = None
    max_feeders: int | None = None
    clearance_m: float = 10.0
    objective: str = "lifetime"
    method: str = "auto"
    substation_method: str = "auto"

    def __post_init__(self) -> None:
        require_choice("The topology", self.topology, choices.TOPOLOGIES)
        require_whole("The most turbines on a feeder", self.max_per_feeder, least=1)
        require_whole("The most feeders at a substation", self.max_feeders, least=1)
        require_not_negative("The clearance in metres", self.clearance_m)
        require_choice("The objective", self.objective, choices.CABLE_OBJECTIVES)
        require_choice("The cable method", self.method, choices.CABLE_METHODS)
        require_choice("The substation method", self.substation_method, choices.SUBSTATION_METHODS)


# A collector network, and the problem that it answers.


@dataclass(frozen=True, eq=False)
class RotorCircles:
    """The ground that rotors pass over: a centre and a radius for each."""

    xy: Floats
    radius_m: Floats

    def covers(self, xy: Floats) -> Flags:
        """Whether each position, in an array of shape (..., 2), is under any rotor."""
        offset_m = xy[..., None, :] - self.xy
        return np.asarray(((offset_m**2).sum(axis=-1) < self.radius_m**2).any(axis=-1))


class SitePull(Protocol):
    """What the sites of substations cost beyond their cables, in the money of the objective."""

    def cost(self, sites_xy: Floats) -> float: ...

    def anchors(self, sites_xy: Floats, substation: int) -> tuple[Floats, Floats]:
        """The points that pull on one site, and the cost of each metre towards each."""


@dataclass(frozen=True, eq=False)
class CollectorProblem:
    """Turbines to connect to given substations, or to a number that are to be sited.

    `rated_mw` has a value for each turbine. `power_moments_mw2[i, j]` is the mean product of two
    turbines' powers over the wind cases; without it, losses follow from the load factor.
    `rotors` are those that a sited substation stays out from under, and `pull` draws it aside.
    """

    turbines: Points
    rated_mw: Floats
    substations: Points | int
    electrical: Electrical
    economics: Economics
    rules: NetworkRules = field(default_factory=NetworkRules)
    site: Site | None = None
    obstacles: Geometry | None = None
    terrain: Terrain = field(default_factory=Terrain)
    power_moments_mw2: Floats | None = None
    rotors: RotorCircles | None = None
    pull: SitePull | None = None

    def __post_init__(self) -> None:
        count = len(self.turbines)
        is_usable = np.isfinite(self.rated_mw) & (self.rated_mw > 0)
        if self.rated_mw.shape != (count,) or not is_usable.all():
            raise InputError("Give a rated power above 0 MW for each turbine.")
        if self.power_moments_mw2 is not None and self.power_moments_mw2.shape != (count, count):
            raise InputError("Give a mean product of powers for each pair of turbines, or none.")
        require_whole("The number of substations", self.substation_count, least=1)

    @property
    def substation_count(self) -> int:
        return len(self.substations) if isinstance(self.substations, Points) else self.substations


@dataclass(frozen=True, eq=False)
class Cable:
    """One run, drawn from `from_id` to `to_id`, which is nearer the substation.

    `kind` is feeder (ends at a substation), branch, link (a ring's normally open section), main or
    service. `turbines` is the number carried in normal service. `current_a` is the total over all
    circuits at rated power; `loading` is the worst current, after a fault for a ring, over the
    rating; `voltage_pu` is at the far end. Losses are per year.
    """

    from_id: str
    to_id: str
    kind: str
    route: Floats
    length_m: float
    cable_type: CableType
    circuits: int
    turbines: int
    current_a: float
    loading: float
    voltage_pu: float
    loss_mwh: float
    reactive_mvarh: float
    capex: float

    def __post_init__(self) -> None:
        require_choice("A cable's kind", self.kind, choices.CABLE_KINDS)
        if self.route.shape[1:] != (2,) or len(self.route) < 2:
            raise InputError("A cable's route needs two or more points, each with x and y.")
        require_whole("A cable's number of circuits", self.circuits, least=1)
        require_whole("The number of turbines on a cable", self.turbines, least=0)
        require_not_negative("A cable's length", self.length_m)
        require_not_negative("A cable's yearly loss", self.loss_mwh)
        require_not_negative("A cable's cost", self.capex)


@dataclass(frozen=True, eq=False)
class Network:
    """Substations and priced cables. `substation_of` and `feeder_of` name each turbine's own.

    `gap` is the proven distance from the optimum, as a fraction, or None without a proof.
    `max_per_feeder` is the limit that applied. `leaves_site` is set where a cable does.
    """

    topology: str
    substations: Points
    junctions: Points
    cables: tuple[Cable, ...]
    substation_of: tuple[str, ...]
    feeder_of: tuple[str, ...]
    max_per_feeder: int | None = None
    gap: float | None = None
    leaves_site: bool = False

    def __post_init__(self) -> None:
        require_choice("The topology", self.topology, choices.TOPOLOGIES)
        if len(self.substation_of) != len(self.feeder_of):
            raise InputError("A network needs a substation and a feeder for each turbine.")
        require_whole("The most turbines on a feeder", self.max_per_feeder, least=1)
        require_not_negative("The gap to the best possible network", self.gap)

    @property
    def length_m(self) -> float:
        return sum(cable.length_m for cable in self.cables)

    @property
    def capex(self) -> float:
        return sum(cable.capex for cable in self.cables)

    @property
    def loss_mwh(self) -> float:
        return sum(cable.loss_mwh for cable in self.cables)

    @property
    def reactive_mvarh(self) -> float:
        return sum(cable.reactive_mvarh for cable in self.cables)

    def lifetime_cost(self, economics: Economics) -> float:
        """Trench and cable, and the present value of the losses."""
        return self.capex + economics.loss_cost(self.loss_mwh, self.reactive_mvarh)
