"""Paulus and Virtanen 2005: transcribe drums by non-negative spectrogram factorization."""
