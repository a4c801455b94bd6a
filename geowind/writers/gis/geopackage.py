"""GeoPackages that QGIS 3.22 opens without a warning, with their styles, and their renewal.

Each table has a checksum, by which an update knows what was edited since.

An update renews geowind's tables inside a GeoPackage that QGIS may have open. Replacing the file
would leave QGIS showing the old one, and would lose what the user has stored in it: layers, styles
and projects. So the tables of a new GeoPackage are copied into the old one in a single
transaction. GDAL cannot span several layers with one, so this is plain SQLite.
"""

from __future__ import annotations

import hashlib
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame

from geowind.errors import GeowindError, InputError, some_of
from geowind.frame import LOCAL
from geowind.gdal_settings import gdal_settings
from geowind.options.settings import FORMAT_VERSION
from geowind.writers.gis.styles import layer_style
from geowind.writers.layers import LAYERS
from geowind.writers.shared.layer_spec import MapLayers

_TABLE = "geowind_checksums"
"""It is not among the GeoPackage's contents, so a GIS does not offer it as a layer."""

_PATIENCE_S = 15.0
_STYLES = "layer_styles"
_PLAIN_TABLES = ("land", "distances")
_EDITABLE = {"turbines", "substations"}
_CATALOGUES = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents")
"""The GeoPackage's own tables that have rows for each table, in the order that their keys need."""
_MENTIONS = ("gpkg_data_columns", "gpkg_metadata_reference")
"""Further tables whose rows go when a table does."""


def write_geopackage(
    path: Path, layers: MapLayers, tables: Mapping[str, pd.DataFrame] | None = None
) -> None:
    """Write layers, from the top of the map down, with their styles and any plain tables."""
    styles = {layer.spec.name: layer_style(layer) for layer in layers}
    # SQLite would wait for the disk several times a layer, which takes longer than the writing.
    with gdal_settings(OGR_SQLITE_SYNCHRONOUS="OFF"):
        for layer in reversed(layers):
            write_table(path, layer.spec.name, placed(layer.features))
        for name, table in (tables or {}).items():
            write_table(path, name, table)
        write_table(path, "layer_styles", _style_table(styles))
    # This last step does wait, and so brings the whole file to the disk.
    with closing(sqlite3.connect(path)) as database, database:
        _note_checksums(database, [*styles, *(tables or {})])


def placed(layer: GeoDataFrame) -> GeoDataFrame:
    """The layer with a CRS: its own, or plain metres."""
    return layer if layer.crs else layer.set_crs(LOCAL)


def write_table(path: Path, name: str, table: pd.DataFrame) -> None:
    """Add one layer or plain table to a GeoPackage of version 1.2."""
    pyogrio.write_dataframe(
        table,
        path,
        layer=name,
        driver="GPKG",
        dataset_options={"VERSION": "1.2"},
        # Metadata on the whole file would make GDAL leave an .aux.xml beside it on reading.
        layer_metadata={"GEOWIND_FORMAT_VERSION": str(FORMAT_VERSION)},
    )


def _style_table(styles: Mapping[str, str]) -> pd.DataFrame:
    """The table in which QGIS itself keeps default styles."""
    return pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": list(styles),
            "f_geometry_column": "geom",
            "styleName": list(styles),
            "styleQML": list(styles.values()),
            "styleSLD": "",
            "useAsDefault": True,
            "description": "geowind",
            "owner": "",
            "ui": "",
            "update_time": pd.Timestamp.now("UTC").floor("s"),
        }
    )


def _note_checksums(database: sqlite3.Connection, tables: list[str]) -> None:
    database.execute(f"CREATE TABLE IF NOT EXISTS {_TABLE} (name TEXT PRIMARY KEY, sha256 TEXT)")
    rows = [(name, _checksum(database, name)) for name in tables]
    database.executemany(f"INSERT OR REPLACE INTO {_TABLE} VALUES (?, ?)", rows)


