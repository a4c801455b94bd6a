"""Reads the window of a raster that lies round the site.

rasterio is imported where it is used: it is slow to import, and many jobs have no raster.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion
from shapely import Geometry

from geowind import datums
from geowind.errors import InputError, warn
from geowind.frame import Bounds, Frame, reproject
from geowind.model.arrays import Floats, Ints
from geowind.model.terrain import Grid
from geowind.readers import limits
from geowind.readers.files import Source
from geowind.readers.gis import raster_files
from geowind.readers.gis.crs import check_same_world, settled_crs
from geowind.readers.gis.raster_files import Band, open_raster, overviews_are_local, own_crs
from geowind.readings import note_reading

if TYPE_CHECKING:
    from rasterio.io import DatasetReader
    from rasterio.transform import Affine
    from rasterio.windows import Window

_MOST_READ_CELLS = 8_000_000
_STRIP_CELLS = 2_000_000
"""How many cells are in memory at a time, where a window is read in strips."""
_LARGEST_VALUE = 1e30
"""Larger values mark gaps, whether or not the file says so."""
_PACKED_GAPS = (-32768, -32767, -9999, 32767, 65535)
"""Stored numbers that mark gaps, and that a scale would turn into likely values."""


@dataclass(frozen=True, eq=False)
class Patch:
    """A window of a raster, with NaN where it has no data. `transform` gives map positions."""

    values: np.ndarray
    transform: Affine


@dataclass(frozen=True, eq=False)
class RasterWindow:
    """The patches of a raster round the site: two if the antimeridian parts them.

    The patches hold every `stride`-th cell of the file. `step_m` holds the ground vectors of one
    step along a patch's row and one step down its column, and `corner_m` is the ground position of
    some cell's corner. `bounds` is the ground box that was asked for. `gap_value` was found to
    mark gaps, although the file does not say so.
    """

    source: Source
    frame: Frame
    input_crs: CRS | None
    crs: CRS
    band: Band
    bounds: Bounds
    patches: list[Patch]
    stride: int
    step_m: Floats
    corner_m: Floats
    gap_value: float | None = None

    @property
    def label(self) -> str:
        return self.source.label

    @property
    def cell_m(self) -> float:
        return float(np.hypot(*self.step_m).min())


def read_raster(
    source: Source,
    frame: Frame,
    bounds: Bounds,
    input_crs: CRS | None,
    *,
    finest_m: float,
    use_overviews: bool = True,
) -> RasterWindow:
    """One band round a ground box. Cells finer than `finest_m` are sampled, never blended.

    Overviews of a class map may have been blended, so they can be set aside.
    """
    raster_files.check_raster_source(source)
    label = source.label
    with open_raster(source) as raster:
        dataset = raster.dataset
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{label} has no position on the map. Georeference it in QGIS.")
        crs = settled_crs(label, own_crs(raster, input_crs), input_crs)
        check_same_world(label, crs, frame)
        windows = _windows(dataset, frame, bounds, crs)
        if not windows:
            given = None if input_crs is None or input_crs.is_engineering else input_crs
            if given is not None and _windows(dataset, frame, bounds, given):
                raise InputError(
                    f"{label} has no data on the site in its own CRS, {crs.name}, but would have "
                    f"in --input-crs {given.name}, which is for files that state none. "
                    "Assign it the right CRS in QGIS."
                )
            raise misses_site(label)
        tiles = [tile for tile in raster.tiles if any(map(tile.meets, windows))]
        band = raster_files.chosen_band(raster, tiles)
        cells = sum(window.width * window.height for window in windows)
        use_overviews = use_overviews and overviews_are_local(source.path, dataset)
        if not (use_overviews and dataset.overviews(band.number)):
            limits.RASTER_WINDOW.check(cells, label)
        corner_m, step_m = _ground_steps(dataset.transform, windows[0], frame, crs)
        stride_for_detail = int(finest_m / np.hypot(*step_m).min())
        stride_for_memory = math.ceil(math.sqrt(cells / _MOST_READ_CELLS))
        stride = max(1, stride_for_detail, stride_for_memory)
        patches = [_patch(dataset, band, window, stride, use_overviews) for window in windows]
        note_reading(
            form=f"{dataset.driver} raster, cells of {np.hypot(*step_m).min():.3g} m",
            layer=raster.part or (f"band {band.name}" if band.name.isdecimal() else band.name),
        )
    return RasterWindow(
        source, frame, input_crs, crs, band, bounds, patches, stride, step_m * stride, corner_m
    )


def read_strips(raster: RasterWindow, bounds: Bounds, stride: int) -> Iterator[Patch]:
    """Every `stride`-th cell of the file in a ground box, a strip of rows at a time.

    Strips overlap by two rows, so that each row has both its neighbours in one of them.
    """
    with open_raster(raster.source) as opened:
        for whole in _windows(opened.dataset, raster.frame, bounds, raster.crs):
            height = max(2, _STRIP_CELLS * stride // whole.width) * stride
            for strip in _strips(whole, height, overlap=2 * stride):
                yield _patch(opened.dataset, raster.band, strip, stride, use_overviews=False)


def _strips(window: Window, height: int, overlap: int = 0) -> Iterator[Window]:
    from rasterio.windows import Window

    end = window.row_off + window.height
    for row in range(window.row_off, end, height):
        yield Window(window.col_off, row, window.width, min(height + overlap, end - row))


def misses_site(label: str) -> InputError:
    return InputError(f"{label} has no data on the site. Check its extent and its CRS.")


def mapped(transform: Affine, points: list[tuple[float, float]]) -> Floats:
    """Points of shape (n, 2) after an affine transform, such as from cells to the map."""
    matrix = np.reshape(tuple(transform), (3, 3))
    homogeneous = np.column_stack([points, np.ones(len(points))])
    return (matrix @ homogeneous.T)[:2].T


def _windows(dataset: DatasetReader, frame: Frame, bounds: Bounds, crs: CRS) -> list[Window]:
    """The cells that cover a ground box on the raster's map, and two more on each side."""
    from rasterio.windows import Window

    size = [dataset.width, dataset.height]
    windows = []
    for west, south, east, north in frame.windows(bounds, crs):
        corners = [(west, south), (west, north), (east, south), (east, north)]
        cells = mapped(~dataset.transform, corners)
        first = np.clip(np.floor(cells.min(axis=0)) - 2, 0, size).astype(int)
        last = np.clip(np.ceil(cells.max(axis=0)) + 2, 0, size).astype(int)
        if (last > first).all():
            windows.append(Window(*first.tolist(), *(last - first).tolist()))
    return windows


