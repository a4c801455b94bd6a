"""Whole jobs on other people's files: python -m tests.benchmarks.inputs [CASE ...]

The files are in ../shared/samples, and ../shared/tools/check_design.py judges the designs.
Run it twice, so that the kernels are compiled.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Geod
from scipy.spatial import KDTree

from geowind.errors import collect_warnings
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from geowind.readers.job import read_inputs
from tests.benchmarks.measure import timed_command
from tests.readers.builders import FORMS, in_form, points, raster, saved

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
SAMPLES = SHARED / "samples"
HORNS_REV = ROOT / "data/horns-rev-1"


def flags(options):
    words = []
    for name, value in options.items():
        for one in value if name == "setback" else [[value]]:
            words += ["--" + name.replace("_", "-"), *one]
    return words


def run(command, out, **options):
    """A line on time and memory, and the summary."""
    seconds, peak_mb = timed_command(command, *flags(options), "--out", out, "--overwrite")
    return f"{seconds:.1f} s, {peak_mb:.0f} MB", json.loads((out / "summary.json").read_text())


def verdict(out, options, spacing_m):
    setbacks = [
        *options.get("setback", []),
        *[(options.get("exclude"), 0)] * ("exclude" in options),
    ]
    rules = {"site": options["site"], "count": options["count"], "spacing_m": spacing_m}
    words = [out / "design.gpkg", *flags({**rules, "setback": setbacks}), "--cables-inside"]
    checker = [sys.executable, SHARED / "tools/check_design.py", *map(str, words)]
    return subprocess.run(checker, capture_output=True, text=True).stdout.strip()


def poland(folder):
    files = SAMPLES / "poland"
    options = {
        "site": files / "buildable_area.shp",
        "turbine_type": "v112",
        "hub_height": 140,
        "count": 8,
        "setback": [(files / "housholds.shp", 700), (files / "existing_roads.shp", 50)],
        "exclude": files / "other_exclusions.shp",
        "wind": files / "OnshoreDemoPL_140_point.wrg",
    }
    cost, summary = run("design", folder / "out", **options)
    print(f"Poland: {cost}, {summary['net_gwh']:.1f} GWh; {verdict(folder / 'out', options, 336)}")


def aachen_design(folder):
    """The options for 20 turbines on the district's southern hills."""
    files = SAMPLES / "aachen"
    district = gpd.read_file(files / "aachenShapefile.shp")
    hills = saved(district.clip((5, 50, 7, 50.66)), folder / "hills.gpkg")
    return {
        "site": hills,
        "turbine_type": "v112",
        "count": 20,
        "wind": SAMPLES / "wind/gwa3_gwc_test_file.lib",
        "roughness": files / "clc-aachen_clipped.tif",
        "land_cover": "corine",
        "dem": files / "elevation.tif",
        "max_slope": 10,
        "exclude": files / "Natura2000_aachenClipped.shp",
        "setback": [(files / "aachenRoads.shp", 150)],
    }


def aachen(folder):
    options = aachen_design(folder)
    for name, site in (
        ("whole district", SAMPLES / "aachen/aachenShapefile.shp"),
        ("southern hills", options["site"]),
    ):
        start = time.perf_counter()
        with collect_warnings():
            land = read_inputs(make_settings(COMMANDS["design"], {**options, "site": site})).site
        print(
            f"Aachen, {name}: read and prepared in {time.perf_counter() - start:.1f} s; "
            f"{land.buildable.area / 1e6:.0f} of {land.boundary.area / 1e6:.0f} km2 buildable"
        )
    cost, _ = run("design", folder / "out", **options)
    print(f"Aachen, southern hills: design in {cost}; {verdict(folder / 'out', options, 336)}")


def worldcover(folder):
    site = gpd.GeoDataFrame(geometry=[shapely.box(6.62, 0.33, 6.68, 0.38)], crs=4326)
    options = {
        "site": saved(site, folder / "site.geojson"),
        "turbine_type": "v112",
        "count": 20,
        "wind": HORNS_REV / "wind.csv",
        "roughness": SAMPLES / "worldcover/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif",
        "land_cover": "worldcover",
    }
    cost, _ = run("design", folder / "out", **options)
    print(f"WorldCover: {cost}; {verdict(folder / 'out', options, 336)}")


