"""The map sheet: a print layout whose figures follow its result. All sizes are in mm.

Where each part lies, and how it looks, is the engine's plan for the sheets of its own PDF.
"""
