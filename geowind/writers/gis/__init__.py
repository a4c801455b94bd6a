"""The files that a GIS opens: the GeoPackage, its styles, rasters and other formats."""
