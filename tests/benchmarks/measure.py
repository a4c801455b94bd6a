"""Times a whole command, as a user would run it."""

import os
import subprocess
import sys
import time

from tests.farm import ROOT


def timed_command(*arguments, quiet=True, environment=None, checkout=ROOT):
    """Run the geowind in a checkout. Return its wall time in s and peak memory in MB (Linux)."""
    # -P keeps the working folder, which may hold another geowind, off the path.
    command = [sys.executable, "-P", "-m", "geowind", *map(str, arguments), *["--quiet"] * quiet]
    environment = os.environ | {"PYTHONPATH": str(checkout)} | (environment or {})
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024
