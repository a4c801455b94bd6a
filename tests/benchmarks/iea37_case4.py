"""IEA Wind Task 37's case study 4, beside the best of its eight published layouts.

    python -m tests.benchmarks.iea37_case4 [--effort 1] [--seeds 3]

geowind's exact model scores both. The inputs are read from ../shared.
"""

import argparse
import time
from pathlib import Path

import geowind

CASE = Path(__file__).resolve().parents[3] / "shared/samples/iea37_cs4"
ALIKE = {
    "turbine_type": CASE / "turbine_10mw.csv",
    "wind": CASE / "wind_cs4.csv",
    "wind_height": 119,
    "wake": "gauss-iea37",
    "flow": "none",
    "input_crs": "local",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    if not CASE.is_dir():
        raise SystemExit(f"Skipped, since {CASE} is absent.")
    published = geowind.estimate_energy(turbines=CASE / "debo_cs4.csv", **ALIKE)
    published_gwh = published.summary["waked_gwh"]
    print("| Layout | GWh | Change |\n|---|---|---|")
    print(f"| The best published | {published_gwh:,.2f} | |")
    search = {"site": CASE / "site_cs4.csv", "count": 81, "spacing": 2, "effort": arguments.effort}
    for seed in range(arguments.seeds):
        start_s = time.process_time()
        gwh = geowind.place_turbines(seed=seed, **search, **ALIKE).summary["waked_gwh"]
        print(
            f"| geowind, seed {seed} | {gwh:,.2f} | {gwh / published_gwh - 1:+.2%} | "
            f"{time.process_time() - start_s:.0f} s of CPU",
            flush=True,
        )


if __name__ == "__main__":
    main()
