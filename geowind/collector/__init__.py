"""Collector networks: routes, substations, cable sizes and the searches that choose them."""
