"""Two published genetic searches, for comparison with the local search.

`assignment` breeds the choice of substation for each turbine, for branched networks. `salesmen`
breeds the order of the turbines along strings and rings.
"""
