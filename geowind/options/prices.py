"""Finds prices that cannot all be in one currency and in the units that the options ask for.

Any currency is allowed, so no price is wrong by itself. But each has a usual range in euros, and
so fits only some exchange rates. Two prices contradict each other if no rate comes near both.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from geowind.options.settings import Settings

_TOLERATED_FACTOR = 5.0
"""How far apart two prices may be, beyond the ends of their usual ranges."""


@dataclass(frozen=True)
class _Price:
    name: str
    unit: str
    value: float | None
    usual_low_eur: float
    usual_high_eur: float

    def __str__(self) -> str:
        return f"{self.name} ({self.value:,.10g} {self.unit})"

    @property
    def least_rate(self) -> float:
        """The fewest units of the currency to a euro at which the price is usual."""
        return (self.value or 0.0) / self.usual_high_eur

    @property
    def most_rate(self) -> float:
        return (self.value or 0.0) / self.usual_low_eur


def price_warnings(settings: Settings, cable_prices_per_m: Sequence[float]) -> list[str]:
    """A warning of the two prices that agree least, if need be. A price of 0 is left out."""
    prices = [price for price in _prices_used(settings, cable_prices_per_m) if price.value]
    if not prices:
        return []
    dearest = max(prices, key=lambda price: price.least_rate)
    cheapest = min(prices, key=lambda price: price.most_rate)
    if dearest.least_rate <= _TOLERATED_FACTOR * cheapest.most_rate:
        return []
    return [
        f"{dearest} is far too high beside {cheapest}. Check their units, and that all prices are "
        "in one currency: the defaults and the bundled cables are in euros."
    ]


def _prices_used(settings: Settings, cable_prices_per_m: Sequence[float]) -> list[_Price]:
    """The ranges are wide, round figures that span farms on land and at sea."""
    dearest_cable = max(cable_prices_per_m, default=None)
    prices = [
        _Price("--energy-price", "per MWh", settings.energy_price, 20, 300),
        _Price("--trench-cost", "per metre", settings.trench_cost, 5, 1000),
        _Price("--cable-types", "per metre", dearest_cable, 3, 2000),
    ]
    if settings.roads is not None:
        prices.append(_Price("--track-cost", "per metre", settings.track_cost, 15, 600))
    if settings.grid_connection is not None:
        prices.append(_Price("--grid-line-cost", "per metre", settings.grid_line_cost, 40, 6000))
    if settings.command.places_turbines:
        prices += [
            _Price("--turbine-cost", "per kW", settings.turbine_cost, 500, 6000),
            _Price("--opex", "per kW and year", settings.opex, 10, 150),
            _Price("--substation-cost", "each", settings.substation_cost, 2e4, 3e8),
        ]
    return prices
