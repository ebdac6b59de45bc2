"""The product's work as plain functions on arrays.

`samples` is (samples,) or (samples, channels), floats of full scale 1 or integer PCM.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from ..audio.signal import Audio
from ..core.arrays import Floats
from ..core.bpm_range import BpmRange
from ..core.hits import Hits
from ..core.metre import Metre
from ..separation.method import Separator
from ..transcription.method import Transcriber
from ..transcription.recording import Recording
from .tables import SEPARATORS, TRANSCRIBERS

if TYPE_CHECKING:
    from ..papers.zils.sounds import DrumSounds
    from ..papers.zils.transcriber import TemplateTranscriber


def transcription_method(name: str, /, **parameters: object) -> Transcriber:
    """A method with its parameters set, for the `method` argument of a stage or a job."""
    return TRANSCRIBERS.create(name, **parameters)


def separation_method(name: str, /, **parameters: object) -> Separator:
    """A method with its parameters set, for the `method` argument of a stage or a job."""
    return SEPARATORS.create(name, **parameters)


def read_audio(path: str | Path) -> tuple[Floats, int]:
    """A whole file of any supported format as (samples, channels) float32, and its rate in Hz."""
    from ..audio.decode.file import decode

    audio = decode(path).audio
    return audio.samples[:], audio.rate_hz


def transcribe(
    samples: ArrayLike, rate_hz: int, *, method: str = "neural", **parameters: object
) -> Hits:
    """The drum hits in a sound. Other keywords are parameters of the method.

    >>> list(transcribe(np.zeros(44_100), 44_100))
    []
    """
    transcriber = TRANSCRIBERS.create(method, **parameters)
    return transcriber.transcribe(Recording(Audio.from_array(samples, rate_hz)))


def find_beats(
    samples: ArrayLike, rate_hz: int, *, bpm_range: str | tuple[float, float] | None = None
) -> Metre | None:
    """The tempo, beats and bars of a sound, or None if it has no pulse.

    With `bpm_range`, such as `(88, 175)`, it is the metrical level whose tempo lies there.

    >>> find_beats(np.zeros(44_100), 44_100) is None
    True
    """
    from ..rhythm.beats import find_metre

    recording = Recording(Audio.from_array(samples, rate_hz))
    wanted = None if bpm_range is None else BpmRange.of(bpm_range)
    return find_metre(recording.spectrogram, recording.duration_s, wanted)


def separate(
    samples: ArrayLike,
    rate_hz: int,
    *,
    method: str = "neural",
    hits: Hits | None = None,
    **parameters: object,
) -> tuple[Floats, Floats]:
    """The drums and the rest, which have the shape of `samples` and add up to it.

    `hits` are the true hits, for a method that uses them. Other keywords are its parameters.

    >>> drums, rest = separate(np.zeros((44_100, 2)), 44_100)
    >>> drums.shape
    (44100, 2)
    """
    from ..separation.stems import split

    separator = SEPARATORS.create(method, **parameters)
    audio = Audio.from_array(samples, rate_hz)
    for text in separator.warnings(audio):
        warnings.warn(text, stacklevel=2)
    stems = split(Recording(audio), separator, hits)
    shape = np.shape(samples)
    return stems.drums.samples[:].reshape(shape), stems.rest.samples[:].reshape(shape)


def find_drum_sounds(samples: ArrayLike, rate_hz: int, **parameters: object) -> "DrumSounds":
    """A sound's own kick and snare, their hits, and the drum track that they make.

    Other keywords are parameters of the `template` method.

    >>> find_drum_sounds(np.zeros((44_100, 2)), 44_100, sound_s=0.1).kick.shape
    (4410, 2)
    """
    method = cast("TemplateTranscriber", TRANSCRIBERS.create("template", **parameters))
    found = method.find_sounds(Audio.from_array(samples, rate_hz))
    return replace(found, track=found.track[:])
