"""Turns a design into layers, maps, a report and the folder that holds them."""
