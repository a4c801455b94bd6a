"""Access tracks: their length where the best is known, their time, and the gain of joint design.

python -m tests.benchmarks.tracks [known] [speed] [jacksboro] [aachen]
"""

import json
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely

from tests.benchmarks.inputs import ROOT, SAMPLES, aachen_design, flags
from tests.benchmarks.measure import timed_command
from tests.civil.grounds import cone, laid, length_m, rolling_hills
from tests.farm import CRS, ORIGIN, layer


def known(folder):
    tracks, _ = laid([(-300, -300), (0, 0)], [(1000, 0), (1000, 1000), (0, 1000)])
    print(f"Square of 1,000 m: {length_m(tracks):,.0f} m, where the shortest is 2,732 m")
    tracks, survey = laid([(-1000, -1000), (-1000, 1000)], [(0, 0)], dem=cone())
    plan_m = shapely.LineString(tracks[0].route).length
    print(
        f"Cone: {plan_m:,.0f} m in plan, at most {survey.gradient_to(0):.2%}; the least is 2,000 m"
    )


def speed(folder):
    """What roads add to `cables`, for 50 turbines on a site of 10 km."""
    lattice = np.array(list(np.ndindex(7, 8)))[:50] * (1500, 9000 / 7) - 4500
    xy = lattice + np.random.default_rng(1).uniform(-450, 450, (50, 2))
    layer(shapely.points(xy)).to_file(folder / "turbines.gpkg")
    layer([shapely.box(-5000, -5000, 5000, 5000)]).to_file(folder / "site.gpkg")
    layer([shapely.LineString([(-5200, -5000), (-5200, 5000)])]).to_file(folder / "road.gpkg")
    options = {name: folder / f"{name}.gpkg" for name in ("turbines", "site")}
    options |= {"turbine_type": "v112", "dem": folder / "dem.tif", "out": folder / "out"}
    job = ["cables", *flags(options), "--overwrite"]
    with_roads = [*job, "--roads", folder / "road.gpkg"]
    for index, slope in enumerate((0.07, 0.14)):
        _save_grid(rolling_hills(6500, slope), folder / "dem.tif")
        if index == 0:
            timed_command(*with_roads)  # It may have to compile.
        plain_s, plain_mb = timed_command(*job)
        seconds, peak_mb = timed_command(*with_roads)
        summary = _summary(folder)
        print(
            f"Median slope {slope:.0%}: {summary['track_length_m'] / 1000:.1f} km of track and "
            f"{len(summary['breaches'])} breaches add {seconds - plain_s:.1f} s and "
            f"{peak_mb - plain_mb:.0f} MB to {plain_s:.1f} s and {plain_mb:.0f} MB"
        )


def jacksboro(folder):
    _joint_gain("Jacksboro", folder, "run", ROOT / "data/jacksboro/tracks.toml")


def aachen(folder):
    """The district's southern hills, with its real roads and an invented point of the grid."""
    gpd.GeoSeries([shapely.Point(6.30, 50.60)], crs=4326).to_file(folder / "grid.gpkg")
    options = aachen_design(folder) | {
        "roads": SAMPLES / "aachen/aachenRoads.shp",
        "grid_connection": folder / "grid.gpkg",
    }
    _joint_gain("Aachen", folder, "design", *flags(options))


def _joint_gain(name, folder, *job):
    seconds, peak_mb = timed_command(*job, "--out", folder / "out")
    summary = _summary(folder)
    print(f"{name}: {seconds:.0f} s, {peak_mb:.0f} MB, {len(summary['breaches'])} breaches")
    for key in (
        "lcoe_per_mwh",
        "net_gwh",
        "cable_length_m",
        "track_length_m",
        "grid_line_length_m",
    ):
        change = summary["joint_change"][key] or 0
        print(f"  {key}: {summary['sequential'][key]:,.2f} to {summary[key]:,.2f} ({change:+.2%})")


def _summary(folder):
    return json.loads((folder / "out/summary.json").read_text())


def _save_grid(grid, path):
    west_m, _, _, north_m = grid.bounds
    transform = rasterio.Affine(
        grid.cell_m, 0, ORIGIN[0] + west_m, 0, -grid.cell_m, ORIGIN[1] + north_m
    )
    size = {"height": grid.values.shape[0], "width": grid.values.shape[1], "count": 1}
    with rasterio.open(path, "w", **size, dtype="float64", crs=CRS, transform=transform) as file:
        file.write(grid.values[::-1] - grid.values.min(), 1)


def main():
    cases = {case.__name__: case for case in (known, speed, jacksboro, aachen)}
    for name in sys.argv[1:] or cases:
        with tempfile.TemporaryDirectory() as folder:
            cases[name](Path(folder))


if __name__ == "__main__":
    main()
