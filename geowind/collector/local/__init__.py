"""The compiled local search for branched, radial and ring networks.

The search is simulated annealing with ruin-and-recreate moves. Its modules, from the top down:

- `search` runs chains of annealing, recombination and the repair of faults.
- `starts` builds first networks. For rings it uses the quick annealing of `exchanges`.
- `annealing` runs one chain, and archives the feeders that it passes through. One of the `moves`
  edits the feeders in a `forest`, and `laying` then finds routes for the cables that changed.
- `recombination` picks the cheapest set of archived feeders, for the whole farm or for a group.

Terms used throughout:

terminal
    A turbine or a substation. Turbines are numbered first, then substations.
parent
    The terminal to which a turbine's cable leads, one step nearer the substation.
feeder
    The turbines that share one cable into a substation, or one ring.
gate
    The turbine of a feeder whose parent is the substation.
load
    The sum of the demands of the turbines that a cable carries. See `sizing.Tariff`.
rate
    The cost per metre of a cable at its load, without its trench.
fault
    A cable for which no route is free, or one too many at a substation. It costs a penalty.
"""
