"""What the catalogue says of a track: its groove, breaks, style and vectors."""
