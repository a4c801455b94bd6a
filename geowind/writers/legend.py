"""The legend of a design, apart from how it is drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from geowind.writers import symbology as colours
from geowind.writers.layers import Layers
from geowind.writers.symbology import Symbology


@dataclass(frozen=True)
class Entry:
    """A symbol and its meaning. `size_mm` is a point's diameter, or else the width of the line."""

    label: str
    shape: Literal["circle", "square", "line", "dotted", "double", "area"]
    fill: str | None
    edge: str
    size_mm: float


@dataclass(frozen=True)
class Section:
    heading: str
    entries: tuple[Entry, ...]


def legend(layers: Layers, symbology: Symbology) -> list[Section]:
    """A section for yields and one for cables where there are any, then one for all the rest."""
    ink = colours.INK
    yields = [Entry(band.label, "circle", band.colour, ink, 2.6) for band in symbology.yields]
    cables = [Entry(c.label, "line", None, c.colour, c.width_mm) for c in symbology.cables]
    if symbology.has_links:
        cables.append(Entry("Normally open", "dotted", None, colours.GREY, 0.6))
    if symbology.has_parallel:
        cables.append(Entry("Parallel circuits", "double", None, colours.GREY, colours.PARALLEL_MM))
    plain = {
        "turbines": Entry("Turbine", "circle", "#ffffff", ink, 2.6),
        "substations": Entry("Substation", "square", ink, "#ffffff", 3.0),
        "junctions": Entry("Junction", "circle", ink, ink, 1.0),
        "neighbours": Entry(
            "Neighbouring turbine", "circle", colours.NEIGHBOUR_FILL, colours.GREY, 2.0
        ),
        "site": Entry("Site boundary", "area", None, colours.SITE_EDGE, 0.3),
        "buildable": Entry(
            "Buildable area", "area", colours.BUILDABLE_FILL, colours.BUILDABLE_EDGE, 0.15
        ),
    }
    if yields:
        del plain["turbines"]
    sections = [
        Section("Turbine yield (GWh/year)", tuple(reversed(yields))),
        Section("Cables", tuple(cables)),
        Section("Features", tuple(entry for name, entry in plain.items() if name in layers)),
    ]
    return [section for section in sections if section.entries]
