"""Reads the user's files into ground metres. `readers.job.read_site` reads all of a job's."""
