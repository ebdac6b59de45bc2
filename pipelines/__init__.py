"""Jobs, the command line and the explorer page."""
