"""A farm whose site is read once, so that any layout on it is evaluated in milliseconds."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from geowind.errors import InputError, collect_warnings, some_of
from geowind.evaluation.evaluate import evaluate
from geowind.evaluation.records import Evaluation
from geowind.frame import reproject
from geowind.model.arrays import Floats
from geowind.model.layout import Layout, Points, fresh_ids
from geowind.model.network import Network
from geowind.model.turbine import TurbineType
from geowind.options.commands import Command
from geowind.options.declare import File
from geowind.options.in_memory import as_layer
from geowind.options.settings import OPTIONS, Settings, make_settings, map_sources
from geowind.options.values import checked
from geowind.prepared.site import PreparedSite
from geowind.readers.gis.points import coinciding
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.job import file_digest, named_files, read_site
from geowind.readers.project import absolute_path, read_project
from geowind.readers.tables.attributes import as_text
from geowind.results.edits import MACHINE_FIELDS, EarlierJob, ids_after_edits, machine_fields
from geowind.results.stored import read_result
from geowind.search import SketchStart, sketch_design
from geowind.writers.layers.farm import TURBINES, breach_features
from geowind.writers.layers.impacts import RECEPTORS
from geowind.writers.shared.layer_spec import or_empty
from geowind.writers.summary import figures_and_breaches

_MOST_DEGREES = 180

Cells = dict[str, dict[str, str]]
"""For each turbine's id, the text in each column that is no result: its type, or the user's own."""


class FarmEvaluation:
    """The figures and breaches of one layout.

    Attributes
    ----------
    summary : dict
        The figures, `breaches` and `warnings`, under the keys of summary.json.
    turbines, receptors : GeoDataFrame
        As the layers of design.gpkg. Without receptors, that layer is empty.
    breaches : GeoDataFrame
        Those of the summary, each as a point on its turbine, substation or receptor.
    """

    def __init__(self, found: Evaluation, warnings: list[str]) -> None:
        self._found = found
        self.summary: dict[str, Any] = figures_and_breaches(found) | {"warnings": warnings}

    def __repr__(self) -> str:
        return f"<FarmEvaluation of {self.summary['turbines']} turbines>"

    @cached_property
    def turbines(self) -> GeoDataFrame:
        return or_empty(TURBINES.build(self._found), self._found.inputs.frame)

    @cached_property
    def receptors(self) -> GeoDataFrame:
        return or_empty(RECEPTORS.build(self._found), self._found.inputs.frame)

    @cached_property
    def breaches(self) -> GeoDataFrame:
        return breach_features(self._found, self._found.breaches)


class Farm:
    """A job's site, wind, rules and prices, held in memory. `open_farm` makes one.

    Attributes
    ----------
    turbines : GeoDataFrame
        The result's own turbines, or those that the project gives. Each use is a new copy.
    """

    def __init__(
        self,
        job: EarlierJob,
        site: PreparedSite,
        turbines: GeoDataFrame,
        cables: GeoDataFrame | None = None,
    ) -> None:
        self._job = replace(job, layer_name="The layout")
        self._frame = site.inputs.frame
        self._turbines = turbines
        self._own_cells = self._cells_by_id(turbines, list(turbines["id"]))
        self._own_site = _SiteInMemory(site, _filled(self._own_cells))
        self._latest_site = self._own_site
        self._digests = {path: file_digest(path) for path in site.inputs.files}
        self._start = SketchStart.of(site)
        if len(site.given):
            # This also loads the compiled code, so that no evaluation has to wait for it.
            with collect_warnings():
                sketch = evaluate(site, sketch_design(site, self._start)).design.network
            self._start = replace(self._start, network=_connected_as(cables, sketch))

    def __repr__(self) -> str:
        return f"<Farm of {len(self._turbines)} turbines, from {self._job.label}>"

    @property
    def turbines(self) -> GeoDataFrame:
        return self._turbines.copy()

    def evaluate(self, turbines: Any) -> FarmEvaluation:
        """The figures and breaches of a layout. Nothing is written, and the farm stays as it is.

        The energy, noise, flicker and breaches are those that `update` would give. The cables are
        only sketched, and the tracks and the line to the grid estimated, so the net energy and
        the costs are close to those of `update`, but not the same.

        Parameters
        ----------
        turbines : GeoDataFrame, or positions of shape (n, 2) in the result's CRS
            In any column that is left out, a turbine keeps what the farm has for its id. Without
            ids, as many turbines as the farm has are taken to be the farm's own, in their order.
        """
        with collect_warnings() as said:
            site = self._site_with(self._as_layer(turbines))
            found = evaluate(site, sketch_design(site, self._start))
        return FarmEvaluation(found, list(dict.fromkeys([*site.warnings, *said])))

    def _as_layer(self, turbines: Any) -> GeoDataFrame:
        """Positions and bare shapes are in the result's CRS. A layer or a file states its own."""
        crs = self._frame.out_crs
        if isinstance(turbines, GeoSeries):
            turbines = GeoDataFrame(geometry=turbines)
        if isinstance(turbines, GeoDataFrame) and (turbines.crs or self._frame.is_local):
            is_indexed = "id" in turbines.index.names and "id" not in turbines
            return turbines.reset_index("id") if is_indexed else turbines
        if _are_positions(turbines):  # As below, but ten times as quick.
            if crs and crs.is_projected and (abs(turbines) <= _MOST_DEGREES).all():
                raise InputError(
                    f"The positions look like degrees. Give them in the result's CRS, {crs.name}, "
                    "or as a GeoDataFrame that states its own."
                )
            return GeoDataFrame(geometry=shapely.points(turbines), crs=crs)
        input_crs: Any = crs or "local"
        if isinstance(turbines, str | os.PathLike | GeoDataFrame):
            input_crs = self._own_site.site.settings.input_crs
        return LayerReader.of(input_crs).read(as_layer(turbines, "turbines"), "turbines").table

    def _site_with(self, turbines: GeoDataFrame) -> PreparedSite:
        """The site with these turbines: from memory where that is exact, or else read afresh."""
        if not len(turbines):
            raise InputError("There are no turbines to evaluate. Give one or more.")
        ids = self._ids_of(turbines)
        given = self._cells_by_id(turbines, ids)
        cells = _filled({name: self._own_cells.get(name, {}) | given[name] for name in ids})
        for in_memory in (self._own_site, self._latest_site):
            if site := in_memory.with_turbines(turbines.geometry, cells):
                return site
        settings = self._job.settings_with(self._as_if_edited(turbines, ids))
        self._require_same_files(settings)
        site = _read(settings)
        self._latest_site = _SiteInMemory(site, cells)
        return site

    def _require_same_files(self, settings: Settings) -> None:
        """Else a change to an input would pass for the effect of the edit."""
        try:
            files = [path for path in named_files(settings) if path in self._digests]
        except InputError as error:
            raise InputError(
                f"This edit needs the farm's inputs to be read again. {error}"
            ) from None
        if changed := [path for path in files if file_digest(path) != self._digests[path]]:
            raise InputError(
                f"This edit needs the farm's inputs to be read again, but {some_of(changed)} "
                "changed after the farm was opened. Call open_farm again."
            )

    def _ids_of(self, turbines: GeoDataFrame) -> list[str]:
        if "id" in turbines:
            return ids_after_edits(turbines["id"], "T", "turbines", self._job.written.index)
        if len(turbines) == len(self._own_cells):
            return list(self._own_cells)
        if len(set(self._own_site.site.given.types)) > 1:
            raise InputError(
                f"The farm has {len(self._own_cells)} turbines that differ in type or height, so "
                f"it is not known which these {len(turbines)} are. Give a GeoDataFrame with their "
                "ids, such as an edited copy of Farm.turbines."
            )
        # They must not take over what the user's columns say of the farm's own turbines.
        has_columns = any(row.keys() - MACHINE_FIELDS.keys() for row in self._own_cells.values())
        return list(fresh_ids("T", len(turbines), self._own_cells if has_columns else ()))

    def _cells_by_id(self, turbines: GeoDataFrame, ids: list[str]) -> Cells:
        unread = {"id", turbines.geometry.name, *self._job.worked_out_fields}
        columns = {name: turbines[name].tolist() for name in turbines if name not in unread}
        return {
            turbine: {name: as_text(values[row]) for name, values in columns.items()}
            for row, turbine in enumerate(ids)
        }

    def _as_if_edited(self, turbines: GeoDataFrame, ids: list[str]) -> GeoDataFrame:
        """The layer that design.gpkg would hold, had the same edits been made there."""
        own = self._turbines
        if turbines.crs and own.crs:
            turbines = self._frame.to_crs(turbines, own.crs)
        left_out = [name for name in own if name not in (*turbines, "id", own.geometry.name)]
        layer = turbines.assign(id=ids).reset_index(drop=True)
        return layer.join(own.set_index("id")[left_out], on="id")


