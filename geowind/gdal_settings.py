"""GDAL's settings while a vector file is read or written. They hold for the whole process."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

import pyogrio

_lock = RLock()


@contextmanager
def gdal_settings(**settings: str) -> Iterator[None]:
    """Apply settings, and put back those of the program that calls geowind."""
    with _lock:
        earlier = {name: pyogrio.get_gdal_config_option(name) for name in settings}
        pyogrio.set_gdal_config_options(settings)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(earlier)
