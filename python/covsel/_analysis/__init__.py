"""The whole jobs, from a table as people have it."""
