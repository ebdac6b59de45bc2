"""Fit the models of the papers' methods."""
