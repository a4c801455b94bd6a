"""The site's outline."""

from __future__ import annotations

import numpy as np
import shapely
from geopandas import GeoDataFrame
from shapely import Geometry

from geowind.errors import InputError, some_of, warn
from geowind.frame import Frame, Geometries, lattice_over, metres_per_unit, unwrapped
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.site import Area
from geowind.readers import limits
from geowind.readers.gis.crs import check_coordinates
from geowind.readers.gis.vectors import LINE, POLYGON, Features, single_parts
from geowind.readings import note_reading

EDGE_M = 0.03
"""Kept from every edge, so that a turbine on it stays on the right side when reprojected."""

_SEAM_M = 0.04
"""Half the width of the widest gap between parcels that is taken for rounding."""
_STRAIGHT_M = 0.001
"""Vertices that reprojection added, and that bend an edge by less than this, are dropped."""
_ON_THE_EDGE_M = 1.0
"""A line that strays no further from the land than this is part of its outline."""


def site_polygons(features: Features) -> Features:
    """The rows that enclose land, each as valid polygons in the layer's own CRS."""
    label = features.label
    rows = features.table.index.to_numpy()
    limits.SITE_VERTICES.check(shapely.get_num_coordinates(features.geometries).sum(), label)
    xy, owner = shapely.get_coordinates(features.geometries, return_index=True)
    check_coordinates(label, features.crs, xy, rows[owner])

    areas, owners = _drawn_areas(features)
    faulty = ~shapely.is_valid(areas)
    if faulty.any():
        repaired = some_of(np.unique(rows[owners[faulty]]))
        warn(f"{label}: repaired the outline of row {repaired}, which touches or crosses itself.")
        areas[faulty] = shapely.make_valid(areas[faulty])

    # A repair can leave lines and points beside the polygons.
    areas, within = single_parts(areas)
    enclosing = shapely.area(areas) > 0
    areas = areas[enclosing]
    owners = owners[within][enclosing]
    if not len(areas):
        raise InputError(f"{label} encloses no land. Draw the site as polygons or closed lines.")

    kept, starts = np.unique(owners, return_index=True)
    groups = np.split(areas, starts[1:])
    shapes = [group[0] if len(group) == 1 else shapely.union_all(group) for group in groups]
    return Features(label, features.table.iloc[kept].set_geometry(shapes, crs=features.crs))


def _drawn_areas(features: Features) -> tuple[Geometries, np.ndarray]:
    """The layer's polygons, or else the land inside its lines, and the feature that owns each."""
    parts, owners = single_parts(features.geometries)
    if features.crs.is_geographic:
        parts = unwrapped(parts)
    dimension = shapely.get_dimensions(parts)
    is_polygon = dimension == POLYGON
    is_line = dimension == LINE
    if is_line.any() and not is_polygon.any():
        warn(f"{features.label} is drawn as lines. The land inside them was taken as the site.")
        return _enclosed(features, parts[is_line], owners[is_line])
    if is_polygon.any() and not is_polygon.all():
        skipped = features.table.index[np.unique(owners[~is_polygon])]
        warn(f"{features.label}: skipped the points and lines of row {some_of(skipped)}.")
    return parts[is_polygon], owners[is_polygon]


def ground_boundary(polygons: Features, frame: Frame) -> tuple[Area, GeoDataFrame]:
    """The whole site as one area, and its rows, in ground metres."""
    shapes = polygons.to_ground(frame, polygons.geometries)
    west, south, east, north = shapely.total_bounds(shapes)
    limits.SPAN_KM.check(np.nan_to_num(max(east - west, north - south) / 1000), polygons.label)
    shapes = np.array([polygonal(shapely.make_valid(shape)) for shape in shapes], dtype=object)
    parts = single_parts(shapes)[0]
    boundary = parts[0] if len(parts) == 1 else _without_seams(polygonal(shapely.union_all(parts)))
    if not frame.is_local:
        boundary = polygonal(boundary.simplify(_STRAIGHT_M))
    if boundary.area < 1:
        raise InputError(f"{polygons.label} encloses less than 1 m2. Check its CRS.")
    count = shapely.get_num_geometries(boundary)
    parts_text = "1 part" if count == 1 else f"{count} parts"
    note_reading(check=f"{boundary.area / 1e6:,.2f} km² in {parts_text}")
    attributes = polygons.table.drop(columns="geometry").reset_index(drop=True)
    return boundary, GeoDataFrame(attributes, geometry=list(shapes))


