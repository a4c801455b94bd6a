"""A job pays only for the libraries that its own files need."""

import subprocess
import sys

from tests.farm import ROOT

SCRIPT = """
import sys, geowind
geowind.estimate_energy(
    turbines="data/horns-rev-1/turbines.geojson",
    wind="data/horns-rev-1/wind.csv",
    turbine_type="v80",
    no_maps=True,
)
print(*sys.modules)
"""
UNUSED = {"contourpy", "ezdxf", "highspy", "networkx", "openpyxl", "rasterio", "reportlab"}
UNUSED_OF_SCIPY = {"scipy.fft", "scipy.ndimage", "scipy.sparse", "scipy.spatial", "scipy.special"}


def test_a_yield_from_csv_and_geojson_imports_no_library_of_other_formats():
    command = [sys.executable, "-c", SCRIPT]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = set(ended.stdout.split())
    assert "pyogrio" in imported
    assert not (UNUSED | UNUSED_OF_SCIPY) & imported
