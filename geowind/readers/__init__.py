"""Reads the user's files into ground metres. `readers.study.read_study` reads a whole job."""
