"""Collector networks: routes, substations, cable sizes and the searches that choose them.

`plan` is the way in. It finds the usable ground (`routes`), sites the substations (`siting`,
`relocation`), builds a `graph`, searches it by one of the `methods` (`local`, `exact`, `papers`)
and has the result priced (`pricing`). A `trunk` has a search of its own.
"""
