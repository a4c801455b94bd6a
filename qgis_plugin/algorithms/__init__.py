"""The tools of the Processing Toolbox."""
