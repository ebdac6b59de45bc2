"""Finding tracks by their drums."""
