"""The trunk topology: one main cable, and a service cable from each turbine."""

from geowind.collector.trunk.laying import trunk_network

__all__ = ["trunk_network"]
