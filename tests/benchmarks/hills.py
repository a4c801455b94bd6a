"""The flow model beside WAsP and a measured mast, and its speed.

python -m tests.benchmarks.hills [accuracy] [layout] [speed] [fine-dem]

All but `speed` and `fine-dem` need the third-party files in ../shared/samples.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

import geowind
from geowind.energy.climate import Climate
from geowind.energy.maps import WindResource
from geowind.model.terrain import Grid, Terrain
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from geowind.readers.job import read_inputs
from tests.farm import ROOT
from tests.flow import references

SAMPLES = ROOT.parent / "shared/samples"
WIND = ROOT / "data/horns-rev-1/wind.csv"


def accuracy():
    print("| Case | `none` | `linear` | `separated` |\n|---|---|---|---|")
    for label, case in references.CASES.items():
        errors = [case(SAMPLES, flow) for flow in ("none", "linear", "separated")]
        texts = [f"{e[0]:+.1%}" if len(e) == 1 else f"{references.rms(e):.2%}" for e in errors]
        print(f"| {label} | {' | '.join(texts)} |", flush=True)


def layout():
    for flow in ("none", "linear", "separated"):
        scores = [references.canela_layout_gwh(SAMPLES, flow=flow, seed=seed) for seed in range(3)]
        print(f"{flow}: {', '.join(f'{gwh:.1f}' for gwh in scores)} GWh in WAsP's wind", flush=True)


def synthetic_ground(cells, smoothing):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(cells, cells)), smoothing)
    return noise / noise.std()


def speed():
    """The whole wind map, with hills and roughness, on one core."""
    wind = geowind.read_wind(WIND, height_m=70)
    print("| Side | Flow | CPU seconds | Peak MB |\n|---|---|---|---|")
    for side_m in (1000, 20_000, 63_250):  # The first compiles.
        ground = synthetic_ground(side_m // 50, 15)
        roughness = Grid(0.05 * 3 ** ground.T.clip(-3, 3), 0, 0, 50)
        terrain = Terrain(roughness, hills_m=Grid(400 + 100 * ground, 0, 0, 50))
        xy = Grid.covering(roughness.bounds, 50).centres()

        def run(flow, terrain=terrain, xy=xy):
            climate = Climate(wind, terrain, hub_height_m=70, reference_xy=xy[::97], flow=flow)
            WindResource(climate, terrain.hills_m.bounds).mean_speed_mps(xy)

        for flow in ("linear", "separated"):
            start_s = time.process_time()
            run(flow)
            seconds = time.process_time() - start_s
            tracemalloc.start()
            run(flow)
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            if side_m > 1000:
                print(f"| {side_m / 1000:.0f} km | {flow} | {seconds:.2f} | {megabytes:.0f} |")


def fine_dem(side_m=10_000):
    """A job's inputs with a DEM of 1 m cells, beside reading that DEM once."""
    with tempfile.TemporaryDirectory() as scratch:
        dem = Path(scratch, "dem.tif")
        site = Path(scratch, "site.csv")
        site.write_text("x,y\n504000,6004000\n506000,6004000\n506000,6006000\n504000,6006000\n")
        coarse = (400 + 100 * synthetic_ground(side_m // 10, 60)).astype("float32")
        corner = rasterio.Affine(1, 0, 500_000, 0, -1, 6_000_000 + side_m)
        shape = ("GTiff", side_m, side_m, 1, "EPSG:25832", corner, "float32")
        with rasterio.open(dem, "w", *shape, tiled=True, compress="deflate") as raster:
            raster.write(coarse.repeat(10, 0).repeat(10, 1), 1)
        options = {"site": site, "input_crs": 25832, "wind": WIND, "turbine_type": "v80"}
        settings = make_settings(COMMANDS["layout"], options | {"count": 5, "dem": dem})
        read_inputs(settings)
        start_s = time.process_time()
        with rasterio.open(dem) as raster:
            raster.read(1)
        plain_s = time.process_time() - start_s
        start_s = time.process_time()
        read_inputs(settings)
        job_s = time.process_time() - start_s
    print(
        f"Reading the DEM: {plain_s:.1f} s. A job's inputs: {job_s:.1f} s, {job_s / plain_s:.2f}×"
    )


def main():
    parts = {"accuracy": accuracy, "layout": layout, "speed": speed, "fine-dem": fine_dem}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    import warnings

    warnings.simplefilter("ignore", geowind.GeowindWarning)
    main()
