"""Lets `python -m geowind` stand in for the `geowind` command."""

from geowind.cli import main

if __name__ == "__main__":
    main()