def _ground_steps(
    transform: Affine, window: Window, frame: Frame, crs: CRS
) -> tuple[Floats, Floats]:
    """A cell corner in the middle of a window, and the ground steps to the next column and row."""
    column = window.col_off + window.width // 2
    row = window.row_off + window.height // 2
    xy = mapped(transform, [(column, row), (column + 1, row), (column, row + 1)])
    ground = xy if frame.crs is None else reproject(xy, crs, frame.crs)
    if not np.isfinite(ground).all():
        raise InputError("A raster's cells are off the map of its CRS. Check the CRS.")
    return ground[0], (ground[1:] - ground[0]).T


def _patch(
    dataset: DatasetReader, band: Band, window: Window, stride: int, use_overviews: bool
) -> Patch:
    """Every `stride`-th cell of a window, with the band's scale and offset applied."""
    from rasterio.transform import Affine
    from rasterio.windows import Window

    row_step = min(stride, window.height)
    column_step = min(stride, window.width)
    rows = window.height // row_step
    columns = window.width // column_step
    window = Window(window.col_off, window.row_off, columns * column_step, rows * row_step)
    if use_overviews or stride == 1:
        stored = dataset.read(band.number, window=window, out_shape=(rows, columns), masked=True)
    else:
        # The middle cell of each block. GDAL would turn to overviews if asked to sample them.
        middles = np.s_[row_step // 2 :: row_step, column_step // 2 :: column_step]
        strips = _strips(window, max(1, _STRIP_CELLS // (window.width * row_step)) * row_step)
        cells = (dataset.read(band.number, window=strip, masked=True) for strip in strips)
        stored = np.ma.concatenate([strip[middles].copy() for strip in cells])
    x_per_column, x_per_row, first_x, y_per_column, y_per_row, first_y = dataset.transform[:6]
    transform = Affine(
        x_per_column * column_step,
        x_per_row * row_step,
        first_x + x_per_column * window.col_off + x_per_row * window.row_off,
        y_per_column * column_step,
        y_per_row * row_step,
        first_y + y_per_column * window.col_off + y_per_row * window.row_off,
    )
    return Patch(_values(stored, band), transform)


def _values(stored: np.ndarray, band: Band) -> np.ndarray:
    with np.errstate(all="ignore"):
        values: np.ndarray = np.ma.filled(stored.astype(np.float32), np.nan)
        if (band.scale, band.offset) != (1, 0):
            values[np.isin(values, _PACKED_GAPS)] = np.nan
            values = values * np.float32(band.scale) + np.float32(band.offset)
    values[~(np.abs(values) < _LARGEST_VALUE)] = np.nan
    return values


# Lays the window of a raster on a grid in ground metres, and fills its gaps.

_MOST_GRID_CELLS = 4_000_000
_PLAIN_CRS = "EPSG:3857"
"""Stands on both sides of a warp in plain metres, because GDAL wants some CRS."""


@dataclass(frozen=True)
class GroundCells:
    """The cells of a ground grid. Arrays on it have their north row first, as rasters do."""

    west_m: float
    south_m: float
    cell_m: float
    shape: tuple[int, int]

    @classmethod
    def over(
        cls,
        bounds: Bounds,
        cell_m: float,
        corner_m: Sequence[float] = (0, 0),
        most: int = _MOST_GRID_CELLS,
    ) -> GroundCells:
        """Cells that cover a box and meet at `corner_m`; larger ones if there would be too many."""
        west, south, east, north = bounds
        cell_m = max(cell_m, math.sqrt((east - west) * (north - south) / most))
        west -= (west - corner_m[0]) % cell_m
        south -= (south - corner_m[1]) % cell_m
        rows = math.ceil((north - south) / cell_m)
        columns = math.ceil((east - west) / cell_m)
        return cls(float(west), float(south), float(cell_m), (rows, columns))

    @property
    def bounds(self) -> Bounds:
        rows, columns = self.shape
        east_m = self.west_m + columns * self.cell_m
        north_m = self.south_m + rows * self.cell_m
        return self.west_m, self.south_m, east_m, north_m

    @property
    def transform(self) -> Affine:
        from rasterio.transform import Affine

        north_m = self.bounds[3]
        return Affine(self.cell_m, 0, self.west_m, 0, -self.cell_m, north_m)

    def under(self, focus: Geometry) -> np.ndarray:
        """Which cells have their centre in `focus`, or if none has, which ones it touches."""
        from rasterio.features import rasterize

        shapes = shapely.get_parts(focus)
        under = rasterize(shapes, self.shape, transform=self.transform)
        if not under.any():
            under = rasterize(shapes, self.shape, transform=self.transform, all_touched=True)
        return under > 0

    def centres(self, row: Ints, column: Ints) -> Floats:
        x_m = self.west_m + (column + 0.5) * self.cell_m
        y_m = self.bounds[3] - (row + 0.5) * self.cell_m
        return np.column_stack([x_m, y_m])

    def cropped_to_data(self, values: np.ndarray) -> tuple[np.ndarray, GroundCells]:
        """The values and their cells, less the rows and columns at the sides that hold nothing."""
        rows = np.flatnonzero(~np.isnan(values).all(axis=1))
        columns = np.flatnonzero(~np.isnan(values).all(axis=0))
        kept = values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        west_m = self.west_m + columns[0] * self.cell_m
        south_m = self.south_m + (len(values) - 1 - rows[-1]) * self.cell_m
        return kept, GroundCells(float(west_m), float(south_m), self.cell_m, kept.shape)

    def grid(self, values: np.ndarray) -> Grid:
        return Grid(values[::-1], self.west_m, self.south_m, self.cell_m)


def resampled(raster: RasterWindow, ground_cells: GroundCells, *, smooth: bool) -> np.ndarray:
    """Values on a ground grid, with NaN in the gaps: bilinear if `smooth`, else means by area."""
    from rasterio.enums import Resampling
    from rasterio.warp import reproject as warp

    source_crs, target_crs, target_transform = _warp_ends(raster, ground_cells)
    values = np.full(ground_cells.shape, np.nan, dtype=np.float32)
    for patch in raster.patches:
        part = np.full_like(values, np.nan)
        warp(
            patch.values,
            part,
            src_transform=patch.transform,
            src_crs=source_crs,
            src_nodata=np.nan,
            dst_transform=target_transform,
            dst_crs=target_crs,
            dst_nodata=np.nan,
            resampling=Resampling.bilinear if smooth else Resampling.average,
        )
        values = np.where(np.isnan(values), part, values)
    return values


def _warp_ends(raster: RasterWindow, ground_cells: GroundCells) -> tuple[str, str, Affine]:
    """The source CRS, target CRS and target transform that make GDAL keep the site's datum shift.

    GDAL has a PROJ of its own, which would choose for itself. So it is given no shift to make: the
    target is a twin of the frame on the raster's own datum. Over a site, the shift between the
    twins is a move, a turn and a stretch, which go into the transform.
    """
    from rasterio.transform import Affine

    frame = raster.frame
    if frame.crs is None:
        return _PLAIN_CRS, _PLAIN_CRS, ground_cells.transform
    if datums.has_trivial_datum(raster.crs):
        return raster.crs.to_wkt(), frame.crs.to_wkt(), ground_cells.transform
    rows, columns = ground_cells.shape
    cells = [(column, row) for column in (0, columns / 2, columns) for row in (0, rows / 2, rows)]
    on_map = reproject(mapped(ground_cells.transform, cells), frame.crs, raster.crs)
    source = datums.unbound(raster.crs)
    lon, lat = datums.rough_lon_lat(reproject(np.zeros((1, 2)), frame.crs, raster.crs), source)[0]
    base = datums.geographic_base(source)
    projection = TransverseMercatorConversion(lat, lon - datums.prime_meridian_deg(base))
    twin = ProjectedCRS(projection, geodetic_crs=base)
    on_twin = datums.transformed(datums.plain_transformer(source.srs, twin.srs), on_map)
    if not np.isfinite(on_twin).all():
        raise InputError(f"The site is off the map of {raster.label}. Check its CRS.")
    fit = np.linalg.lstsq(np.column_stack([cells, np.ones(len(cells))]), on_twin, rcond=None)[0]
    return source.to_wkt(), twin.to_wkt(), Affine(*fit.T.ravel())


def range_on_site(values: np.ndarray, cells: GroundCells, focus: Geometry) -> str:
    """The least and greatest value under `focus`, in words, for the user to check by eye."""
    on_site = values[cells.under(focus)]
    ends = (on_site.min(), on_site.max())
    least, most = (f"{end:.0f}" if abs(end) >= 100 else f"{end:.3g}" for end in ends)
    return least if least == most else f"{least} to {most}"


def without_gaps(
    label: str, values: np.ndarray, cells: GroundCells, focus: Geometry, fill: float | None = None
) -> np.ndarray:
    """Gaps take `fill`, or else the nearest value. The user hears how much of `focus` has data."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    share = 1 - float(gaps[cells.under(focus)].mean())
    if share == 0:
        raise misses_site(label)
    if share < 1:
        rest = "the nearest value" if fill is None else f"{fill:g}"
        warn(f"{label} covers {min(share, 0.999):.1%} of the site. The rest takes {rest}.")
    return filled(values) if fill is None else np.where(gaps, fill, values)


def filled(values: np.ndarray) -> np.ndarray:
    """Each NaN takes the nearest value."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    from scipy.ndimage import distance_transform_edt  # Slow to import, and few jobs need it.

    nearest = distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])