def polygonal(geometry: Geometry) -> Area:
    """The polygons of a geometry, without the lines and points that overlays leave."""
    parts = single_parts(np.array([geometry], dtype=object))[0]
    parts = parts[shapely.get_dimensions(parts) == POLYGON]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def spread_over(focus: Geometry) -> Floats:
    """The turbines, or points spread evenly over the site."""
    xy = lattice_over(focus.bounds, 100)
    inside = shapely.contains_xy(focus, xy) & (focus.area > 0)
    return xy[inside] if inside.any() else shapely.get_coordinates(focus)


def _enclosed(features: Features, lines: Geometries, index: Ints) -> tuple[Geometries, Ints]:
    """The land inside lines, and the row of each piece."""
    unit_m = metres_per_unit(features.crs)
    areas = _closed_areas(lines)
    is_open = shapely.is_missing(areas)
    areas = shapely.make_valid(areas[~is_open])
    owners = index[~is_open]
    if is_open.any():
        # Open lines may enclose land together, or with the side of a closed one.
        open_lines = shapely.STRtree(lines[is_open])
        touched = open_lines.query(lines, "dwithin", distance=_ON_THE_EDGE_M / unit_m)[0]
        faces = _faces_between(lines[np.unique(touched)], unit_m)
        areas = np.concatenate([areas, shapely.make_valid(faces)])
        # Each face is credited to the open line that is nearest its middle.
        nearest = open_lines.nearest(shapely.point_on_surface(faces))
        owners = np.concatenate([owners, index[is_open][nearest]])
        _report_unclosed(features, lines[is_open], index[is_open], areas)
    return _with_holes(*_without_repeats(areas, owners))


def _report_unclosed(features: Features, lines: Geometries, index: Ints, areas: Geometries) -> None:
    """Name the lines that run outside all enclosed land, and the gap that is likely to blame."""
    unit_m = metres_per_unit(features.crs)
    land = shapely.union_all(areas).buffer(_ON_THE_EDGE_M / unit_m)
    is_stray = shapely.length(shapely.difference(lines, land)) > shapely.length(lines) / 2
    if not is_stray.any():
        return
    rows = some_of(features.table.index[np.unique(index[is_stray])])
    fault = f"the lines of row {rows} do not close{_narrowest_gap(lines[is_stray], unit_m)}"
    if not len(areas):
        raise InputError(f"{features.label} encloses no land: {fault}. Join their ends.")
    warn(f"{features.label}: {fault}, and were left out. If they are a parcel, join their ends.")


def _without_repeats(areas: Geometries, owners: Ints) -> tuple[Geometries, Ints]:
    """A ring that is drawn twice counts once."""
    later, earlier = shapely.STRtree(areas).query(areas, predicate="covered_by")
    is_alike = np.isclose(shapely.area(areas[later]), shapely.area(areas[earlier]), atol=0)
    is_repeat = is_alike & (later > earlier)
    return np.delete(areas, later[is_repeat]), np.delete(owners, later[is_repeat])


def _with_holes(areas: Geometries, owners: Ints) -> tuple[Geometries, Ints]:
    """The land, in the order of its owners, with the rings inside it cut out."""
    outer, inner = shapely.STRtree(areas).query(areas, predicate="contains_properly")
    # A ring inside an odd number of others is a hole; inside an even number, it is land again.
    is_hole = np.bincount(inner, minlength=len(areas)) % 2 == 1
    for land, hole in zip(outer, inner, strict=True):
        if is_hole[hole] and not is_hole[land]:
            areas[land] = areas[land].difference(areas[hole])
    order = np.argsort(owners[~is_hole], kind="stable")
    return areas[~is_hole][order], owners[~is_hole][order]


def _without_seams(area: Area) -> Area:
    """Close the hairline gaps that rounding and reprojection leave between adjoining parcels."""
    grown = area.buffer(_SEAM_M, join_style="mitre")
    closed = polygonal(grown.buffer(-_SEAM_M, join_style="mitre"))
    # Where hairline slivers join two parcels, GEOS's inward buffer can lose a whole parcel.
    is_whole = closed.area > area.area - _SEAM_M * area.length
    if closed.is_valid and is_whole and closed.length < area.length - 1:
        return closed
    return area


# Finds the land that lines enclose, in any CRS. Drawn lines seldom meet exactly.

_OPEN_END = 0.002
"""A line is closed if its ends are nearer than this share of its length."""
_HAIR_M = 1.0
"""The widest gap between two lines that is taken for a slip of the pen."""
_OVERRUN = 1e-3
"""The share of a hair by which a bridge runs on, so that rounding cannot leave it short."""


