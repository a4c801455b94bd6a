"""Times a whole command, as a user would run it."""

import os
import subprocess
import sys
import time


def timed_command(*arguments, quiet=True, environment=None):
    """Run geowind, and return the wall time in seconds and the peak memory in MB (Linux)."""
    command = [sys.executable, "-m", "geowind", *map(str, arguments), *["--quiet"] * quiet]
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | (environment or {})
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024
