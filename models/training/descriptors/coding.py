"""Pass sound through a real codec, so that no model can learn its labels from their codecs."""

import io

import av
import numpy as np

from ...audio.signal import Audio

_RATE_HZ = 22_050
_BIT_RATE = 32_000
_FAST_ENCODING = {"compression_level": "7"}


def through_poor_mp3(audio: Audio) -> Audio:
    """The sound as a mono MP3 at 32 kb/s, which has nothing above 8.3 kHz."""
    samples = np.ascontiguousarray(audio.mono().resampled(_RATE_HZ).samples[:].T)
    file = io.BytesIO()
    with av.open(file, "w", format="mp3") as container:
        stream = container.add_stream("libmp3lame", _RATE_HZ, _FAST_ENCODING, layout="mono")
        assert isinstance(stream, av.AudioStream)
        stream.bit_rate = _BIT_RATE
        frame = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
        frame.rate = _RATE_HZ
        container.mux(stream.encode(frame) + stream.encode(None))
    file.seek(0)
    with av.open(file, "r", format="mp3") as coded:
        decoded = np.hstack([frame.to_ndarray() for frame in coded.decode(audio=0)])
    return Audio(decoded.T.astype(np.float32), _RATE_HZ)
