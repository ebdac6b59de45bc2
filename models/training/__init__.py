"""Rendering labelled mixes, and making the model files from them."""