class _LineEnds:
    """The start of every line and then the end of every line, and how they meet.

    `line` has the line of each end, and `gap` the distance to the nearest end of another line, or
    infinity. `pairs` are the ends that lie within a hair of each other.
    """

    def __init__(self, lines: Geometries, unit_m: float) -> None:
        from scipy.spatial import KDTree

        self.hair = _HAIR_M / unit_m
        ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
        self.xy = shapely.get_coordinates(ends)
        self.line = np.arange(len(self.xy)) % len(lines)
        tree = KDTree(self.xy)
        self.pairs = tree.query_pairs(self.hair, output_type="ndarray").T
        gaps, others = tree.query(self.xy, k=3)  # Two of the nearest three may be the line's own.
        gaps[others % len(lines) == self.line[:, None]] = np.inf
        self.gap = gaps.min(axis=1)
        self.is_loose = self.gap > self.hair


def sorted_lines(lines: Geometries, unit_m: float) -> tuple[Geometries, Geometries, Geometries]:
    """The areas that lines enclose, the lines that join two such areas, and the open lines."""
    areas = _closed_areas(lines)
    is_open = shapely.is_missing(areas)
    pieces = lines[is_open]
    if len(pieces) < 2:
        return areas[~is_open], lines[:0], pieces
    in_outline = _forms_outline(pieces, unit_m)
    faces = _faces_between(pieces[in_outline], unit_m) if in_outline.any() else lines[:0]
    if not len(faces):
        return areas[~is_open], lines[:0], pieces
    on_a_face = np.zeros(len(pieces), dtype=bool)
    middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
    on_a_face[shapely.STRtree(faces).query(middles, "dwithin", distance=0.01 / unit_m)[0]] = True
    links = pieces[in_outline & ~on_a_face]
    return np.concatenate([areas[~is_open], faces]), links, pieces[~in_outline]


def _closed_areas(lines: Geometries) -> Geometries:
    """The polygon inside each line that ends where it began, and None for the others."""
    gap = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    closed = (gap <= _OPEN_END * shapely.length(lines)) & (shapely.get_num_points(lines) > 3)
    areas = np.full(len(lines), None, dtype=object)
    areas[closed] = [shapely.Polygon(line.coords) for line in lines[closed]]
    return areas


def _faces_between(lines: Geometries, unit_m: float) -> Geometries:
    """The polygons that lines enclose together, without holes, once hairline gaps are bridged."""
    bridges = _bridges(lines, unit_m)
    noded = shapely.union_all(np.concatenate([lines, bridges]))
    faces = shapely.get_parts(shapely.polygonize([noded]))
    return np.asarray(shapely.polygons(shapely.get_exterior_ring(faces)), dtype=object)


def _forms_outline(lines: Geometries, unit_m: float) -> Flags:
    """Which lines join end to end in figures that have no loose end, as no road network does."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = _LineEnds(lines, unit_m)
    own, other = ends.line[ends.pairs]
    links = coo_array((np.ones(len(own)), (own, other)), shape=(len(lines), len(lines)))
    figure = connected_components(links, directed=False)[1]
    return ~np.isin(figure, figure[ends.line[ends.is_loose]])


def _narrowest_gap(lines: Geometries, unit_m: float) -> str:
    """For a message, the least distance between two loose ends, and the place of one of them."""
    from scipy.spatial import KDTree

    ends = _LineEnds(lines, unit_m)
    loose = ends.xy[ends.is_loose]
    if len(loose) < 2:
        return ""
    gaps = KDTree(loose).query(loose, k=2)[0][:, 1]
    x, y = loose[gaps.argmin()]
    return f" (a gap of {gaps.min() * unit_m:,.1f} m at {x:.9g}, {y:.9g})"


def _bridges(lines: Geometries, unit_m: float) -> Geometries:
    """Short lines from each end to the ends, or else the sides, of the lines within a hair."""
    ends = _LineEnds(lines, unit_m)
    own, other = ends.pairs
    apart = (ends.line[own] != ends.line[other]) & (ends.xy[own] != ends.xy[other]).any(axis=1)
    apart &= (ends.gap[own] > 0) | (ends.gap[other] > 0)
    end_to_end = ends.xy[ends.pairs.T[apart]]

    points = shapely.points(ends.xy[ends.is_loose])
    point, line = shapely.STRtree(lines).query(points, predicate="dwithin", distance=ends.hair)
    is_other = line != ends.line[ends.is_loose][point]
    links = shapely.shortest_line(points[point[is_other]], lines[line[is_other]])
    end_to_side = shapely.get_coordinates(links).reshape(-1, 2, 2)
    step = end_to_side[:, 1] - end_to_side[:, 0]
    length = np.hypot(*step.T)[:, None]
    end_to_side[:, 1] += step / np.maximum(length, 1e-300) * ends.hair * _OVERRUN

    bridges = np.concatenate([end_to_end, end_to_side[length[:, 0] > 0]])
    return np.asarray(shapely.linestrings(bridges), dtype=object)
