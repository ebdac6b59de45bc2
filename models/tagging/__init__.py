"""Predict genres."""
