"""Turbine positions: where they may stand, what they yield, and the searches for them."""
