"""Frozen data in ground metres, with +y to true north. Nothing here knows a file or a CRS."""
