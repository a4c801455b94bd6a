"""Wind farm design from GIS data."""
