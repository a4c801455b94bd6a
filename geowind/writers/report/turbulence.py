"""The chapter that sets the effective turbulence beside the limit of the turbines' class."""

from __future__ import annotations

import numpy as np
from reportlab.platypus import Flowable

from geowind.evaluation.records import SolvedJob
from geowind.writers.figures import number, per_cent
from geowind.writers.report import text
from geowind.writers.report.text import paragraph, table


def turbulence_chapter(solved: SolvedJob) -> list[Flowable]:
    report = solved.turbulence
    if report is None or report.check is None:
        return []
    check = report.check
    ids = solved.design.layout.ids
    limit_heading = f"Limit of class {check.turbulence_class}"
    rows = [["Wind (m/s)", limit_heading, "Highest effective", "At turbine", "Turbines over"]]
    for speed_mps, limit, values in zip(
        check.speed_mps, check.limit, check.effective.T, strict=True
    ):
        highest = [per_cent(values.max()), ids[int(values.argmax())]]
        rows.append([number(speed_mps), per_cent(limit), *highest, number((values > limit).sum())])
    over = int((check.effective > check.limit).any(axis=1).sum())
    note = (
        f"Turbines over the limit at some speed: {number(over)} of {number(len(ids))}. The mean "
        f"ambient turbulence at the hubs is {per_cent(report.ambient)} ({report.reading.form}). "
        "The effective one adds the wakes of turbines within 10 diameters, after IEC 61400-1, "
        "with a Wöhler exponent of 10. This is a screening, and does not replace the maker's "
        "assessment of loads."
    )
    by_speed = table(rows, [30, 40, 40, 35, 35])
    rows_over = 1 + np.flatnonzero((check.effective > check.limit).any(axis=0))
    red = text.ALERT.textColor
    by_speed.setStyle([("TEXTCOLOR", (0, row), (-1, row), red) for row in rows_over.tolist()])
    return [by_speed, paragraph(note, text.NOTE)]
