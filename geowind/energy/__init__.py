"""Wakes, roughness and shear, and the yield that follows from them."""
