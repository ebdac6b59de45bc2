"""Train the drum network and the low network."""
