"""Synthetic layers and a raster, declared as a developer would declare new ones."""

from contextlib import contextmanager

import geopandas as gpd
import numpy as np
import shapely

from geowind.model.terrain import Grid
from geowind.writers.layers import LAYERS
from geowind.writers.layers.rasters import RASTERS
from geowind.writers.shared.layer_spec import EXPORTS, Labels, LayerSpec
from geowind.writers.shared.overlays import NO_DATA, RasterSpec
from geowind.writers.shared.symbology import (
    ByCategory,
    Category,
    Fill,
    Line,
    Marker,
    by_ranges,
    contour_style,
    recoloured,
    round_scale,
    stepped_scale,
)
from geowind.writers.shared.text import FieldFormat

REDS = ("#ffcc00", "#cc0000")


def builder(fields, shapes):
    return lambda solved: gpd.GeoDataFrame(fields, geometry=solved.inputs.frame.to_map(shapes))


MASTS = LayerSpec(
    name="masts",
    title="Met masts",
    singular="Met mast",
    build=builder(
        {"id": ["M1", "M2", "M3"], "measured_height_m": [40.0, 100.0, np.nan]},
        shapely.points([[-300, -300], [300, -300], [800, -500]]),
    ),
    symbol=Marker("#000000", size_mm=3.0, shape="square"),
    classify=lambda masts, solved: by_ranges(
        masts["measured_height_m"], MASTS.symbol, REDS, heading="Mast height", unit="m"
    ),
    labels=Labels(),
    fields={"measured_height_m": FieldFormat("Height", "m", 1, short_name="height_m")},
    formats=(*EXPORTS, "csv", "geojson"),
)
FENCES = LayerSpec(
    name="fences",
    title="Deer fences",
    singular="Deer fence",
    build=builder({"wires": [7]}, [shapely.MultiLineString([[(-900, 150), (0, 200), (300, 600)]])]),
    symbol=Line("#00aa55", width_mm=0.8),
    labels=Labels("wires"),
)
HABITATS = LayerSpec(
    name="habitats",
    title="Protected habitats",
    singular="Habitat",
    build=builder(
        {"habitat": ["bog", "heath"]},
        [shapely.box(-200, -700, 100, -450), shapely.box(200, -700, 500, -450)],
    ),
    symbol=Fill("#000000", edge="#000000", opacity=1.0),
    classify=lambda habitats, solved: ByCategory(
        "habitat",
        "Habitat type",
        tuple(
            Category(name, name, recoloured(HABITATS.symbol, colour))
            for name, colour in (("bog", "#aa00ff"), ("heath", "#0055ff"))
        ),
    ),
)
ICING = RasterSpec(
    name="icing",
    title="Icing",
    # It rises by a day in each cell northwards.
    build=lambda solved: Grid(np.tile(np.arange(20.0)[:, None], 30), -1500, -1000, 100),
    scale=lambda grid: round_scale(("#ffffff", "#00cccc"), 0, grid.values.max()),
    legend="Days of icing a year",
    in_report="chapter",
    written=True,
)
GLARE_CONTOURS = LayerSpec(
    name="glare_contours",
    title="Glare contours",
    singular="Glare contour",
    build=builder(
        {"level": [1.0, 2.0]}, shapely.boundary(shapely.buffer(shapely.Point(0, 0), [900, 450]))
    ),
    symbol=Line("#7a0177", width_mm=0.2),
    classify=lambda lines, solved: contour_style(
        lines["level"],
        GLARE_CONTOURS.symbol,
        limits={2: "the limit"},
        heading="Glare lines",
        unit="lux",
    ),
    labels=Labels("level", suffix=" lx"),
    sets_extent=False,
    shown=False,
)


def _glare(solved):
    """It falls by 1 in each 450 m from the centre, and is not known in the south."""
    x, y = np.meshgrid(np.arange(-1475, 1500, 50), np.arange(-1475, 1500, 50))
    return Grid(np.where(y < -1000, NO_DATA, 3 - np.hypot(x, y) / 450), -1500, -1500, 50)


GLARE = RasterSpec(
    name="glare",
    title="Glare",
    build=_glare,
    scale=lambda grid: stepped_scale(("#fde0dd", "#f768a1"), [1, 2]),
    legend="Glare (lux)",
    in_report="sheet",
    layers=(GLARE_CONTOURS,),
    note=lambda solved: "Measured at dusk.",
    written=True,
)


@contextmanager
def layers_added():
    before = list(LAYERS)
    LAYERS[1:1] = [HABITATS, FENCES]
    LAYERS.append(MASTS)
    RASTERS.append(ICING)
    try:
        yield
    finally:
        LAYERS[:] = before
        RASTERS.remove(ICING)


@contextmanager
def glare_added():
    LAYERS.insert(1, GLARE_CONTOURS)
    RASTERS.append(GLARE)
    try:
        yield
    finally:
        LAYERS.remove(GLARE_CONTOURS)
        RASTERS.remove(GLARE)
