"""A site as the readers prepare it: all that does not depend on where the turbines stand."""
