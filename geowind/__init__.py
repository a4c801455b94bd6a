"""Wind farm design from GIS data.

The names in `__all__` are the public interface. Each is imported when first used, so that
importing geowind, and asking its command line for help, stay quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geowind.errors import GeowindError, GeowindWarning, InputError

if TYPE_CHECKING:
    from geowind.batch.result import BatchResult
    from geowind.energy_model import EnergyModel
    from geowind.farm import Farm, open_farm
    from geowind.readers.equipment.turbines import read_turbine_type
    from geowind.readers.wind.climate import read_wind
    from geowind.results.comparison import Comparison
    from geowind.signatures import (
        assess_farm,
        assess_site,
        compare_results,
        design_farm,
        design_sites,
        estimate_energy,
        place_turbines,
        route_cables,
        run_project,
        update_result,
    )
    from geowind.writers.result import Result

__version__ = "0.1.0"

__all__ = [
    "BatchResult",
    "Comparison",
    "EnergyModel",
    "Farm",
    "GeowindError",
    "GeowindWarning",
    "InputError",
    "Result",
    "assess_farm",
    "assess_site",
    "compare_results",
    "design_farm",
    "design_sites",
    "estimate_energy",
    "open_farm",
    "place_turbines",
    "read_turbine_type",
    "read_wind",
    "route_cables",
    "run_project",
    "update_result",
]

_HOMES = {
    "BatchResult": "batch.result",
    "Comparison": "results.comparison",
    "EnergyModel": "energy_model",
    "Farm": "farm",
    "Result": "writers.result",
    "open_farm": "farm",
    "read_turbine_type": "readers.equipment.turbines",
    "read_wind": "readers.wind.climate",
}


def _public(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'geowind' has no attribute {name!r}")
    return getattr(import_module(f"geowind.{_HOMES.get(name, 'api')}"), name)


# A type checker that saw this would take any misspelt name for a public one.
if not TYPE_CHECKING:
    __getattr__ = _public


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
