"""Barry et al. 2005: percussive feature detection and spectral modulation."""
