"""Every file that a result may have, each declared once. To add one, put it in `products`.

The libraries that draw are slow to import, so each is imported by the product that needs it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from geowind.evaluation.records import SolvedJob
from geowind.options.prices import price_warnings
from geowind.options.settings import OPTIONS, Settings
from geowind.writers.gis import exports
from geowind.writers.gis.geopackage import write_geopackage
from geowind.writers.gis.styles import write_raster_style
from geowind.writers.layers import LAYERS, result_layers
from geowind.writers.layers.farm import CABLES, SUBSTATIONS, TURBINES
from geowind.writers.layers.rasters import RASTERS, result_overlays
from geowind.writers.project import PROJECT_FILE, SAVED_INPUTS, ProjectFile
from geowind.writers.shared import tables
from geowind.writers.shared.layer_spec import LayerFormat, LayerSpec, MapLayer, features_of
from geowind.writers.shared.overlays import Overlay, RasterSpec
from geowind.writers.shared.tables import write_csv, write_power_series
from geowind.writers.summary import summarise, write_summary

if TYPE_CHECKING:
    from geowind.writers.web.page import WebMap

_Source = TypeVar("_Source")


@dataclass(frozen=True, eq=False)
class Product(Generic[_Source]):
    """A file or a subfolder of a result, a comparison or a batch.

    Attributes
    ----------
    write : function
        Writes its part to a path. It is None for the project's files, whose content depends on
        the folder that they end up in.
    part : function
        Gives what it is made from, or None if there is nothing to write.
    is_map : bool
        Whether `--no-maps` leaves it out.
    is_usual : bool
        A folder that has it counts as holding a result, whatever the job will write.
    own_files : tuple of str
        For a subfolder, how the names of the result's own files in it begin.
    """

    name: str
    write: Callable[[Path, Any], object] | None
    part: Callable[[_Source], Any] = lambda source: source
    is_map: bool = False
    is_usual: bool = True
    own_files: tuple[str, ...] = ()


def applying(
    declared: Iterable[Product[_Source]], source: _Source, settings: Settings
) -> list[Product[_Source]]:
    wanted = (product for product in declared if not (product.is_map and settings.no_maps))
    return [product for product in wanted if product.part(source) is not None]


def write_products(chosen: Iterable[Product[_Source]], source: _Source, folder: Path) -> None:
    for product in chosen:
        if product.write:
            product.write(folder / product.name, product.part(source))


@dataclass(eq=False)
class Contents:
    """What the files of one result are made from. Each part is worked out when first needed."""

    solved: SolvedJob
    project: ProjectFile

    def __reduce__(self) -> tuple[Any, ...]:
        """The parts hold the functions of their declarations, so a pickle leaves them out."""
        return Contents, (self.solved, self.project)

    @cached_property
    def layers(self) -> list[MapLayer]:
        return result_layers(self.solved)

    @cached_property
    def overlays(self) -> list[Overlay]:
        return result_overlays(self.solved)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that are in the GeoPackage, and in CSV files of their names."""
        site = self.solved.inputs.site
        land = pd.DataFrame(tables.land_rows(site)) if site and site.land_takes else None
        named = {"land": land, "distances": self.solved.distances}
        return {name: table for name, table in named.items() if table is not None}

    @cached_property
    def products(self) -> list[Product[Contents]]:
        return applying(products(), self, self.solved.settings)

    @cached_property
    def summary(self) -> dict[str, Any]:
        files = sorted(product.name for product in self.products)
        overlays = [] if self.solved.settings.no_maps else self.overlays
        rasters = [overlay for overlay in overlays if overlay.spec.written]
        warned = replace(self.solved, warnings=(*self.solved.warnings, *self._own_warnings()))
        return summarise(warned, files, self.layers, rasters)

    def _own_warnings(self) -> Iterator[str]:
        """Of the prices behind the figures, and of what the chosen formats cannot hold."""
        if network := self.solved.design.network:
            cable_prices = [cable.cable_type.price_per_m for cable in network.cables]
            yield from price_warnings(self.solved.settings, cable_prices)
        yield from exports.shapefile_warnings(self.exported("shapefile"))
        yield from exports.dxf_warnings(self.exported("dxf"))

    @property
    def is_on_earth(self) -> bool:
        return not self.solved.inputs.frame.is_local

    def exported(self, layer_format: LayerFormat) -> list[MapLayer]:
        """The layers that go into a format, if `--export` asks for it."""
        is_wanted = layer_format in self.solved.settings.export
        return [layer for layer in self.layers if is_wanted and layer_format in layer.spec.formats]

    def web_map(self) -> WebMap:
        from geowind.writers.web.page import design_map

        return design_map(self.solved, self.layers, self.overlays, self.summary)


