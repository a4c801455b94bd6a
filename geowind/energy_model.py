"""The public fast path: one turbine type, one climate, many layouts."""

from __future__ import annotations

from numbers import Real

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pandas import DataFrame

from geowind.energy.climate import Climate
from geowind.energy.farm import GWH_PER_KW, FarmEnergy
from geowind.energy.turbulence import GivenTurbulence
from geowind.errors import InputError, warn
from geowind.frame import LOCAL, Frame, metres_per_unit
from geowind.model.arrays import Floats
from geowind.model.terrain import FARMLAND_ROUGHNESS_M, WATER_ROUGHNESS_M, Terrain
from geowind.model.turbine import TurbineType
from geowind.model.wind import Wind
from geowind.options.declare import Layer
from geowind.options.in_memory import TableSource, holds_shapes
from geowind.readers.equipment.turbines import read_turbine_type
from geowind.readers.gis.geometry_tables import has_geometry
from geowind.readers.gis.points import single_points
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.tables.table import Header
from geowind.readers.wind.climate import read_wind


class EnergyModel:
    """Scores many layouts quickly, on flat ground of one roughness.

    Parameters
    ----------
    turbine_type
        What `read_turbine_type` returns, or what it takes. A table must then state the sizes.
    wind
        What `read_wind` returns, or what it takes. Wind that states no height is taken to be at
        hub height.
    wake
        The name of a wake model, such as "jensen" or "niayifar". docs/wakes.md describes them all.
    wake_decay
        How fast wakes widen. By default it follows from the turbulence. "niayifar" and
        "turbopark" have none.
    turbulence
        The mean ambient turbulence intensity at the hub, such as 0.07. By default it follows from
        the roughness.
    roughness
        The roughness length in metres: 0.03 for open farmland, 0.0002 at sea.
    """

    def __init__(
        self,
        *,
        turbine_type: TurbineType | TableSource,
        wind: Wind | TableSource,
        wake: str = "jensen",
        wake_decay: float | None = None,
        roughness: float = FARMLAND_ROUGHNESS_M,
        turbulence: float | None = None,
    ) -> None:
        if not isinstance(turbine_type, TurbineType):
            turbine_type = read_turbine_type(turbine_type)
        if not isinstance(wind, Wind):
            wind = read_wind(wind, hub_height_m=turbine_type.hub_height_m)
        climate = Climate(
            wind,
            Terrain(roughness or WATER_ROUGHNESS_M),
            hub_height_m=turbine_type.hub_height_m,
            reference_xy=np.zeros((1, 2)),
        )
        self._turbine_type = turbine_type
        if isinstance(turbulence, bool) or not isinstance(turbulence, Real | None):
            raise InputError(f"The turbulence is {turbulence!r}. Give one number, such as 0.07.")
        ambient = None if turbulence is None else GivenTurbulence(float(turbulence))
        self._energy = FarmEnergy(climate, wake=wake, wake_decay=wake_decay, turbulence=ambient)
        if wake_decay is not None and self._energy.model.decay_is_turbulence:
            warn(f"wake_decay has no effect on {wake}, which follows the turbulence.")
        elif ambient and (wake_decay is not None or not self._energy.model.uses_roughness):
            warn(f"turbulence has no effect on {wake} with a fixed wake decay.")

    def waked_gwh(self, xy: ArrayLike | Layer) -> float:
        """The farm's yearly energy after wakes, for an (n, 2) array of metres east and north.

        A DataFrame or shapely points will do too, at some milliseconds more for each call. Points
        that state a CRS are measured on its map, or in UTM if that is not true to scale.
        """
        return float(self._energy.waked_gwh(_positions(xy), self._turbine_type).sum())

    def gross_gwh(self, xy: ArrayLike | Layer) -> float:
        """The same farm's yearly energy without wakes."""
        positions = _positions(xy)
        flow = self._energy.flow(positions, (self._turbine_type,) * len(positions))
        return float(flow.unwaked().mean_kw().sum()) * GWH_PER_KW


def _positions(xy: ArrayLike | Layer) -> Floats:
    remedy = "Give an (n, 2) array of finite metres east and north, with n of 1 or more."
    if _is_layer(xy):
        xy = _on_map_m(xy)
    try:
        positions = np.asarray(xy, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The positions are not numbers. {remedy}") from error
    if positions.ndim != 2 or positions.shape[1] != 2 or not len(positions):
        raise InputError(f"The positions have the shape {positions.shape}. {remedy}")
    if not np.isfinite(positions).all():
        raise InputError(f"A position is missing or infinite. {remedy}")
    if 0 < np.ptp(positions, axis=0).max() < 1:
        warn("All the positions lie within a metre of each other. Give metres, and not degrees.")
    return positions


def _is_layer(xy: ArrayLike | Layer) -> bool:
    """Whether the positions need reading. Two columns with no known names are x and then y."""
    if isinstance(xy, DataFrame):
        names = list(map(str, xy.columns))
        return names != ["x", "y"] and (len(names) != 2 or has_geometry(Header.of("", names)))
    return isinstance(xy, shapely.Geometry) or holds_shapes(xy)


def _on_map_m(layer: Layer) -> Floats:
    points = single_points(LayerReader(LOCAL).read(layer, "turbines")).table.geometry
    frame = Frame.around(points)
    if frame.out_crs is None:
        return np.asarray(shapely.get_coordinates(points))
    on_map = shapely.get_coordinates(frame.to_crs(points, frame.out_crs))
    return np.asarray(on_map * metres_per_unit(frame.out_crs))
