"""Turbines, ground and reference tables for the tests and benchmarks of noise and shadows."""

from pathlib import Path

import numpy as np
import pandas as pd

from geowind.impacts.noise import generic_bands_db
from geowind.impacts.places import BANDS_HZ, Sources
from geowind.model.terrain import Grid

WINDPRO = Path(__file__).parents[3] / "shared" / "samples" / "windpro"


def reference(name):
    return pd.read_csv(Path(__file__).parent / "references" / f"{name}.csv")


def windpro(name):
    return pd.read_csv(WINDPRO / f"{name}.csv", keep_default_na=False)


def turbines(xy, hub_m=120.0, rotor_m=150.0, ground_m=0.0, sound_power_db=105.0):
    ones = np.ones(len(xy))
    bands_db = generic_bands_db(sound_power_db * ones)
    return Sources(np.array(xy), ground_m * ones, hub_m * ones, rotor_m * ones, bands_db)


def turbines_in(table):
    columns = [f"lwa_{band}" for band in BANDS_HZ]
    bands_db = table[columns].to_numpy() if columns[0] in table else None
    xy = table[["x", "y"]].to_numpy()
    return Sources(xy, table.elevation_m, table.hub_height, table.rotor_diameter, bands_db)


def places_in(table):
    return table[["x", "y", "elevation_m"]].to_numpy(dtype=float)


def profile(distances_m, heights_m):
    """Ground that varies only from west to east, with cell centres on multiples of 10 m."""
    row = np.interp(np.arange(-3000, 3001, 10.0), distances_m, heights_m)
    return Grid(np.tile(row, (2, 1)), -3005.0, -10.0, 10.0)


def rolling_hills(cells, cell_m=30.0):
    """Synthetic hills round the origin, with some 200 m of relief."""
    x, y = np.meshgrid(*[np.arange(cells) * cell_m] * 2)
    heights_m = 70 * np.sin(x / 900) * np.cos(y / 1300) + 30 * np.sin((x + 2 * y) / 510)
    return Grid(200 + heights_m, -cells * cell_m / 2, -cells * cell_m / 2, cell_m)
