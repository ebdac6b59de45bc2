"""The algorithms and the data, as plain Python."""
