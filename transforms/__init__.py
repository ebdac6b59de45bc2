"""One Beam transform for each stage."""
