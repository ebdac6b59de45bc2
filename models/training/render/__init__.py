"""Render labelled mixes from kits, drum parts and accompaniment."""
