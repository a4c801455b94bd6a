"""The setting of a farm, on land or at sea, and the defaults that follow from it."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.catalogue.tables import DefaultPrices, default_prices
from geowind.model.economics import Foundations

LAND_CABLES = "xlpe-33kv"
_LEAST_MW_FOR_66_KV = 5.0
"""Of larger turbines, a 33 kV feeder would carry fewer than eight."""
_HIGHEST_KV_OF_33_KV_CABLES = 36.0


@dataclass(frozen=True)
class FarmSetting:
    """`name` is onshore or offshore, and says whose defaults apply.

    A farm that `is_at_sea` may still have the land's, as older project files do. With
    `has_depths`, the DEM is its sea bed. `cable_types` names the catalogue of a job that gave none.
    """

    name: str = "onshore"
    is_at_sea: bool = False
    has_depths: bool = False
    foundations: Foundations | None = None
    cable_types: str | None = None

    @property
    def is_offshore(self) -> bool:
        return self.name == "offshore"

    @property
    def prices(self) -> DefaultPrices:
        return default_prices(self.name)

    def cables_for(self, rated_mw: float, voltage_kv: float | None) -> str:
        """The built-in catalogue that suits the voltage, if that is given, or else the turbine."""
        if not self.is_offshore:
            return LAND_CABLES
        if voltage_kv is None:
            needs_66_kv = rated_mw >= _LEAST_MW_FOR_66_KV
        else:
            needs_66_kv = voltage_kv > _HIGHEST_KV_OF_33_KV_CABLES
        return "submarine-66kv" if needs_66_kv else "submarine-33kv"