def changed_tables(database: sqlite3.Connection) -> list[str] | None:
    """The tables that are no longer as they were written, or None if the file has no checksums."""
    present = _table_names(database)
    if _TABLE not in present:
        return None
    noted = database.execute(f"SELECT name, sha256 FROM {_TABLE}").fetchall()
    return [name for name, old in noted if name in present and _checksum(database, name) != old]


def quoted(name: str) -> str:
    """A table's or a column's name, for SQL."""
    return '"' + name.replace('"', '""') + '"'


def _checksum(database: sqlite3.Connection, table: str) -> str:
    digest = hashlib.sha256()
    for row in database.execute(f"SELECT * FROM {quoted(table)} ORDER BY rowid"):
        for cell in row:
            digest.update(cell if isinstance(cell, bytes) else repr(cell).encode())
    return digest.hexdigest()


@contextmanager
def renewing(geopackage: Path) -> Iterator[Renewal]:
    """Whatever is taken into the GeoPackage counts only if the block ends without an error."""
    try:
        database = sqlite3.connect(geopackage, timeout=_PATIENCE_S, isolation_level=None)
        with closing(database):
            database.execute("BEGIN EXCLUSIVE")
            yield Renewal(database)
            database.execute("COMMIT")
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"Another program is busy with {geopackage}. Save your edits there, and try again."
            ) from error
        raise GeowindError(f"{geopackage} could not be updated: {error}.") from error


def copy_geopackage(source: Path, target: Path) -> None:
    """Copy with the latest edits, which may still lie in a log beside the file."""
    with closing(sqlite3.connect(source, timeout=_PATIENCE_S)) as database:
        database.execute("VACUUM INTO ?", (str(target),))