@dataclass(frozen=True, eq=False)
class _SiteInMemory:
    """A prepared site, and the cells of the turbines that it was read with.

    The turbines' types and columns shape what is read: the height of the wind, setbacks by tip
    height, sound powers. So it serves other layouts only as long as those stay the same.
    """

    site: PreparedSite
    cells: Cells

    def with_turbines(self, points: GeoSeries, cells: Cells) -> PreparedSite | None:
        """None if reading the site afresh could give anything else, such as a refusal."""
        xy = self._ground_xy(points)
        types = self._types_of(cells)
        if xy is None or types is None or not self._may_stand_at(xy):
            return None
        given = self.site.given
        lean = (
            (None, None) if given.north_deg is None else self.site.inputs.frame.lean_and_scale(xy)
        )
        layout = Layout(tuple(cells), xy, types, *lean)
        table = self.site.inputs.turbine_table
        if table is not None and layout.ids != given.ids:
            rows = pd.Index(given.ids).get_indexer(layout.ids)
            # Turbines are added here only to a farm that has no columns of the user's.
            table = None if (rows < 0).any() else table.iloc[rows].reset_index(drop=True)
        return self.site.with_turbines(layout, table)

    def _ground_xy(self, points: GeoSeries) -> Floats | None:
        shapes = points.to_numpy()
        xy = shapely.get_coordinates(shapes)
        if len(xy) != len(shapes) or shapely.get_type_id(shapes).any():
            return None
        frame = self.site.inputs.frame
        if frame.crs is not None:
            xy = reproject(xy, points.crs.to_2d(), frame.crs)
        return xy if np.isfinite(xy).all() else None

    def _types_of(self, cells: Cells) -> tuple[TurbineType, ...] | None:
        site = self.site
        type_of = dict(zip(site.given.ids, site.given.types, strict=False))
        if cells == self.cells and cells.keys() == set(site.given.ids):
            return tuple(type_of[name] for name in cells) if type_of else ()
        kinds = {*site.given.types, *site.turbine_types}
        if len(kinds) > 1:
            return None
        # Among turbines that are all alike, one may be deleted, or added with nothing of its own.
        usual = {
            field: as_text(value) for kind in kinds for field, value in machine_fields(kind).items()
        }
        is_plain = all(row.items() <= usual.items() for row in self.cells.values())
        for name, row in cells.items():
            is_known = name in site.given.ids and row == self.cells.get(name)
            if not (is_known or (is_plain and row.items() <= usual.items())):
                return None
        return tuple(kinds) * len(cells)

    def _may_stand_at(self, xy: Floats) -> bool:
        inputs = self.site.inputs
        if xy.shape == self.site.given.xy.shape and np.allclose(xy, self.site.given.xy, 0, 1e-6):
            return True
        if inputs.valid_area is None or not shapely.intersects_xy(inputs.valid_area, xy).all():
            return False
        if isinstance(inputs.substations, Points) and coinciding(xy, inputs.substations.xy).any():
            return False
        return not coinciding(xy).any()


