"""A site that is ready for any layout: its input, and the models and prices that follow from it."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import shapely
from pandas import DataFrame

from geowind.design.problem import DesignProblem, Wiring
from geowind.design.works import CivilWorks
from geowind.energy.climate import Climate
from geowind.energy.farm import FarmEnergy
from geowind.energy.turbulence import AmbientTurbulence
from geowind.errors import InputError, collect_warnings, warn
from geowind.model.civil import Access, GridConnection
from geowind.model.design import share_left
from geowind.model.economics import Economics
from geowind.model.layout import NO_TURBINES, Count, Layout, LayoutRules, Points, Spacing
from geowind.model.network import CollectorProblem, Electrical, NetworkRules
from geowind.model.site import Site
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases, WindRose
from geowind.options.settings import Settings
from geowind.prepared.climate import ambient_turbulence_of, job_climate, turbulence_for_wakes
from geowind.prepared.inputs import SiteInputs
from geowind.rules.land import OverhangRule
from geowind.rules.receptors import ReceptorRule
from geowind.rules.rule import Rule

_TRENCH_COST_PER_M = 40.0
"""For a catalogue that states none: a round figure for a trench on land."""
_NEXT_VOLTAGE_CLASS = 1.7
_RATING_TOLERANCE = 0.05  # A curve often tops its nameplate by a few per cent.

Given = TypeVar("Given")


@dataclass(frozen=True, eq=False)
class PreparedSite:
    """What the readers make of a job. Searches and evaluations take all that they need from it.

    Each model is built when it is first asked for, and kept. So a job builds only what it uses,
    and a second layout costs only its own evaluation. All is in memory, so a computer without the
    files can use it. `warnings` are what the readers said.
    """

    settings: Settings
    inputs: SiteInputs
    warnings: tuple[str, ...] = ()

    @property
    def _fixed(self) -> Layout:
        return self.inputs.fixed or NO_TURBINES

    @property
    def given(self) -> Layout:
        """The turbines whose places the user gave: the whole layout, or the fixed ones."""
        return self.inputs.turbines or self._fixed

    def with_models_built(self) -> PreparedSite:
        """The site with every model that an evaluation needs, and with what was said of them."""
        with collect_warnings() as said:
            if self.inputs.wind is not None:
                _ = self.energy
            if self.settings.command.lays_cables:
                _ = self.wiring
            _ = self.works
        return self._sharing_models(warnings=(*self.warnings, *said))

    def with_turbines(self, layout: Layout, table: DataFrame | None) -> PreparedSite:
        """The same site, with these as the given turbines and `table` as their user's columns.

        They must be of the types that it was prepared for, and within `inputs.valid_area`.
        """
        inputs = replace(self.inputs, turbine_table=table)
        if not self.settings.command.places_turbines:
            return self._sharing_models(inputs=replace(inputs, turbines=layout))
        settings = replace(self.settings, count=(len(layout), len(layout)))
        return self._sharing_models(settings=settings, inputs=replace(inputs, fixed=layout))

    def _sharing_models(self, **changes: Any) -> PreparedSite:
        """As `replace`, which would leave the models to be built again."""
        site = copy(self)
        vars(site).update(changes)
        return site

    @cached_property
    def turbine_types(self) -> tuple[TurbineType, ...]:
        """The type of each given turbine, or the one type to be placed. Empty if unknown."""
        if self.inputs.turbines is not None:
            return self.inputs.turbines.types
        if not self.settings.command.has_turbines and self.inputs.turbine_type is None:
            return ()
        return (_needed(self.inputs.turbine_type, "--turbine-type"),)

    @cached_property
    def climate(self) -> Climate:
        if self.settings.command.has_turbines:
            _needed(self.turbine_types or None, "--turbine-type")
        hubs_m = [kind.hub_height_m for kind in (*self.turbine_types, *self._fixed.types)]
        return job_climate(self.settings, self.inputs, hubs_m)

    @cached_property
    def ambient_turbulence(self) -> AmbientTurbulence:
        return ambient_turbulence_of(self.settings, self.inputs)

    @cached_property
    def energy(self) -> FarmEnergy:
        settings = self.settings
        return FarmEnergy(
            self.climate,
            wake=settings.wake,
            wake_decay=settings.wake_decay,
            turbulence=turbulence_for_wakes(settings, self.ambient_turbulence),
            neighbours=self.inputs.neighbours,
            thin_air_aloft=settings.air_density is None,
        )

    @cached_property
    def wiring(self) -> Wiring:
        settings = self.settings
        catalogue = _needed(self.inputs.cables, "--cable-types")
        voltage_kv = _first(settings.voltage_kv, catalogue.voltage_kv)
        if voltage_kv is None:
            raise InputError(f"The cables in {catalogue.name} state no voltage. Give --voltage-kv.")
        if catalogue.voltage_kv and voltage_kv > _NEXT_VOLTAGE_CLASS * catalogue.voltage_kv:
            warn(f"The cables in {catalogue.name} may not be insulated for {voltage_kv:g} kV.")
        rules = NetworkRules(
            topology=settings.topology,
            max_per_feeder=settings.max_per_feeder,
            max_feeders=settings.max_feeders,
            clearance_m=settings.clearance,
            objective="lifetime" if settings.command.places_turbines else str(settings.objective),
            method=settings.cable_method,
            substation_method=settings.substation_method,
        )
        rated_mw = self._rated_mw()
        return Wiring(
            substations=self.inputs.substations,
            electrical=Electrical(
                catalogue.types,
                voltage_kv,
                settings.power_factor,
                settings.load_factor,
                settings.frequency_hz,
            ),
            economics=self._economics(catalogue.trench_cost_per_m),
            rules=rules,
            rated_mw=rated_mw,
            obstacles=self.inputs.obstacles,
            rates_by_type=settings.rated_mw is None,
            rotor_diameter_m=settings.rotor_diameter,
            neighbours=self.inputs.neighbours,
        )

    def _economics(self, catalogues_trench_cost: float | None) -> Economics:
        settings = self.settings
        setting = self.inputs.setting
        usual = setting.prices
        has_own_substations = settings.substation_cost is not None
        return Economics(
            turbine_cost_per_kw=_first(settings.turbine_cost, usual.turbine_cost_per_kw),
            opex_per_kw_year=_first(settings.opex, usual.opex_per_kw_year),
            substation_cost=_first(settings.substation_cost, usual.substation_cost),
            trench_cost_per_m=_first(
                settings.trench_cost, catalogues_trench_cost, _TRENCH_COST_PER_M
            ),
            energy_price_per_mwh=settings.energy_price,
            reactive_price_per_mvarh=_first(settings.reactive_price, settings.energy_price / 2),
            lifetime_years=settings.lifetime_years,
            discount_rate=settings.discount_rate,
            substation_cost_per_kw=0.0 if has_own_substations else usual.substation_cost_per_kw,
            foundations=setting.foundations,
            sold_share=share_left(loss.fraction for loss in self.inputs.losses),
        )

    @cached_property
    def works(self) -> CivilWorks | None:
        """None for a job that has neither roads nor a grid connection."""
        settings = self.settings
        inputs = self.inputs
        if inputs.roads is None and inputs.grid is None:
            return None
        access = None
        if inputs.roads is not None:
            if inputs.setting.is_offshore:
                raise InputError(
                    "--roads cannot be used offshore, where no lorry track can be laid. Leave it "
                    "out, or give --setting onshore if the farm is on land."
                )
            access = Access(
                inputs.roads, settings.track_cost, settings.max_gradient, settings.turning_radius
            )
        connection = None
        if inputs.grid is not None:
            usual = inputs.setting.usual_line
            cost_per_m = _first(settings.grid_line_cost, usual.cost_per_m)
            voltage_kv = settings.grid_voltage_kv or usual.voltage_kv
            connection = GridConnection(inputs.grid, cost_per_m=cost_per_m, voltage_kv=voltage_kv)
        groups = (inputs.turbines, inputs.fixed, inputs.substations)
        shapes = [shapely.multipoints(group.xy) for group in groups if isinstance(group, Points)]
        shapes += [inputs.site.boundary] if inputs.site else []
        return CivilWorks(
            extent=shapely.GeometryCollection(shapes),
            terrain=replace(inputs.terrain, elevation_m=inputs.track_ground_m),
            site=inputs.site,
            obstacles=inputs.obstacles,
            access=access,
            connection=connection,
            shared_trench=settings.shared_trench,
        )

    def design(self, *, wired: bool) -> DesignProblem:
        settings = self.settings
        rules = LayoutRules(
            count=Count(*_needed(settings.count, "--count")),
            spacing=Spacing(*_needed(settings.spacing, "--spacing")),
            pattern=settings.pattern,
            cell_size_m=settings.cell_size,
            method=settings.layout_method,
        )
        if settings.cell_size is not None and settings.pattern != "cells":
            warn("--cell-size has no effect without --pattern cells.")
        site = _needed(self.inputs.site, "--site")
        return DesignProblem(
            site=site,
            turbine_type=self.turbine_types[0],
            energy=self.energy,
            rules=rules,
            objective=_needed(settings.objective, "--objective"),
            mode=settings.mode,
            wiring=self.wiring if wired else None,
            further_rules=tuple(self._further_rules(site, rules.count)),
            fixed=self._fixed,
            works=self.works,
        )

    def collector(self, layout: Layout) -> CollectorProblem:
        return self.wiring.collector_problem(layout, self.inputs.site, self.inputs.terrain)

    def _further_rules(self, site: Site, count: Count) -> Iterator[Rule]:
        kind = self.turbine_types[0]
        if self.settings.blades_inside:
            yield OverhangRule(site, kind.rotor_diameter_m)
        if self.inputs.impact_model is not None:
            yield ReceptorRule(self.inputs.impact_model, site, kind, count.most - len(self._fixed))

    def derived_settings(self, layout: Layout) -> dict[str, Any]:
        """The values taken for options whose default depends on the input, or on the result."""
        values: dict[str, Any] = {}
        if len({(kind.hub_height_m, kind.rotor_diameter_m) for kind in self.turbine_types}) == 1:
            values["hub_height"] = self.turbine_types[0].hub_height_m
            values["rotor_diameter"] = self.turbine_types[0].rotor_diameter_m
        if self.inputs.wind is not None:
            values["roughness"] = self.inputs.terrain.roughness_m
            if len(layout):
                density = self.energy.air_density(layout.xy, layout.types)
                values["air_density"] = density or self.inputs.air_density
            else:
                values["hub_height"] = self.climate.hub_height_m
            if isinstance(wind := self.climate.wind, WindRose | WindCases):
                values["wind_height"] = wind.height_m
                values["wind_roughness"] = self.climate.source_z0_m
        if self.settings.command.lays_cables:
            values |= self._defaults_of_the_wiring(layout)
        if self.works and (connection := self.works.connection):
            values["grid_line_cost"] = connection.cost_per_m
            values["grid_voltage_kv"] = connection.voltage_kv
        values = {
            name: value for name, value in values.items() if getattr(self.settings, name) is None
        }
        if self.settings.setting == "auto":
            values["setting"] = self.inputs.setting.name
        return values

    def _defaults_of_the_wiring(self, layout: Layout) -> dict[str, Any]:
        wiring = self.wiring
        prices = wiring.economics
        stations = wiring.substations
        capacity_kw = 1000 * float(wiring.ratings_mw(layout.types, len(layout)).sum())
        kw_each = capacity_kw / (stations if isinstance(stations, int) else len(stations))
        return {
            "rated_mw": wiring.rated_mw,
            "voltage_kv": wiring.electrical.voltage_kv,
            "trench_cost": prices.trench_cost_per_m,
            "reactive_price": prices.reactive_price_per_mvarh,
            "cable_types": self.inputs.setting.cable_types,
            "turbine_cost": prices.turbine_cost_per_kw,
            "opex": prices.opex_per_kw_year,
            "substation_cost": prices.substation_cost
            + round(prices.substation_cost_per_kw * kw_each),
            "foundation": prices.foundations and prices.foundations.name,
        }

    def _rated_mw(self) -> float:
        """A rating that the user gave is used, even where the power curve says otherwise."""
        curve_mw = max((kind.rated_mw for kind in self.turbine_types), default=0)
        rated_mw = self.settings.rated_mw or curve_mw
        if not rated_mw:
            raise InputError("Cables are sized by power. Give --rated-mw or --turbine-type.")
        if curve_mw and abs(rated_mw / curve_mw - 1) > _RATING_TOLERANCE:
            is_low = rated_mw < curve_mw
            cables = "overloaded in strong wind" if is_low else "larger than they need be"
            warn(
                f"--rated-mw is {rated_mw:g}, but the power curve reaches {curve_mw:g} MW. The "
                "energy follows the curve, and the cables and costs follow --rated-mw, so the "
                f"cables may be {cables}. Leave --rated-mw out to use the curve's."
            )
        return rated_mw


def _needed(value: Given | None, flag: str) -> Given:
    if value is None:
        raise InputError(f"This job needs {flag}.")
    return value


def _first(*values: float | None) -> Any:
    return next((value for value in values if value is not None), None)
