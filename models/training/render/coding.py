"""Pass sound through a real lossy codec."""

import io

import av
import numpy as np
from numpy.random import Generator

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.arrays import Floats, padded
from .effects import log_uniform

# Each codec's encoder, container, and quick setting.
_CODECS = {"mp3": ("libmp3lame", "mp3", "7"), "opus": ("libopus", "ogg", "5")}


def _through(audio: Audio, codec: str, rate_hz: int, bit_rate: int) -> Audio:
    encoder, container_format, level = _CODECS[codec]
    samples = np.ascontiguousarray(audio.mono().resampled(rate_hz).samples[:].T)
    file = io.BytesIO()
    with av.open(file, "w", format=container_format) as container:
        stream = container.add_stream(encoder, rate_hz, {"compression_level": level}, layout="mono")
        assert isinstance(stream, av.AudioStream)
        stream.bit_rate = bit_rate
        frame = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
        frame.rate = rate_hz
        container.mux(stream.encode(frame) + stream.encode(None))
    file.seek(0)
    with av.open(file, "r", format=container_format) as coded:
        frames = list(coded.decode(audio=0))
    decoded = np.hstack([frame.to_ndarray() for frame in frames])
    return Audio(decoded.T.astype(np.float32), frames[0].rate)


def through_poor_mp3(audio: Audio) -> Audio:
    """The sound as a mono MP3 at 32 kb/s, which has nothing above 8.3 kHz.

    No model can learn its labels from their codecs if all its sound has been through this one.
    """
    return _through(audio, "mp3", 22_050, 32_000)


def through_any_codec(sound: Floats, rng: Generator) -> Floats:
    """(samples, 1) at 44.1 kHz, after MP3 or Opus at a bit rate whose faults show."""
    audio = Audio(sound / (np.abs(sound).max() + np.float32(1e-9)), ANALYSIS_RATE_HZ)
    if (case := rng.random()) < 0.45:
        coded = _through(audio, "mp3", 22_050, int(rng.choice([24, 32, 32, 32, 40, 48])) * 1000)
    elif case < 0.65:
        coded = _through(audio, "mp3", 44_100, int(rng.choice([32, 48, 64, 96])) * 1000)
    else:
        rate_hz = int(rng.choice([24_000, 48_000]))
        coded = _through(audio, "opus", rate_hz, round(log_uniform(rng, 20_000, 56_000)))
    return padded(coded.resampled().samples, 0, len(sound))