def open_farm(path: File, **options: Any) -> Farm:
    """Read a job's site once, to evaluate many layouts on it.

    `path` is a result's folder or a project file. Keywords override its options, as for `update`.
    """
    given = {name: _held(name, value) for name, value in options.items() if value is not None}
    for name in given.keys() & {"out", "overwrite"}:
        raise InputError(f"open_farm writes nothing, so it does not take {name!r}.")
    file = Path(path).expanduser()
    is_of_result = file.name == "project.toml" and file.with_name("design.gpkg").is_file()
    if file.suffix.lower() == ".toml" and not is_of_result:
        return _farm_of_project(file, given)
    return _farm_of_result(path, given)


def _farm_of_result(folder: File, overrides: Mapping[str, Any]) -> Farm:
    for name in overrides.keys() & {"turbines", "fixed", "count"}:
        raise InputError(
            f"A result has its own turbines, so open_farm does not take {name!r} for it. "
            "Give other turbines to Farm.evaluate."
        )
    stored = read_result(folder)
    with collect_warnings() as said:
        job = EarlierJob.of_result(stored, overrides)
        _require_one_farm(job.command, stored.folder)
        turbines = job.placed_and_named(stored.layer("turbines"))
        site = _read(job.settings_with(turbines), said)
    if overrides:
        # They hold for the farm's own turbines, and must not outrank the edits that are to come.
        options = job.options | job.overrides
        if "turbine_type" in overrides:
            options["rotor_diameter"] = site.settings.rotor_diameter
        job, turbines = _as_evaluated(site, options, job.label)
    return Farm(job, site, turbines, stored.layer("cables"))


