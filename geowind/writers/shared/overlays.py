"""What is declared about an output raster, and such a raster as a picture for a map."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import shapely
from pyproj import CRS

from geowind.evaluation.records import SolvedJob
from geowind.frame import Bounds, Frame, reproject
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.writers.shared.layer_spec import LayerSpec
from geowind.writers.shared.symbology import ColourScale, Scale, SteppedScale

if TYPE_CHECKING:
    from PIL import Image

NO_DATA = -9999.0
"""Stands in the cells of a grid that have no value."""
OPACITY = 210 / 255
FADED_SHARE = 1 / 8
"""A raster that fades does so over this part of its scale, at the low end."""

_FEATHER_SHARE = 1 / 8
"""And over this part of its shorter side at its edge, or less if its spec says so."""
_BACKGROUND_FEATHER_SHARE = 1 / 30
_MESH = 33
"""Positions along each side of a picture that are reprojected; the rest are interpolated."""


@dataclass(frozen=True, eq=False)
class RasterSpec:
    """All that the writers know of one raster. Each has a switch on the web map.

    Attributes
    ----------
    build : function
        Gives its values on the ground, or None if the job has none.
    scale : function
        Gives the colours for those values.
    legend : str
        The heading of its key, with the unit.
    drawn_within : function, optional
        Gives the ground on which the report and the web map show it. Its file has all of it.
    sheet_reach_m : function, optional
        Gives the most that its colours widen its sheet beyond the turbines.
    smooth : bool
        Whether values are interpolated between cells. Counts and classes are not.
    widest_fade_m : function, optional
        With it, the raster `fades`. It gives how far in from the edge that may reach.
    in_report : str, optional
        It gets a "sheet" or a smaller "chapter" of its own, or is a "background" of the layout.
    layers : tuple of LayerSpec
        The layers of these names go with it, on its sheet in the styles that these records give.
    note : function, optional
        Gives its method and settings, in a sentence or two.
    shown : bool
        Whether the web map and QGIS open with it switched on.
    written : bool
        Whether it is also written as NAME.tif, with a style, and loaded by the QGIS plugin.
    """

    name: str
    title: str
    build: Callable[[SolvedJob], Grid | None]
    scale: Callable[[Grid], Scale]
    legend: str = ""
    drawn_within: Callable[[SolvedJob], shapely.Geometry] | None = None
    sheet_reach_m: Callable[[SolvedJob], float] | None = None
    smooth: bool = True
    widest_fade_m: Callable[[SolvedJob], float] | None = None
    in_report: Literal["sheet", "chapter", "background"] | None = None
    layers: tuple[LayerSpec, ...] = ()
    note: Callable[[SolvedJob], str] | None = None
    shown: bool = False
    written: bool = False

    @property
    def fades(self) -> bool:
        """Whether it is clear at the low end of its scale, and towards its edge."""
        return self.widest_fade_m is not None

    @property
    def file_name(self) -> str:
        return f"{self.name}.tif"

    @property
    def style_file_name(self) -> str:
        """QGIS applies a style that has the raster's name."""
        return f"{self.name}.qml"

    def overlay_of(self, solved: SolvedJob) -> Overlay | None:
        whole = self.build(solved)
        if whole is None:
            return None
        grid = whole
        if self.drawn_within:
            is_drawn = shapely.contains_xy(self.drawn_within(solved), whole.centres())
            values = np.where(is_drawn.reshape(whole.values.shape), whole.values, NO_DATA)
            grid = replace(whole, values=values) if is_drawn.any() else whole
        note = self.note(solved) if self.note else ""
        fade_m = self.widest_fade_m(solved) if self.widest_fade_m else math.inf
        return Overlay(self, solved.inputs.frame, grid, self.scale(grid), note, whole, fade_m)