class Renewal:
    """An open transaction on the earlier GeoPackage."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._old = database

    def take(self, geopackage: Path) -> None:
        """Take every table of a new GeoPackage. Ours that it lacks are emptied, not removed."""
        with closing(sqlite3.connect(geopackage)) as new:
            tables = [name for name in _contents(new) if name != _STYLES]
            ours = _written_by_geowind(self._old) | _EDITABLE
            present = _table_names(self._old)
            theirs = {name.lower() for name in present - ours}
            if clashes := [name for name in tables if name.lower() in theirs]:
                raise InputError(
                    f"design.gpkg has a layer of your own called {some_of(clashes)}, and the "
                    "result needs that name. Rename it, or give --out."
                )
            for name in (*_CATALOGUES, "gpkg_metadata", "gpkg_metadata_reference"):
                if name not in present:
                    self._run_definitions(new, "type = 'table' AND name = ?", name)
            for name in tables:
                self._drop(name)
                self._copy(new, name)
            emptied = ours.intersection(_contents(self._old)) - {*tables, _STYLES}
            for name in emptied:
                self._old.execute(f"DELETE FROM {quoted(name)}")
            _note_checksums(self._old, [*tables, *emptied])
            self._renew_styles(new)

    def _drop(self, name: str) -> None:
        present = _table_names(self._old)
        self._old.execute(f"DROP TABLE IF EXISTS {quoted(name)}")
        self._old.execute(f"DROP TABLE IF EXISTS {quoted(_index_of(name))}")
        self._old.execute(
            "DELETE FROM gpkg_metadata WHERE id IN "
            "(SELECT md_file_id FROM gpkg_metadata_reference WHERE table_name = ?)",
            (name,),
        )
        for catalogue in (*_MENTIONS, *reversed(_CATALOGUES)):
            if catalogue in present:
                self._old.execute(f"DELETE FROM {catalogue} WHERE table_name = ?", (name,))

    def _copy(self, new: sqlite3.Connection, name: str) -> None:
        for table in (name, _index_of(name)):
            if self._run_definitions(new, "type = 'table' AND name = ?", table):
                self._insert(table, _rows(new, f"SELECT * FROM {quoted(table)}"))
        # The triggers come last, because they call functions that only GDAL provides.
        self._run_definitions(new, "type = 'trigger' AND tbl_name = ?", name)
        for catalogue in _CATALOGUES:
            rows = _rows(new, f"SELECT * FROM {catalogue} WHERE table_name = ?", name)
            for number in {row.get("srs_id") for row in rows} - {None}:
                self._take_crs(new, number)
            self._insert(catalogue, rows)
        self._copy_metadata(new, name)

    def _take_crs(self, new: sqlite3.Connection, number: int | None) -> None:
        """Each geometry holds its CRS's number, so the new file's numbers must stay."""
        query = "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
        (wanted,) = _rows(new, query, number)
        present = _rows(self._old, query, number)
        if not present:
            columns = _columns(self._old, "gpkg_spatial_ref_sys")
            self._insert("gpkg_spatial_ref_sys", [{name: wanted.get(name, "") for name in columns}])
        elif wanted["organization"] == "NONE" and present[0]["srs_name"] != wanted["srs_name"]:
            raise InputError("The result cannot change to this CRS in place. Give --out.")

    def _copy_metadata(self, new: sqlite3.Connection, name: str) -> None:
        query = "SELECT * FROM gpkg_metadata_reference WHERE table_name = ?"
        for reference in _rows(new, query, name):
            (entry,) = _rows(
                new, "SELECT * FROM gpkg_metadata WHERE id = ?", reference["md_file_id"]
            )
            self._insert("gpkg_metadata", [entry | {"id": None}])
            (number,) = self._old.execute("SELECT last_insert_rowid()").fetchone()
            self._insert("gpkg_metadata_reference", [reference | {"md_file_id": number}])

    def _renew_styles(self, new: sqlite3.Connection) -> None:
        """A default style that the user has saved stays the default."""
        if _STYLES not in _table_names(self._old):
            self._copy(new, _STYLES)
            return
        columns = _columns(self._old, _STYLES)
        for style in _rows(new, f"SELECT * FROM {_STYLES}"):
            layer = style["f_table_name"]
            of_layer = f"FROM {_STYLES} WHERE f_table_name = ? AND"
            self._old.execute(f"DELETE {of_layer} description = 'geowind'", (layer,))
            style["useAsDefault"] = not _rows(self._old, f"SELECT * {of_layer} useAsDefault", layer)
            kept = {name: style[name] for name in columns if name in style and name != "fid"}
            self._insert(_STYLES, [kept])

    def _run_definitions(self, new: sqlite3.Connection, condition: str, name: str) -> bool:
        """Make here what the new file has. Says whether there was anything."""
        statements = new.execute(f"SELECT sql FROM sqlite_master WHERE {condition}", (name,))
        return bool([self._old.execute(sql) for (sql,) in statements.fetchall()])

    def _insert(self, table: str, rows: list[dict]) -> None:
        if rows:
            names = ", ".join(map(quoted, rows[0]))
            marks = ", ".join("?" * len(rows[0]))
            statement = f"INSERT INTO {quoted(table)} ({names}) VALUES ({marks})"
            self._old.executemany(statement, (tuple(row.values()) for row in rows))


def _rows(database: sqlite3.Connection, query: str, *values: object) -> list[dict]:
    cursor = database.execute(query, values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [row[1] for row in database.execute(f"PRAGMA table_info({quoted(table)})")]


def _contents(database: sqlite3.Connection) -> list[str]:
    return [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]


def _table_names(database: sqlite3.Connection) -> set[str]:
    query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
    return {name for (name,) in database.execute(query)}


def _written_by_geowind(database: sqlite3.Connection) -> set[str]:
    if "gpkg_metadata" not in _table_names(database):
        return set()
    query = (
        "SELECT table_name FROM gpkg_metadata_reference JOIN gpkg_metadata ON id = md_file_id "
        "WHERE metadata LIKE '%GEOWIND_FORMAT_VERSION%'"
    )
    # A copy that the user made of a layer carries its metadata too, under another name.
    own_names = {*(layer.name for layer in LAYERS), *_PLAIN_TABLES}
    return {name for (name,) in database.execute(query)} & own_names


def _index_of(table: str) -> str:
    return f"rtree_{table}_geom"
