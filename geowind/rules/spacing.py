"""How many turbines there are, and how near each other they may stand."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from geowind.model.arrays import Floats
from geowind.model.layout import NO_TURBINES, Count, Layout, Spacing
from geowind.rules.rule import TOLERANCE_M, Breach, Restriction, unit_circle


@dataclass(frozen=True)
class CountRule:
    """`count` includes the `fixed` turbines, which are no part of the layout that is checked."""

    count: Count
    fixed: int = 0

    def restriction(self) -> Restriction:
        """None: no move changes the number, which each search is told."""
        return Restriction()

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        total = len(layout) + self.fixed
        nearest_allowed = min(max(total, self.count.fewest), self.count.most)
        if total != nearest_allowed:
            yield Breach("count", "", total, nearest_allowed, f"it has {total} turbines")


_FINE_CORNERS = 1024  # Such a polygon is within 5 mm of a circle 1 km in radius.


@dataclass(frozen=True, eq=False)
class SpacingRule:
    """The spacing is counted in the larger of two rotors. `diameter_m` is that of the new ones.

    `margin` is the site's: the fraction to add so that the spacing also holds on the user's map.
    `on_cells` leaves it out between the farm's own turbines, so that cells of just the spacing
    stay usable side by side. The `fixed` turbines are the farm's own, but are no part of the
    layout that is checked.
    """

    spacing: Spacing
    diameter_m: float
    prevailing_deg: float = 0.0
    neighbours: Layout | None = None
    margin: float = 0.0
    on_cells: bool = False
    fixed: Layout = NO_TURBINES

    def restriction(self) -> Restriction:
        """Neighbours and fixed turbines do not move, so the room round them is barred ground."""
        own_margin = 0.0 if self.on_cells else self.margin
        metric = self._metric_in_diameters() / (self.diameter_m * (1 + own_margin))
        usual = unit_circle() * (1 + self.margin)
        barred = self._room_of(self.neighbours or NO_TURBINES, usual)
        if self.on_cells:
            barred += self._room_of(self.fixed, unit_circle(_FINE_CORNERS), 0.9 * TOLERANCE_M)
        else:
            barred += self._room_of(self.fixed, usual)
        return Restriction(barred=barred, spacing_metric=metric)

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        """The value is the distance between two towers, and the limit is that on their bearing."""
        farms = [layout, self.fixed, self.neighbours or NO_TURBINES]
        names = [name for farm in farms for name in farm.ids]
        xy = np.vstack([farm.xy for farm in farms])
        diameter_m = np.array([kind.rotor_diameter_m for farm in farms for kind in farm.types])
        for turbine, name in enumerate(layout.ids):
            later = slice(turbine + 1, None)  # So that each pair is measured once.
            offset_m = xy[later] - xy[turbine]
            larger_m = np.maximum(diameter_m[later], diameter_m[turbine])
            spacings = self.spacing.separation(offset_m, larger_m, self.prevailing_deg)
            across_m = larger_m * self.spacing.across
            for other in np.flatnonzero(spacings < 1 - TOLERANCE_M / across_m):
                distance_m = float(np.hypot(*offset_m[other]))
                limit_m = distance_m / spacings[other] if distance_m else across_m[other]
                text = f"{name} is too close to {names[later][other]}"
                yield Breach("spacing", name, distance_m, float(limit_m), text)

    def _metric_in_diameters(self) -> Floats:
        """Turns an offset in rotor diameters into spacings across and along the wind."""
        spacing = self.spacing
        if spacing.along == spacing.across:
            return np.eye(2) / spacing.along
        sine = math.sin(math.radians(self.prevailing_deg))
        cosine = math.cos(math.radians(self.prevailing_deg))
        across_and_along = np.array([[cosine, -sine], [sine, cosine]])
        return across_and_along / [[spacing.across], [spacing.along]]

    def _room_of(
        self, farm: Layout, circle: Floats, short_m: float = 0.0
    ) -> list[shapely.Geometry]:
        """The spacing's ellipse round each turbine, less up to `short_m`."""
        ellipse = circle @ np.linalg.inv(self._metric_in_diameters()).T
        larger_m = np.maximum([kind.rotor_diameter_m for kind in farm.types], self.diameter_m)
        larger_m -= short_m / max(self.spacing.along, self.spacing.across)
        return list(shapely.polygons(farm.xy[:, None] + larger_m[:, None, None] * ellipse))