@dataclass(frozen=True, eq=False)
class Overlay:
    """A raster's values, the colours that they call for, and a note of how they were found.

    `grid` is what maps draw, which may be only a part of the `whole`.
    """

    spec: RasterSpec
    frame: Frame
    grid: Grid
    scale: Scale
    note: str
    whole: Grid
    widest_fade_m: float

    @property
    def coloured_bounds(self) -> Bounds | None:
        """The box on the ground round the cells that have a colour, if any has."""
        grid = self.grid
        coloured = self._has_colour(np.where(grid.values == NO_DATA, np.nan, grid.values))
        if not coloured.any():
            return None
        x_m = grid.west_m + grid.cell_m * np.flatnonzero(coloured.any(axis=0))
        y_m = grid.south_m + grid.cell_m * np.flatnonzero(coloured.any(axis=1))
        return x_m[0], y_m[0], x_m[-1] + grid.cell_m, y_m[-1] + grid.cell_m

    def values_at(self, xy: Floats) -> Floats:
        """The values at ground positions of shape (..., 2), and NaN where there is none."""
        grid = self.grid
        is_on_grid = _distance_inside_m(xy, grid.bounds) >= 0
        on_grid = _chosen(xy, is_on_grid)
        found = _interpolated(grid, on_grid) if self.spec.smooth else grid.nearest(on_grid)
        values = np.full(xy.shape[:-1], np.nan)
        values[is_on_grid] = np.where(found == NO_DATA, np.nan, found)
        return values

    def picture(self, crs: CRS | None, bounds: Bounds, pixels: int) -> Image.Image:
        """The overlay on a box in `crs`, with `pixels` along the longer side."""
        from PIL import Image

        west, south, east, north = bounds
        per_unit = pixels / max(east - west, north - south)
        rows = max(2, round(per_unit * (north - south)))
        columns = max(2, round(per_unit * (east - west)))
        xy = ground_positions(self.frame, crs, bounds, (rows, columns))
        values = self.values_at(xy)
        coloured = self._has_colour(values)
        strength = self._strength(_chosen(xy, coloured), values[coloured])
        values[~coloured] = self.scale.low
        alpha = np.zeros(values.shape, dtype=np.uint8)
        alpha[coloured] = 255 * OPACITY * strength
        picture = Image.fromarray(self.scale.channels(values))
        picture.putalpha(Image.fromarray(alpha))
        return picture

    def _has_colour(self, values: Floats) -> np.ndarray:
        least = self.scale.low if isinstance(self.scale, SteppedScale) else -np.inf
        return values >= least

    def _strength(self, xy: Floats, values: Floats) -> Floats | float:
        """From 0 where the raster has faded out to 1 where it is in full colour."""
        grid = self.grid
        if self.spec.fades and isinstance(self.scale, ColourScale):
            by_place = _feathered(grid, self.widest_fade_m).at(xy)
            return np.asarray(by_place * np.clip(self.scale.shares(values) / FADED_SHARE, 0, 1))
        if self.spec.in_report == "background":
            feather_m = _BACKGROUND_FEATHER_SHARE * min(grid.values.shape) * grid.cell_m
            return np.asarray(np.clip(_distance_inside_m(xy, grid.bounds) / feather_m, 0, 1))
        return 1.0


def known_values(grid: Grid) -> Floats:
    return np.asarray(grid.values[grid.values != NO_DATA])


def _interpolated(grid: Grid, xy: Floats) -> Floats:
    """Bilinear values. Cells that have none count for nothing, and leave NaN where they prevail."""
    is_known = grid.values != NO_DATA
    if is_known.all():
        return grid.at(xy)
    weight = replace(grid, values=is_known.astype(np.float64)).at(xy)
    has_value = weight >= 0.5
    known = replace(grid, values=grid.values * is_known).at(_chosen(xy, has_value))
    values = np.full(weight.shape, np.nan)
    values[has_value] = known / weight[has_value]
    return values


def _chosen(xy: Floats, is_chosen: np.ndarray) -> Floats:
    """As `xy[is_chosen]`, which is several times slower because it copies pair by pair."""
    return np.array([xy[..., 0][is_chosen], xy[..., 1][is_chosen]]).T


def _feathered(grid: Grid, widest_m: float) -> Grid:
    """From 0 at the edge of the cells that have values to 1 well inside it."""
    from PIL import Image, ImageFilter

    rim = math.ceil(min(_FEATHER_SHARE * min(grid.values.shape), widest_m / grid.cell_m))
    known = Image.fromarray(np.pad(grid.values != NO_DATA, rim).astype(np.uint8) * 255)
    blurred = np.asarray(known.filter(ImageFilter.BoxBlur(rim)))[rim:-rim, rim:-rim] / 255
    # The blur leaves a half on a straight edge, and a little more in the cells along it.
    return replace(grid, values=np.clip((blurred - 0.55) / 0.45, 0, 1))


def _distance_inside_m(xy: Floats, bounds: Bounds) -> Floats:
    """The distance to the nearest side of a box. It is negative outside."""
    west, south, east, north = bounds
    x = xy[..., 0]
    y = xy[..., 1]
    return np.minimum(np.minimum(x - west, east - x), np.minimum(y - south, north - y))


def ground_positions(
    frame: Frame, crs: CRS | None, bounds: Bounds, shape: tuple[int, int]
) -> Floats:
    """The ground position of the centre of each pixel in a box in `crs`, from the top row down."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, _MESH), np.linspace(north, south, _MESH))
    mesh = np.column_stack([x.ravel(), y.ravel()])
    if frame.crs and crs:
        mesh = reproject(mesh, crs, frame.crs)
    rows, columns = shape
    across = _stretched(mesh.T.reshape(2, _MESH, _MESH).swapaxes(1, 2), columns)
    return np.moveaxis(_stretched(across.swapaxes(1, 2).copy(), rows), 0, -1)


def _stretched(mesh: Floats, pixels: int) -> Floats:
    """Interpolates the second axis linearly, from the mesh to the pixels' centres.

    A product of matrices would do, but it wakes BLAS's threads, which then spin for a while.
    """
    before, share = np.divmod((np.arange(pixels) + 0.5) / pixels * (_MESH - 1), 1)
    places = before.astype(np.intp)
    return np.asarray(mesh[:, places] + share[:, None] * np.diff(mesh, axis=1)[:, places])
