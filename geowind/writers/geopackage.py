"""GeoPackages that QGIS 3.22 opens without a warning, and with their styles."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame

from geowind.frame import LOCAL
from geowind.gdal_settings import gdal_settings
from geowind.options.settings import FORMAT_VERSION
from geowind.writers.checksums import add_checksums
from geowind.writers.layer_spec import MapLayers
from geowind.writers.qgis_styles import layer_style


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
    add_checksums(path, [*styles, *(tables or {})])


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
