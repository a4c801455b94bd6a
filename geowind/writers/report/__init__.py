"""report.pdf: an A4 map sheet, and the figures behind it."""
