"""Reads the losses besides wakes and the collector. `categories.read_losses` is the way in."""
