"""Paulus and Virtanen 2005: transcribe drums by non-negative spectrogram factorization.

2.1  Source spectra        nmf.Resolution.spectra, papers.single_hits
2.2  Time-varying gains    papers.nmf
2.3  Onset detection       nmf.Resolution.candidates, papers.picking
"""
