"""Access tracks from the roads, and the line from the substations to the grid.

`tracks` lays a network in three steps:

1. `junctions` plans which places share a track, on a coarse lattice over the `ground`.
2. `steering` finds each leg of that plan over position and heading, as a lorry drives it.
3. `smoothing` moves the vertices of the resulting `alignment`.

`check` measures the finished lines, and shares no code with these. `reach` maps where tracks can
go, and `grid_lines` uses the same plan of junctions for the line to the grid.
"""
