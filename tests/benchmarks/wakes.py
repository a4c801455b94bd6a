"""The wake models beside the power measured at Horns Rev 1, Lillgrund and Wieringermeer.

python -m tests.benchmarks.wakes [FOLDER]

FOLDER holds PyWake's validation data as tables, and is by default ../shared/samples/measured_wakes.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import geowind
from geowind.energy.climate import Climate
from geowind.energy.farm import FarmEnergy
from geowind.energy.turbulence import GivenTurbulence
from geowind.energy.wakes import WAKE_MODELS
from geowind.model.terrain import Terrain
from geowind.model.wind import WindCases

SAMPLES = Path(__file__).parents[3] / "shared/samples/measured_wakes"
DEGREES = np.arange(360)
# Each farm's speed, roughness and turbulence, and the half-width of its bins of direction.
FARMS = {
    "horns_rev": (8.0, 0.0002, 0.07, 2),
    "lillgrund": (9.0, 0.0002, 0.06, 2),
    "wieringermeer": (8.35, 0.03, 0.12, 3),
}


def relative_power(folder, farm, wake):
    """By turbine and whole degree, blurred by the uncertainty of the measured direction."""
    speed_mps, z0_m, turbulence, _ = FARMS[farm]
    turbines = pd.read_csv(folder / f"{farm}_turbines.csv", index_col="id")
    kind = geowind.read_turbine_type(folder / f"{farm}_curves.csv")
    xy = np.array(turbines[["x", "y"]])
    wind = WindCases(DEGREES, np.full(360, speed_mps), np.full(360, 1 / 360))
    climate = Climate(wind, Terrain(z0_m), hub_height_m=kind.hub_height_m, reference_xy=xy)
    ambient = GivenTurbulence(turbulence) if WAKE_MODELS[wake].decay_is_turbulence else None
    flow = FarmEnergy(climate, wake=wake, turbulence=ambient).flow(xy, (kind,) * len(xy))
    power_kw = np.hstack([each_kw[:, :, 0] for _, each_kw in flow.powers_kw()])
    apart_deg = (DEGREES[:, None] - DEGREES + 180) % 360 - 180
    blurred_kw = []
    for own_kw, sigma_deg in zip(power_kw, turbines["direction_sigma_deg"], strict=True):
        weights = np.exp(-0.5 * (apart_deg / sigma_deg) ** 2)
        blurred_kw.append(weights @ own_kw / weights.sum(axis=1))
    return pd.DataFrame(blurred_kw, turbines.index) / kind.power_kw_at(np.array(speed_mps))


def in_bin(power, direction_deg, half_deg):
    return power[(int(direction_deg) + np.arange(-half_deg, half_deg + 1)) % 360].mean(axis=1)


def row_errors(rows, power, half_deg):
    """Modelled less measured power, over that of each row's first turbine, which is left out."""
    errors = []
    for (direction_deg, _), row in rows.groupby(["direction_deg", "row"]):
        binned = in_bin(power, direction_deg, half_deg)
        modelled = np.array([binned[names.split()].mean() for names in row["turbines"]])
        errors += list((modelled / modelled[0] - row["measured"])[1:])
    return np.array(errors)


def errors_of(folder, wake):
    rows = pd.read_csv(folder / "rows.csv")
    powers = {farm: relative_power(folder, farm, wake) for farm in FARMS}
    errors = {
        f"{farm} rows": row_errors(rows[rows["farm"] == farm], powers[farm], FARMS[farm][3])
        for farm in FARMS
    }
    efficiency = pd.read_csv(folder / "lillgrund_efficiency.csv")
    modelled = [in_bin(powers["lillgrund"], each, 1).mean() for each in efficiency["direction_deg"]]
    errors["lillgrund efficiency"] = np.array(modelled - efficiency["measured"])
    return errors


def main(folder=SAMPLES):
    by_model = {wake: errors_of(Path(folder), wake) for wake in WAKE_MODELS}
    cases = [name.replace("_", " ").title() for name in by_model["jensen"]]
    print("Root-mean-square error, and bias.")
    print("| Model |", " | ".join(cases), "|")
    print("|---" * (len(cases) + 1) + "|")
    for wake, errors in by_model.items():
        cells = [f"{np.sqrt(np.mean(e**2)):.3f} ({e.mean():+.2f})" for e in errors.values()]
        print(f"| `{wake}` |", " | ".join(cells), "|")


if __name__ == "__main__":
    main(*sys.argv[1:])
