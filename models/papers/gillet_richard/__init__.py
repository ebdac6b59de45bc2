"""Gillet and Richard 2008, "Transcription and separation of drum signals from polyphonic music".

II     Octave-band filter bank             filter_bank
II-A   Cancellation of harmonic sources    subband_ica
II-B   Harmonic/noise decomposition        subspace, noise_subspace
III-A  The transcription system            svm
III-B  Onset detection                     onsets
III-C  Feature extraction                  features, spectrum, cepstrum
III-D  Feature selection                   training.papers.feature_selection
III-E  Classification                      classifiers, papers.svm, training.papers.svm_search
III-F  Information fusion                  classifiers
IV-A   Time/frequency/subspace masking     tfs, transcribed
IV-B   Wiener filtering                    wiener, enhanced_wiener, switched_stft
IV-C   The variable-gain baseline          variable_gain
"""
