"""The printed maps, and the sheets that they stand on."""
