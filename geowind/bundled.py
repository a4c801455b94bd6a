"""Finds the folders that a wheel carries inside the package and a checkout keeps beside it."""

from __future__ import annotations

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """The folder `data` or `qgis_plugin` of this installation."""
    package = Path(__file__).resolve().parent
    inside = package / "_bundled" / name
    return inside if inside.is_dir() else package.parent / name
