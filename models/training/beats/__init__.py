"""Train the beat network."""