def products() -> list[Product[Contents]]:
    """In the order of writing. Those of layers and rasters follow from their own declarations."""
    shapefiles = tuple(f"{layer.name}." for layer in LAYERS if "shapefile" in layer.formats)
    saved_inputs = tuple(f"{option}{end}" for option in OPTIONS for end in ".-")
    return [
        Product(
            "design.gpkg", lambda path, result: write_geopackage(path, result.layers, result.tables)
        ),
        *(_geojson(layer) for layer in reversed(LAYERS) if "geojson" in layer.formats),
        *(_schedule(layer) for layer in reversed(LAYERS) if "csv" in layer.formats),
        Product("land.csv", write_csv, lambda result: result.tables.get("land")),
        Product("distances.csv", write_csv, lambda result: result.solved.distances, is_usual=False),
        Product(
            tables.CALENDAR_FILE,
            lambda path, solved: write_csv(path, tables.calendar_table(solved)),
            lambda result: result.solved if tables.has_calendar(result.solved) else None,
            is_usual=False,
        ),
        Product("power_series.csv", write_power_series, lambda result: result.solved.power_series),
        Product(
            "resource.wrg",
            exports.write_resource_grid,
            lambda result: result.solved.resource,
            is_map=True,
            is_usual=False,
        ),
        *(product for raster in RASTERS if raster.written for product in _raster_files(raster)),
        Product(
            "shapefile",
            exports.write_shapefiles,
            lambda result: result.exported("shapefile") or None,
            own_files=shapefiles,
        ),
        Product(
            "design.kmz",
            lambda path, result: exports.write_kmz(
                path, result.exported("kmz"), result.solved.title
            ),
            lambda result: result if result.exported("kmz") and result.is_on_earth else None,
        ),
        Product("design.dxf", exports.write_dxf, lambda result: result.exported("dxf") or None),
        Product("map.html", lambda path, result: result.web_map().write(path), is_map=True),
        Product("report.pdf", _write_report, is_map=True),
        Product(PROJECT_FILE, None),
        Product(
            SAVED_INPUTS,
            None,
            lambda result: result.project.saves_inputs or None,
            own_files=saved_inputs,
        ),
        Product("summary.json", lambda path, result: write_summary(path, result.summary)),
    ]


def _schedule(layer: LayerSpec) -> Product[Contents]:
    return Product(
        f"{layer.name}.csv",
        tables.write_schedule,
        lambda result: features_of(result.layers, layer),
        is_usual=layer in (TURBINES, SUBSTATIONS, CABLES),
    )


def _geojson(layer: LayerSpec) -> Product[Contents]:
    return Product(
        f"{layer.name}.geojson",
        exports.write_geojson,
        lambda result: features_of(result.layers, layer) if result.is_on_earth else None,
        is_map=True,
        is_usual=_schedule(layer).is_usual,
    )


def _raster_files(raster: RasterSpec) -> list[Product[Contents]]:
    def part(result: Contents) -> Overlay | None:
        return next((each for each in result.overlays if each.spec.name == raster.name), None)

    values = Product(raster.file_name, exports.write_geotiff, part, is_map=True, is_usual=False)
    return [values, replace(values, name=raster.style_file_name, write=write_raster_style)]


def _write_report(path: Path, contents: Contents) -> None:
    from geowind.writers.report.document import write_report

    write_report(path, contents.solved, contents.layers, contents.overlays, contents.summary)
