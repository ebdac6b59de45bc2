"""From sound to drum hits."""
