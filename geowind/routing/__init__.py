"""Shortest and least-cost routes across land, for anything that is laid in a line.

    land = land_within(boundary, obstacles)
    shortest_route(land, start_xy, end_xy)
    least_cost_route(land, start_xy, end_xy, cost=raster)

A search that needs many routes keeps the parts that those functions build:

- `land`: the area that routes may use, in one or more *pieces*.
- `walls`: its edges, and a *clearance ring* round each *terminal*, a point where routes may end.
- `shortest`: the shortest route round the walls, and round routes that are already *laid*.
- `measure`: a route's length over the ground, and its length *weighted* by a cost raster.
- `lattice`: least-cost routes over that raster.
- `links`: a table of the routes found so far between every pair of terminals.
"""

from geowind.routing.land import UsableLand, land_within
from geowind.routing.routes import least_cost_route, shortest_route

__all__ = ["UsableLand", "land_within", "least_cost_route", "shortest_route"]
