"""The product's work as plain functions on arrays.

`samples` is (samples,) or (samples, channels), floats of full scale 1 or integer PCM.
"""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .analysis import Analysis
from .arrays import Floats
from .audio.signal import Audio
from .rhythm.metre import Metre
from .separation.method import SEPARATORS, Separator
from .transcription.hits import Hits
from .transcription.method import TRANSCRIBERS, Transcriber


def transcription_method(name: str, /, **parameters: object) -> Transcriber:
    """A method with its parameters set, for the `method` argument of a stage or a job."""
    return TRANSCRIBERS.create(name, **parameters)


def separation_method(name: str, /, **parameters: object) -> Separator:
    """A method with its parameters set, for the `method` argument of a stage or a job."""
    return SEPARATORS.create(name, **parameters)


def read_audio(path: str | Path) -> tuple[Floats, int]:
    """A whole file of any supported format as (samples, channels) float32, and its rate in Hz."""
    from .audio.decode import decode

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
    return transcriber.transcribe(Analysis(Audio.from_array(samples, rate_hz)))


def find_beats(samples: ArrayLike, rate_hz: int) -> Metre | None:
    """The tempo, beats and bars of a sound, or None if it has no pulse.

    >>> find_beats(np.zeros(44_100), 44_100) is None
    True
    """
    from .rhythm.beats import find_metre

    return find_metre(Analysis(Audio.from_array(samples, rate_hz)))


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
    from .separation.stems import split

    separator = SEPARATORS.create(method, **parameters)
    audio = Audio.from_array(samples, rate_hz)
    for text in separator.warnings(audio):
        warnings.warn(text, stacklevel=2)
    stems = split(Analysis(audio, hits=hits), separator)
    shape = np.shape(samples)
    return stems.drums.samples[:].reshape(shape), stems.rest.samples[:].reshape(shape)
