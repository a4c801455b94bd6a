"""The trunk topology: one main cable, and a service cable from each turbine."""
