"""Barry et al. 2005: percussive feature detection and spectral modulation.

III  Temporal estimation                 modulation.percussiveness
IV   Spectral modulation                 modulation.modulate
V    Prior subspace analysis after it    psa
"""
