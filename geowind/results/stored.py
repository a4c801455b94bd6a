"""Reads a result that geowind wrote, of any format version."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from geowind.errors import InputError
from geowind.frame import metres_per_unit
from geowind.model.arrays import Flags
from geowind.options.declare import File
from geowind.options.settings import FORMAT_VERSION
from geowind.writers.folder import is_understood, plain_folder
from geowind.writers.gis.geopackage import changed_tables, copy_geopackage

_OWN_FILES = ("design.gpkg", "summary.json", "project.toml")
_UNMOVED_M = 0.05
_NULLABLE = {"int16": "Int16", "int32": "Int32", "int64": "Int64", "bool": "boolean"}


@dataclass(frozen=True, eq=False)
class StoredResult:
    """A result's folder, and its summary.json."""

    folder: Path
    summary: dict[str, Any]

    @property
    def geopackage(self) -> Path:
        return self.folder / "design.gpkg"

    def is_in(self, folder: File) -> bool:
        return Path(folder).expanduser().resolve() == self.folder.resolve()

    def layer(self, name: str) -> GeoDataFrame | None:
        """A layer of design.gpkg as it is now, or None if there is none."""
        try:
            with self._readable() as path:
                if name not in pyogrio.list_layers(path)[:, 0]:
                    return None
                info = pyogrio.read_info(path, layer=name)
                features = pyogrio.read_dataframe(path, layer=name)
        except (OSError, sqlite3.Error, DataSourceError, DataLayerError) as error:
            raise InputError(f"{self.geopackage} cannot be read: {error}") from None
        # A column of whole numbers with an empty cell would otherwise come back as decimals.
        kinds = zip(info["fields"], info["dtypes"], strict=True)
        return features.astype(
            {field: _NULLABLE[kind] for field, kind in kinds if kind in _NULLABLE}
        )

    @contextmanager
    def _readable(self) -> Iterator[Path]:
        """The GeoPackage, or where pyogrio would mistake its path, a copy with the latest edits."""
        if is_understood(self.folder):
            yield self.geopackage
            return
        with plain_folder() as scratch:
            copy_geopackage(self.geopackage, scratch / self.geopackage.name)
            yield scratch / self.geopackage.name

    def turbines_as_written(self) -> pd.DataFrame:
        """The turbines' fields before any edit, as text, by id. Empty if turbines.csv is gone."""
        try:
            table = pd.read_csv(self.folder / "turbines.csv", dtype=str, encoding="utf-8-sig")
            return table.drop_duplicates("id").set_index("id")
        except (OSError, ValueError, KeyError):
            return pd.DataFrame()

    def has_moved_turbines(self) -> bool:
        """Whether turbines were moved, added or deleted since the figures were worked out."""
        turbines = self.layer("turbines")
        if turbines is None or len(turbines) != self.summary.get("turbines"):
            return bool(self.summary.get("turbines"))
        return bool(moved(turbines, self.turbines_as_written()).any())

    def edited_layers(self) -> list[str]:
        """geowind's layers that were changed since it wrote them.

        Files without checksums are judged by their dates: the styles are written last.
        """
        query = (
            "SELECT table_name, last_change, update_time FROM gpkg_contents "
            "JOIN layer_styles ON f_table_name = table_name "
            "WHERE layer_styles.description = 'geowind'"
        )
        try:
            with closing(sqlite3.connect(self.geopackage)) as database:
                if (changed_since := changed_tables(database)) is not None:
                    return changed_since
                rows = database.execute(query).fetchall()
            return [
                name
                for name, changed, styled in rows
                if datetime.fromisoformat(changed)
                > datetime.fromisoformat(styled) + timedelta(seconds=1)
            ]
        except (sqlite3.Error, ValueError, TypeError):  # The user has replaced the styles.
            return []


def moved(turbines: GeoDataFrame, written: pd.DataFrame) -> Flags:
    """Which turbines stand where none was written. Without turbines.csv, none is known to."""
    if not {"x", "y"} <= set(written):
        return np.zeros(len(turbines), dtype=bool)
    before = shapely.multipoints(written[["x", "y"]].apply(pd.to_numeric, errors="coerce").dropna())
    unit_m = metres_per_unit(turbines.crs) if turbines.crs else 1.0
    return np.asarray(~shapely.dwithin(before, turbines.geometry.array, _UNMOVED_M / unit_m))


def read_result(folder: File) -> StoredResult:
    """The result in a folder. One of its own files may stand for the folder."""
    home = Path(str(folder).partition("|")[0]).expanduser()
    if home.name in _OWN_FILES and home.is_file():
        home = home.parent
    if not home.is_dir():
        raise InputError(f"There is no folder {home}. Give the folder of a result.")
    if (home / "overview.gpkg").exists() and not (home / "design.gpkg").exists():
        raise InputError(f"{home} holds a batch. Give the folder of one of its sites.")
    for name in ("design.gpkg", "summary.json"):
        if not (home / name).is_file():
            raise InputError(f"{home} has no {name}, so it is not a result of geowind.")
    try:
        summary = json.loads((home / "summary.json").read_bytes())
        version = int(summary["format_version"])
        summary["settings"] = dict(summary["settings"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{home / 'summary.json'} is damaged. Run the job again.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{home} has the format version {version}, and this geowind reads up to "
            f"{FORMAT_VERSION}. Install a newer geowind."
        )
    return StoredResult(home, summary)
