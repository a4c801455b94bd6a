"""Makes a layer's table of features."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from geowind.evaluation.records import SolvedJob
from geowind.writers.user_columns import with_users_columns


def features_in_result_crs(
    solved: SolvedJob, fields: Mapping[str, Any], shapes: Any, users: pd.DataFrame | None = None
) -> GeoDataFrame:
    """A layer from its fields, and from shapes in ground metres."""
    table = with_users_columns(pd.DataFrame(fields), users)
    return GeoDataFrame(table, geometry=solved.inputs.frame.to_map(shapes))
