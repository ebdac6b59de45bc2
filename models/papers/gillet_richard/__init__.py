"""Gillet and Richard 2008, "Transcription and separation of drum signals from polyphonic music".

II   Drum enhancement   filter_bank, subband_ica (A), subspace and noise_subspace (B)
III  Transcription      onsets (B), features, cepstrum and spectrum (C), classifiers (D, E), svm
IV   Separation         tfs (A), wiener, enhanced_wiener and switched_stft (B), variable_gain (C)
"""
