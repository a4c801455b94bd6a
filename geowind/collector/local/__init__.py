"""The compiled local search for branched, radial and ring networks."""
