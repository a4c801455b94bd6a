"""What the Python functions return."""

from __future__ import annotations

from contextlib import ExitStack
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from geopandas import GeoDataFrame

from geowind.evaluation.records import SolvedJob
from geowind.options.declare import File
from geowind.writers.claim import claimed
from geowind.writers.folder import check_destination, check_renewable, staged, usual_files
from geowind.writers.gis.geopackage import copy_geopackage, renewing
from geowind.writers.layers.farm import CABLES, SUBSTATIONS, TURBINES
from geowind.writers.layers.impacts import RECEPTORS
from geowind.writers.products import Contents, write_products
from geowind.writers.project import PROJECT_FILE, ProjectFile
from geowind.writers.shared.layer_spec import LayerSpec, features_of, or_empty

if TYPE_CHECKING:
    import folium


class Result:
    """A design that has passed the final check.

    Attributes
    ----------
    turbines, substations, cables, receptors : GeoDataFrame
        The layers of design.gpkg. One that the job does not have is empty. They are your own
        copies: changing them does not change what `map` and `write` give.
    distances : DataFrame
        Each turbine's position and size, and how far it is from the boundary, the nearest turbine
        and each constraint.
    summary : dict
        The content of summary.json.
    """

    def __init__(self, solved: SolvedJob) -> None:
        self._solved = solved
        self._contents = Contents(solved, ProjectFile(solved))
        self._inputs = [
            *(path.absolute() for path in solved.inputs.files),
            *self._contents.project.input_files,
        ]

    def __repr__(self) -> str:
        rows = self._contents.summary["key_figures"]
        return f"<Result. {'; '.join(': '.join(row) for row in rows)}>"

    @cached_property
    def turbines(self) -> GeoDataFrame:
        return self._copy_of(TURBINES)

    @cached_property
    def substations(self) -> GeoDataFrame:
        return self._copy_of(SUBSTATIONS)

    @cached_property
    def cables(self) -> GeoDataFrame:
        return self._copy_of(CABLES)

    @cached_property
    def receptors(self) -> GeoDataFrame:
        return self._copy_of(RECEPTORS)

    @cached_property
    def distances(self) -> pd.DataFrame:
        table = self._solved.distances
        return pd.DataFrame({"id": pd.Series(dtype=str)}) if table is None else table.copy()

    @cached_property
    def summary(self) -> dict[str, Any]:
        return deepcopy(self._contents.summary)

    def map(self) -> folium.Map:
        """A new folium map of the design, as in map.html, to show or to add your own layers to."""
        from geowind.writers.web.folium_map import as_folium

        return as_folium(self._contents.web_map())

    def write(self, folder: File, *, overwrite: bool = False) -> Path:
        """Write every file of the result, or none, and return the folder.

        Parameters
        ----------
        folder : path
            It is made if need be. Files in it that belong to no result are left alone.
        overwrite : bool
            Replace an earlier result. An input is never replaced.
        """
        home = Path(folder).expanduser()
        names = [*usual_files(), *self._contents.summary["files"]]
        with claimed(home):
            check_destination(home, overwrite=overwrite, inputs=self._inputs, names=names)
            with staged(home) as stage:
                self._write_files(stage, home)
                if not overwrite:  # A drive without locks may have let another run in.
                    check_destination(home, overwrite=False)
        return home

    def _write_files(self, stage: Path, home: Path) -> None:
        write_products(self._contents.products, self._contents, stage)
        self._contents.project.write(stage / PROJECT_FILE, home=home)

    def _copy_of(self, spec: LayerSpec) -> GeoDataFrame:
        features = features_of(self._contents.layers, spec)
        return or_empty(features, self._solved.inputs.frame).copy()


def write_in_place(result: Result, home: Path, backup: str) -> None:
    """Renew an earlier result, whole or not at all, while QGIS may have its GeoPackage open.

    The GeoPackage as it was is kept under the name `backup`.
    """
    geopackage = home / "design.gpkg"
    written = [product.name for product in result._contents.products if product.write]
    check_renewable(home, written, result._inputs)
    # The transaction begins inside the staging, and is committed after the other files are in.
    with ExitStack() as transaction, staged(home, keeping=[geopackage.name]) as stage:
        result._write_files(stage, home)
        copy_geopackage(geopackage, stage / backup)
        renewal = transaction.enter_context(renewing(geopackage))
        renewal.take(stage / geopackage.name)
        (stage / geopackage.name).unlink()


def check_updatable(folder: Path) -> None:
    """Refuse before the work is done, if the result could not be written afterwards."""
    check_renewable(folder)
    with renewing(folder / "design.gpkg"):
        pass
