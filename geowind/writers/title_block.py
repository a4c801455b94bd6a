"""What the title block of a map sheet says of a job."""

from __future__ import annotations

import numpy as np

from geowind.evaluation.records import SolvedJob
from geowind.frame import WGS84, reproject
from geowind.writers.figures import degrees_text, number


def title_fields(solved: SolvedJob) -> list[list[str]]:
    """Labels and texts. The drawing number and revision have a dash where none was given."""
    settings = solved.settings
    inputs = solved.inputs
    fields = [["Drawing", settings.drawing_number or "–"], ["Revision", settings.revision or "–"]]
    types = solved.design.layout.types or ([inputs.turbine_type] if inputs.turbine_type else [])
    if tips_m := sorted(kind.tip_height_m for kind in types):
        ends = (number(tip_m, 1).removesuffix(".0") for tip_m in (tips_m[0], tips_m[-1]))
        fields.append(["Tip height", " – ".join(dict.fromkeys(ends)) + " m"])
    if crs := inputs.frame.crs:
        longitude, latitude = reproject(np.zeros((1, 2)), crs, WGS84)[0]
        place = f"{degrees_text(latitude, 'NS')}  {degrees_text(longitude, 'EW')}"
        fields.append(["Site centre (WGS 84)", place])
    return fields
