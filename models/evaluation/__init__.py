"""Scoring methods against labelled songs."""
