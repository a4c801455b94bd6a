"""Turbine types: built in, or from the maker's file."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geowind.catalogue.tables import DESIGN_CT, estimated_ct, least_ct, turbine_type
from geowind.errors import InputError, collect_warnings, some_of, warn
from geowind.model.arrays import Floats
from geowind.model.turbine import STANDARD_AIR_DENSITY, TurbineType
from geowind.options.in_memory import TableSource, as_table
from geowind.options.inputs import TURBINE_TYPES
from geowind.readers.equipment.curves import KW_PER_UNIT, StatedCurves, read_stated_curves
from geowind.readers.files import catalogue_name, find_source, naming
from geowind.readings import note_reading

_BETZ_LIMIT = 16 / 27
_LEAST_USUAL_CP = 0.08
_BELIEVABLE_CP = (0.01, 10.0)
"""Beyond these power coefficients, a curve and a rotor cannot be of one turbine."""
_RATING_TOLERANCE = 0.1
_ROTOR_TOLERANCE = 0.02
_THRUST_TOLERANCE = 0.1
_TIP_CLEARANCE_M = 30.0
_STEP_MPS = 1e-6


def read_turbine_type(
    name_or_path: TableSource | TurbineType,
    *,
    hub_height_m: float | None = None,
    rotor_diameter_m: float | None = None,
    air_density: float = STANDARD_AIR_DENSITY,
    encoding: str | None = None,
) -> TurbineType:
    """Read a turbine type.

    Parameters
    ----------
    name_or_path
        A built-in type such as "v80", a .wtg or .pow file, or a DataFrame, CSV or xlsx table with
        the columns `speed_mps`, `power_kw` and `ct`.
    hub_height_m, rotor_diameter_m
        Sizes that replace the type's own.
    air_density
        The density in kg/m3 that the curves are corrected to. A job makes its own correction, and
        takes a type that it is handed to be for 1.225 kg/m3.
    encoding
        The code page of a file that is not in Unicode.
    """
    if isinstance(name_or_path, TurbineType):
        turbine = name_or_path
        known = (turbine.table, *turbine.maker_tables)
        if any(one.air_density != STANDARD_AIR_DENSITY for one in known):
            turbine = replace(turbine, air_density=STANDARD_AIR_DENSITY, maker_tables=())
        turbine = _resized(turbine, hub_height_m, rotor_diameter_m).at_air_density(air_density)
    else:
        given = as_table(name_or_path, "turbine_type")
        turbine = _read(given, hub_height_m, rotor_diameter_m, air_density, encoding)
    note_reading(
        height_m=turbine.hub_height_m,
        check=f"{turbine.rated_mw:.4g} MW from a {turbine.rotor_diameter_m:.4g} m rotor",
    )
    return turbine


def _read(
    given: TableSource,
    hub_m: float | None,
    rotor_m: float | None,
    density: float,
    encoding: str | None,
) -> TurbineType:
    """The type in air of `density`. It keeps every sound table, for use in other air."""
    if name := catalogue_name(given, TURBINE_TYPES, "turbine type"):
        note_reading(form="built-in type")
        built_in = turbine_type(name)
        turbine = _resized(built_in, hub_m, rotor_m)
        _warn_of_other_rotor(name, built_in.rotor_diameter_m, rotor_m)
        return turbine.at_air_density(density)
    source = find_source(given)
    label = source.label
    tables = read_stated_curves(source, density, encoding)
    nearest = min(tables, key=lambda curves: abs(curves.air_density - density))
    with naming(label):
        turbine = _from_curves(label, nearest, hub_m, rotor_m)
        _warn_of_other_rotor(label, nearest.rotor_diameter_m, rotor_m)
        if len(tables) > 1:
            note_reading(layer=f"the curves for {nearest.air_density:g} kg/m3")
        sound = []
        for curves in tables:
            with collect_warnings(), suppress(InputError):
                sound.append(_from_curves(label, curves, hub_m, turbine.rotor_diameter_m).table)
        return replace(turbine, maker_tables=tuple(sound)).at_air_density(density)


def _warn_of_other_rotor(label: str, own_m: float | None, given_m: float | None) -> None:
    """A diameter that was meant for another type may be left in a project file."""
    if own_m and given_m and abs(given_m / own_m - 1) > _ROTOR_TOLERANCE:
        warn(
            f"{label} has a rotor of {own_m:g} m, but {given_m:g} m was used as given, with the "
            "same curves. Check --rotor-diameter."
        )


def _resized(turbine: TurbineType, hub_m: float | None, rotor_m: float | None) -> TurbineType:
    if hub_m is None and rotor_m is None:
        return turbine
    if rotor_m is not None and rotor_m > 0 and rotor_m != turbine.rotor_diameter_m:
        curves = StatedCurves(turbine.name, turbine.speed_mps, turbine.power_kw, kw_per_unit=1.0)
        with naming(turbine.name):
            _kw_per_unit(turbine.name, curves, rotor_m)
    return replace(
        turbine,
        hub_height_m=turbine.hub_height_m if hub_m is None else hub_m,
        rotor_diameter_m=turbine.rotor_diameter_m if rotor_m is None else rotor_m,
    )


def _from_curves(
    label: str, curves: StatedCurves, hub_m: float | None, rotor_m: float | None
) -> TurbineType:
    curves = _in_order(curves)
    if curves.power.min() < 0:
        warn(f"{label}: powers below 0 were taken as 0.")
    if curves.speed_mps[-1] < 15 and curves.power[-1] > 0:
        warn(f"{label} ends at {curves.speed_mps[-1]:g} m/s, and the turbine stops above that.")
    if rotor_m is None:
        rotor_m = curves.rotor_diameter_m or _rotor_from_cp(label, curves)
    if not 0.1 <= rotor_m <= 1000:
        raise InputError(f"The rotor diameter is {rotor_m:g} m. Give --rotor-diameter in metres.")
    if hub_m is None:
        hub_m = curves.hub_height_m
    if hub_m is None:
        hub_m = rotor_m / 2 + _TIP_CLEARANCE_M
        warn(f"{label} states no hub height, so {hub_m:g} m was assumed. Give --hub-height.")
    power_kw = np.maximum(curves.power, 0) * _kw_per_unit(label, curves, rotor_m)
    if curves.rated_kw and abs(power_kw.max() / curves.rated_kw - 1) > _RATING_TOLERANCE:
        warn(
            f"{label} states a rated power of {curves.rated_kw:,.6g} kW, but its curve reaches "
            f"{power_kw.max():,.6g} kW. The curve was used."
        )
    if curves.thrust_n is not None:
        curves = replace(curves, ct=curves.thrust_n / _wind_force_n(curves, rotor_m))
    ct = _thrust(label, curves, power_kw)
    _warn_of_weak_thrust(label, curves, power_kw, ct, rotor_m)
    return TurbineType(
        curves.name, rotor_m, hub_m, curves.speed_mps, power_kw, ct, air_density=curves.air_density
    )


def _in_order(curves: StatedCurves) -> StatedCurves:
    """Rising speeds, each once. A speed listed with and without power is a step in the curve."""
    speed = curves.speed_mps
    power = curves.power
    if len(speed) < 2 or not 0 < power.max() < 1e12:
        raise InputError("The curve needs two or more wind speeds, and some power above 0.")
    if speed.min() < 0 or not 1 < speed.max() <= 100:
        raise InputError(f"The speeds run from {speed.min():g} to {speed.max():g}. Give m/s.")
    points, order = np.unique(np.column_stack([speed, power]), axis=0, return_index=True)
    speed, power = points.T
    for row in np.flatnonzero(np.diff(speed) == 0):
        if power[row] != 0:
            raise InputError(f"The curve has two powers at {speed[row]:g} m/s. Keep one.")
        speed[row] += _STEP_MPS if power[:row].any() else -_STEP_MPS
    order = order[np.argsort(speed)]
    columns = {name: getattr(curves, name) for name in ("power", "ct", "cp", "thrust_n")}
    ordered = {name: values[order] for name, values in columns.items() if values is not None}
    return replace(curves, speed_mps=np.sort(speed), **ordered)


def _wind_force_n(curves: StatedCurves, rotor_m: float) -> Floats:
    """At each speed, the thrust that a coefficient of 1 stands for."""
    swept_m2 = math.pi * rotor_m**2 / 4
    pressure_pa = 0.5 * curves.air_density * np.maximum(curves.speed_mps, 1) ** 2
    return pressure_pa * swept_m2


def _swept_m2_at_full_efficiency(curves: StatedCurves) -> float:
    """The area of wind that carries the power at half load, if that power is in kW."""
    row = _half_load_row(curves)
    wind_kw_per_m2 = 0.5 * STANDARD_AIR_DENSITY * max(curves.speed_mps[row], 1) ** 3 / 1000
    return float(curves.power[row] / wind_kw_per_m2)


def _half_load_row(curves: StatedCurves) -> int:
    return int(np.argmax(curves.power >= curves.power.max() / 2))


def _rotor_from_cp(label: str, curves: StatedCurves) -> float:
    row = _half_load_row(curves)
    if curves.cp is None or curves.kw_per_unit is None or not 0.1 < curves.cp[row] < 0.7:
        raise InputError("The rotor diameter is not stated. Give --rotor-diameter.")
    swept_m2 = _swept_m2_at_full_efficiency(curves) * curves.kw_per_unit / curves.cp[row]
    rotor_m = round(2 * math.sqrt(swept_m2 / math.pi), 1)
    warn(f"{label} states no rotor diameter. Its power coefficients imply {rotor_m:g} m.")
    return rotor_m


def _kw_per_unit(label: str, curves: StatedCurves, rotor_m: float) -> float:
    """The unit of power. Only one of W, kW and MW gives a rotor a believable efficiency."""
    swept_m2 = math.pi * rotor_m**2 / 4
    cp_if_kw = _swept_m2_at_full_efficiency(curves) / swept_m2
    unit = min(KW_PER_UNIT, key=lambda name: abs(math.log(cp_if_kw * KW_PER_UNIT[name] / 0.4)))
    factor = curves.kw_per_unit or KW_PER_UNIT[unit]
    if rated_kw := _rating_of_normalised(curves, cp_if_kw, factor):
        warn(
            f"{label} gives power as a share of the rated power. Its power coefficients imply "
            f"{rated_kw:,.0f} kW from a {rotor_m:g} m rotor, which was used."
        )
        return rated_kw
    rated = f"{curves.power.max() * factor:,.6g} kW from a {rotor_m:g} m rotor"
    if not _BELIEVABLE_CP[0] < cp_if_kw * factor < _BELIEVABLE_CP[1]:
        raise InputError(f"The curve gives {rated}. Check the unit of power and the diameter.")
    if curves.kw_per_unit is None:
        warn(f"{label} states no unit of power. It was read as {unit}, which gives {rated}.")
    if cp_if_kw * factor > _BETZ_LIMIT:
        warn(f"{label} gives {rated}, which is more than the wind holds. Check the diameter.")
    if cp_if_kw * factor < _LEAST_USUAL_CP:
        warn(
            f"{label} gives {rated}, and needs far more wind for that than is usual. "
            "Check the diameter, and that the speeds are in m/s."
        )
    return factor


def _rating_of_normalised(curves: StatedCurves, cp_if_kw: float, factor: float) -> float | None:
    """The rated kW of a curve that peaks at 1, where its Cp denies that this is 1 MW or 1 kW."""
    if curves.kw_per_unit or curves.cp is None or abs(curves.power.max() - 1) > _RATING_TOLERANCE:
        return None
    cp = float(curves.cp[_half_load_row(curves)])
    if not 0.1 < cp < _BETZ_LIMIT or abs(cp_if_kw * factor / cp - 1) <= _RATING_TOLERANCE:
        return None
    return cp / cp_if_kw


def _thrust(label: str, curves: StatedCurves, power_kw: Floats) -> Floats:
    ct = curves.ct
    if ct is None or not ct.any():
        warn(
            f"{label} has no thrust coefficients. They were estimated from the power curve, "
            f"with {DESIGN_CT} below rated speed, so wake losses are less certain."
        )
        return estimated_ct(curves.speed_mps, power_kw)
    if ct.min() < 0 or np.median(ct[power_kw > 0]) > 2:
        raise InputError(
            f"The thrust runs from {ct.min():g} to {ct.max():g}. Give coefficients from 0 to 1, "
            "or state % or kN in the heading."
        )
    if ct.max() > 1:
        warn(f"{label}: thrust coefficients of up to {ct.max():g} were capped at 1.")
    return np.minimum(ct, 1)


def _warn_of_weak_thrust(
    label: str, curves: StatedCurves, power_kw: Floats, ct: Floats, rotor_m: float
) -> None:
    """A gap that was filled with 0, or a column of Cp, would understate the wakes."""
    wind_kw = _wind_force_n(curves, rotor_m) * np.maximum(curves.speed_mps, 1) / 1000
    cp = power_kw / wind_kw
    is_weak = ct < (1 - _THRUST_TOLERANCE) * least_ct(cp)
    is_weak &= power_kw > 0.05 * power_kw.max()  # Rounding spoils the first few rows.
    if is_weak.any() and cp[_half_load_row(curves)] <= _BETZ_LIMIT:
        speeds = some_of(f"{speed:g}" for speed in curves.speed_mps[is_weak])
        warn(
            f"{label}: the thrust is too low to give the power at these speeds in m/s: {speeds}. "
            "So the wakes may be too weak. Check the column of ct, and the diameter."
        )
