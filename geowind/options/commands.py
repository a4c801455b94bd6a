"""The commands, each declared once.

A command's record says what it does, and from that follow its options, its search and its
products. Code asks the record, and never tests a command's name.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from geowind.errors import InputError, suggestion
from geowind.model import choices


@dataclass(frozen=True)
class Command:
    """What a command does.

    Attributes
    ----------
    title : str
        Heads the maps and the report, unless the user gives one.
    objectives : tuple of str
        What its search can optimise. The first is the default.
    only_checks : bool
        It holds turbines against the rules and the receptors, and needs only their sizes.
    for_each_site : Command, optional
        The command that it runs on every feature of the site layer.
    layers_file : str
        The GeoPackage that it writes.
    """

    name: str
    title: str
    help: str
    places_turbines: bool = False
    is_given_turbines: bool = False
    lays_cables: bool = False
    only_checks: bool = False
    objectives: tuple[str, ...] = ()
    for_each_site: Command | None = None
    layers_file: str = "design.gpkg"

    @property
    def has_turbines(self) -> bool:
        return self.places_turbines or self.is_given_turbines

    @property
    def has_wakes(self) -> bool:
        return self.has_turbines and not self.only_checks

    @property
    def only_yields(self) -> bool:
        """Whether it works out the energy of given turbines, and searches for nothing."""
        return self.has_wakes and not self.objectives


DESIGN = Command(
    "design",
    "Wind farm design",
    "Place turbines, substations and cables together on a site.",
    places_turbines=True,
    lays_cables=True,
    objectives=choices.FARM_OBJECTIVES,
)
LAYOUT = Command(
    "layout",
    "Turbine layout",
    "Place turbines on a site, without cables.",
    places_turbines=True,
    objectives=choices.LAYOUT_OBJECTIVES,
)
CABLES = Command(
    "cables",
    "Collector network",
    "Design the collector network for given turbines.",
    is_given_turbines=True,
    lays_cables=True,
    objectives=choices.CABLE_OBJECTIVES,
)
ENERGY = Command(
    "energy",
    "Energy yield",
    "Work out the yearly energy of given turbines.",
    is_given_turbines=True,
)
BATCH = Command(
    "batch",
    "Wind farm sites",
    "Design every feature of a site layer, and rank the sites.",
    places_turbines=True,
    lays_cables=True,
    objectives=choices.FARM_OBJECTIVES,
    for_each_site=DESIGN,
    layers_file="overview.gpkg",
)
SITE = Command(
    "site", "Site appraisal", "Map a site's buildable land and its wind, before any turbine."
)
ASSESS = Command(
    "assess",
    "Layout assessment",
    "Check given turbines against the rules and the neighbours.",
    is_given_turbines=True,
    only_checks=True,
)

COMMANDS = {
    command.name: command for command in (DESIGN, LAYOUT, CABLES, ENERGY, BATCH, SITE, ASSESS)
}
"""The commands that read a site, and that a project file may name."""

COMPARE = Command(
    "compare",
    "Comparison",
    "Set results side by side, and each against the first.",
    layers_file="comparison.gpkg",
)


def command_named(name: str) -> Command:
    if name not in COMMANDS:
        raise InputError(
            f"There is no command {name!r}.{suggestion(name, COMMANDS)} "
            f"Choose from {', '.join(COMMANDS)}."
        )
    return COMMANDS[name]


def _those(test: Callable[[Command], object]) -> tuple[Command, ...]:
    return tuple(filter(test, COMMANDS.values()))


# The groups in which options are offered.
EVERY = tuple(COMMANDS.values())
PLACING = _those(lambda command: command.places_turbines)
PLACING_ON_ONE_SITE = tuple(command for command in PLACING if not command.for_each_site)
GIVEN = _those(lambda command: command.is_given_turbines)
WIRING = _those(lambda command: command.lays_cables)
DESIGNING = tuple(command for command in PLACING if command.lays_cables)
SEARCHING = _those(lambda command: command.objectives)
WITH_TURBINES = _those(lambda command: command.has_turbines)
WITH_WIND = _those(lambda command: not command.only_checks)
WITH_WAKES = _those(lambda command: command.has_wakes)
