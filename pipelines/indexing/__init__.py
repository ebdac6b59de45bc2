"""The parts of the `index` job."""
