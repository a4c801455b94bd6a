"""Whole farms: the objectives, the joint search and the final check."""
