"""Label real music with a trained network, for the next network to learn from."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import hann

from ...audio.spectrogram import band_weights
from ...core.arrays import Floats
from ...core.hits import CYMBAL, HIHAT, KICK, SNARE
from ...separation.low_network import LOW_HOP_SAMPLES, LOW_RATE_HZ
from ...transcription.network import Activations, activations_of
from ...transcription.neural import pick_hits
from .bank import ONSETS, ROOT, VELOCITIES, WAVE, targets_of
from .mastering import HZ, ratio_of, transposed_bands

# The pitch ratio, and the tilt in dB an octave, of each further pass.
_PASSES = ((0.92, 1.0), (1.08, -1.0))
_SURE_HIT, _SURE_REST = 0.65, 0.3
# The network misses many cymbals on records, so their absence from its labels says little.
_CYMBAL_DOUBT = 0.8
_LOW_WINDOW_SAMPLES = 80


def predictions(sound: Floats, teacher: Path) -> Activations:
    """The teacher's activations, with its onsets averaged over transposed and tilted passes."""
    power = np.square(np.square(sound[:, ROOT].astype("f")))
    plain = activations_of(power, weights=teacher)
    onsets = [plain.onsets]
    for ratio, tilt_db in _PASSES:
        varied = power[:, np.rint(transposed_bands(ratio)).astype(int)]
        varied *= ratio_of(tilt_db * np.log2(HZ / 1000))
        onsets.append(activations_of(varied, weights=teacher).onsets)
    return replace(plain, onsets=np.mean(onsets, axis=0))


def labelled(sound: Floats, predicted: Activations) -> Floats:
    """A clip's columns, with the confident hits as targets and the other peaks left in doubt."""
    hits = replace(pick_hits(predicted, threshold=_SURE_HIT), articulations=None)
    columns = np.hstack([sound, targets_of(hits, len(sound))], dtype=np.float32)
    doubt = (maximum_filter1d(predicted.onsets, 3, axis=0) > _SURE_REST).astype("f")
    doubt[:, CYMBAL] = np.maximum(doubt[:, CYMBAL], _CYMBAL_DOUBT)
    columns[:, ONSETS] = np.where(columns[:, ONSETS] > 0, columns[:, ONSETS], -doubt)
    # Under a kick or a snare, the teacher guesses a hi-hat, and its pupil would guess it more.
    covered = maximum_filter1d(columns[:, ONSETS][:, [KICK, SNARE]].max(axis=1), 5) > 0.9
    columns[covered, ONSETS.start + HIHAT] = -1
    columns[:, VELOCITIES] = 0
    return columns


def residue(sound: Floats, predicted: Activations) -> Floats:
    """A clip's root, wave and onset columns with its drums masked out.

    Some of each hit is left, so the onsets are in doubt as far as the teacher found one.
    """
    gains = (1 - predicted.mask[:]) ** 1.5
    stft = ShortTimeFFT(hann(_LOW_WINDOW_SAMPLES, sym=False), LOW_HOP_SAMPLES, LOW_RATE_HZ)
    wave = sound[:, WAVE].astype("f").ravel()
    frames = np.arange(stft.p_min, stft.p_max(len(wave)))
    low_gains = band_weights(stft.f) @ gains.take(frames, axis=0, mode="clip").T
    wave = stft.istft(stft.stft(wave) * low_gains, k1=len(wave)).reshape(len(sound), -1)
    doubt = np.minimum(1.5 * maximum_filter1d(predicted.onsets, 3, axis=0), 1)
    return np.hstack([sound[:, ROOT] * np.sqrt(gains), wave, -doubt])
