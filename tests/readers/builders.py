"""Small inputs for the readers' tests."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.transform import Affine

from geowind.errors import collect_warnings
from geowind.model.wind import WindRose
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from geowind.readers.job import read_inputs

UTM = "EPSG:32632"
EAST, NORTH = 500_000.0, 6_100_000.0
"""On the central meridian, where a ground metre is 0.9996 map metres and grid north is true."""
FORMS = ["shp", "zip", "gpkg", "geojson", "kml", "kmz", "dxf", "csv", "xlsx", "fgb", "gml", "tab"]
ROSE = WindRose([0, 90, 180, 270], [1, 1, 1, 5], [8, 8, 8, 10], [2, 2, 2, 2])


def layer(*shapes, crs=UTM, **columns):
    """Geometries that are given in metres from (EAST, NORTH), as a layer in `crs`."""
    moved = gpd.GeoSeries(list(shapes), crs=UTM).translate(EAST, NORTH)
    return gpd.GeoDataFrame(columns, geometry=moved).to_crs(crs)


def points(*xy, crs=UTM, **columns):
    return layer(*shapely.points(xy), crs=crs, **columns)


def square(side_m=2000, **options):
    """A site centred on (EAST, NORTH), which is then the origin of its frame."""
    return layer(shapely.box(-side_m / 2, -side_m / 2, side_m / 2, side_m / 2), **options)


def saved(features, path, **options):
    features.to_file(path, **options)
    return path


def zipped(path, *files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def in_form(features, folder, form):
    """A layer saved in a format, and the options that reading it needs."""
    path = folder / f"farm.{form}"
    if form in ("zip", "kmz"):
        inner, _ = in_form(features, folder, "shp" if form == "zip" else "kml")
        return zipped(path, *folder.glob(f"{inner.stem}.*"), folder="gis/data/"), {}
    if form in ("csv", "xlsx"):
        table = pd.DataFrame(features.to_wkt(rounding_precision=-1))
        (table.to_csv if form == "csv" else table.to_excel)(path, index=False)
        return path, {"input_crs": features.crs}
    if form == "dxf":
        return saved(features[["geometry"]], path), {"input_crs": features.crs}
    if form == "kml":
        return saved(features.to_crs(4326), path, driver="KML"), {}
    return saved(features, path), {}


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def raster(path, values, cell=100.0, *, crs=UTM, centre=(EAST, NORTH), **profile):
    values = np.asarray(values)
    rows, columns = values.shape
    transform = Affine(
        cell, 0, centre[0] - columns * cell / 2, 0, -cell, centre[1] + rows * cell / 2
    )
    profile = {"driver": "GTiff", "count": 1, "dtype": values.dtype, **profile}
    with rasterio.open(
        path, "w", width=columns, height=rows, crs=crs, transform=transform, **profile
    ) as file:
        file.write(values, 1)
    return path


def heard(read, *arguments, **options):
    """What a reader returns, and its warnings as one text."""
    with collect_warnings() as messages:
        return read(*arguments, **options), "\n".join(messages)


def site_inputs(site=None, command="design", **options):
    """A study for placing turbines, and its warnings."""
    values = {"wind": ROSE, "turbine_type": "v80", "count": 4, **options}
    values["site"] = square() if site is None else site
    return heard(read_inputs, make_settings(COMMANDS[command], values))


def farm_inputs(turbines, command="energy", **options):
    """A study of given turbines, and its warnings."""
    values = {"turbines": turbines, "wind": ROSE, "turbine_type": "v80", **options}
    return heard(read_inputs, make_settings(COMMANDS[command], values))
