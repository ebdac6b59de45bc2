"""Reading, holding and writing sound."""
