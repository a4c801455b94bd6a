"""The built-in turbine, cable and land-cover tables. The data files name their sources."""