def germany(folder):
    path = SAMPLES / "germany/Windenergy_Offshore_V20210507.geojson"
    options = {"turbine_type": "v112", "wind": HORNS_REV / "wind.csv"}
    options |= {"wind_height": 70, "roughness": 0.0002}
    cost, summary = run("energy", folder / "all", turbines=path, **options)
    print(f"Germany: {summary['turbines']} turbines in {cost}")

    register = gpd.read_file(path)
    with collect_warnings():
        layout = read_inputs(
            make_settings(COMMANDS["energy"], {"turbines": path, **options})
        ).turbines
    nearest = KDTree(layout.xy).query(layout.xy, k=3)[1][:, 2]
    lon, lat = register.geometry.x.to_numpy(), register.geometry.y.to_numpy()
    true_deg, _, true_m = Geod(ellps="WGS84").inv(lon, lat, lon[nearest], lat[nearest])
    east, north = (layout.xy[nearest] - layout.xy).T
    turn_deg = (np.degrees(np.arctan2(east, north)) - layout.north_deg - true_deg + 180) % 360 - 180
    error_m = np.hypot(east, north) / layout.scale - true_m
    print(f"  between neighbours: within {abs(error_m).max():.3f} m and {abs(turn_deg).max():.4f}°")

    baltic = (lon > 12.9) & (lon < 13.5)
    alone = saved(register[baltic], folder / "baltic.gpkg")
    alone_gwh = run("energy", folder / "alone", turbines=alone, **options)[1]["waked_gwh"]
    together = gpd.read_file(folder / "all/design.gpkg", layer="turbines")["waked_gwh"][baltic]
    print(f"  one Baltic farm of {baltic.sum()}, alone: {alone_gwh / together.sum() - 1:+.4%}")


def forms(folder):
    farm = gpd.read_file(HORNS_REV / "turbines.geojson")
    cases = [(form, 25832) for form in FORMS]
    cases += [
        ("shp", crs) for crs in (4326, 3857, 3035, 31467, 32631, "+proj=utm +zone=32 +units=ft")
    ]
    options = {"turbine_type": "v80", "wind": HORNS_REV / "wind.csv", "roughness": 0.0002}
    yields_gwh = []
    for number, (form, crs) in enumerate(cases):
        (folder / str(number)).mkdir()
        path, needed = in_form(farm.to_crs(crs), folder / str(number), form)
        _, summary = run("energy", folder / "out", turbines=path, **options, **needed)
        yields_gwh.append(summary["waked_gwh"])
    spread = np.ptp(yields_gwh) / np.mean(yields_gwh)
    print(
        f"Horns Rev 1 in {len(cases)} forms and CRSs: {yields_gwh[0]:.3f} GWh, spread {spread:.1e}"
    )


def forest(folder):
    classes = np.full((300, 300), 231, dtype="int16")
    classes[:150, :148] = 312
    run(
        "energy",
        folder / "out",
        turbines=saved(points((0, 6000), (0, -6000)), folder / "turbines.gpkg"),
        turbine_type="v80",
        wind=HORNS_REV / "wind.csv",
        roughness=raster(folder / "synthetic_corine.tif", classes),
        land_cover="corine",
    )
    by_forest, by_grass = gpd.read_file(folder / "out/design.gpkg", layer="turbines")["waked_gwh"]
    print(f"Forest to the west: {by_forest:.2f} GWh; grass: {by_grass:.2f} GWh")


def main():
    cases = {case.__name__: case for case in (poland, aachen, worldcover, germany, forms, forest)}
    for name in sys.argv[1:] or cases:
        with tempfile.TemporaryDirectory() as folder:
            cases[name](Path(folder))


if __name__ == "__main__":
    main()