def _farm_of_project(file: Path, overrides: Mapping[str, Any]) -> Farm:
    command, values = read_project(file)
    _require_one_farm(command, file)
    options = {**values, **overrides}
    site = _read(make_settings(command, options))
    if len(site.given):
        site = site.with_turbines(site.given, site.inputs.turbine_table)
    job, turbines = _as_evaluated(site, options, str(file))
    return Farm(job, site, turbines)


def _as_evaluated(
    site: PreparedSite, options: dict[str, Any], label: str
) -> tuple[EarlierJob, GeoDataFrame]:
    """A job and its turbines as a result would hold them, so that edits can be told from them."""
    command = site.settings.command
    summary: dict[str, Any] = {"settings": options}
    if len(site.given):
        with collect_warnings():
            found = evaluate(site, sketch_design(site, SketchStart.of(site)))
        summary |= figures_and_breaches(found)
        turbines = or_empty(TURBINES.build(found), site.inputs.frame)
        written = pd.DataFrame(turbines).set_index("id")
    else:
        summary |= {"cable_length_m": None} if command.lays_cables else {}
        turbines = or_empty(None, site.inputs.frame)
        written = pd.DataFrame([machine_fields(kind) for kind in site.turbine_types])
    return EarlierJob(command, options, {}, summary, written, label), turbines


def _held(name: str, value: Any) -> Any:
    """An option's value, safe from later changes to the user's data or to the working folder."""
    if name not in OPTIONS:
        return value  # The settings refuse it, with the nearest name.

    def absolute(source: Any) -> Any:
        return absolute_path(Path.cwd(), source) if isinstance(source, str) else source

    return map_sources(OPTIONS[name], checked(OPTIONS[name], value), absolute)


def _require_one_farm(command: Command, path: Path) -> None:
    if command.for_each_site:
        raise InputError(f"{path} is a batch. Give the folder of one of its sites.")
    if not command.has_turbines:
        raise InputError(
            f"{path} is of `geowind {command.name}`, which has no turbines. Give a result or a "
            "project of a command that has, such as design or energy."
        )


def _read(settings: Settings, said: Sequence[str] = ()) -> PreparedSite:
    site = read_site(settings)
    return replace(site, warnings=(*said, *site.warnings)).with_models_built()


def _are_positions(value: Any) -> bool:
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "fi"
    return bool(is_numbers and value.shape[1:] == (2,) and np.isfinite(value).all())


def _filled(cells: Cells) -> Cells:
    return {
        turbine: {name: text for name, text in row.items() if text}
        for turbine, row in cells.items()
    }


def _connected_as(stored: GeoDataFrame | None, sketch: Network | None) -> Network | None:
    """A start for sketches, with the connections that the result's own search found.

    Without them, a layout that was not edited would seem to have dearer cables than its result.
    """
    if sketch is None or stored is None or sketch.topology == "trunk":
        return sketch
    known = {end for cable in sketch.cables for end in (cable.from_id, cable.to_id)}
    if (
        not {"from_id", "to_id", "kind"} <= set(stored)
        or {*stored["from_id"], *stored["to_id"]} != known
    ):
        return sketch  # The layers were edited since.
    # A start is read only for its connections, so any cable serves as the pattern.
    cables = tuple(
        replace(sketch.cables[0], from_id=start, to_id=end, kind=kind)
        for start, end, kind in zip(stored["from_id"], stored["to_id"], stored["kind"], strict=True)
    )
    return replace(sketch, cables=cables)
