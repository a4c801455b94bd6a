"""The figures and breaches of one layout on a prepared site, and the maps that may follow."""
