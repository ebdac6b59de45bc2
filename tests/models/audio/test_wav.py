import io

import numpy as np
import pytest
import soundfile

from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.wav import wav_header, write_wav


@pytest.mark.parametrize(("length", "channels"), [(0, 1), (101, 1), (100, 2), (100, 6), (9, 32)])
def test_another_reader_gets_the_same_samples(length, channels):
    samples = np.random.default_rng(0).normal(size=(length, channels)).astype(np.float32)
    file = io.BytesIO()
    write_wav(file, Audio(samples, 96_000))
    file.seek(0)
    back, rate_hz = soundfile.read(file, dtype="float32", always_2d=True)
    assert rate_hz == 96_000
    np.testing.assert_array_equal(back, samples)


@pytest.mark.parametrize(
    ("length", "form"), [(2**29 - 8, "WAV"), (2**29 - 6, "RF64"), (2**30, "RF64")]
)
def test_past_4_gb_the_file_is_rf64(tmp_path, length, form):
    with open(tmp_path / "long.wav", "wb") as file:
        file.write(wav_header(length, 2, 44_100))
        file.seek(8 * (length - 1), 1)  # The hole takes no room on the disk.
        file.write(np.array([0.5, -0.25], "<f4").tobytes())
    with soundfile.SoundFile(tmp_path / "long.wav") as sound:
        assert (sound.format, sound.frames) == (form, length)
        sound.seek(length - 1)
        assert sound.read().tolist() == [[0.5, -0.25]]
