"""How little the mix vector changes between copies of held-out songs, and what it costs.

python -m tests.benchmarks.mix_vector PACKAGES
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.spectrogram import band_spectrogram
from drumbeam.models.descriptors.mix_vector import mix_vector
from drumbeam.models.training.render.coding import through_poor_mp3
from drumbeam.models.training.render.material import Material
from drumbeam.models.training.render.records import record_files

ONE_SONG_IN = 4


def vector(audio):
    return mix_vector(band_spectrogram(audio))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("packages", type=Path)
    material = Material(None, (parser.parse_args().packages,), "validation")
    cosines, wholes, seconds = defaultdict(list), [], np.zeros(2)
    with tempfile.TemporaryDirectory() as folder:
        for _, path in list(record_files(material, Path(folder)))[::ONE_SONG_IN]:
            audio = decode(path).audio
            start = time.process_time()
            spectrogram = band_spectrogram(audio)
            middle = time.process_time()
            wholes.append(mix_vector(spectrogram))
            seconds += middle - start, time.process_time() - middle

            first = max(len(audio) // 2 - 15 * audio.rate_hz, 0)
            excerpt = Audio(audio.samples[first : first + 30 * audio.rate_hz], audio.rate_hz)
            own = vector(excerpt)
            cosines["30 s and the whole song"].append(own @ wholes[-1])
            cosines["mono at 22 kHz"].append(own @ vector(excerpt.mono().resampled(22_050)))
            cosines["MP3 at 32 kb/s"].append(own @ vector(through_poor_mp3(excerpt)))
    cosines["other songs"] = (np.array(wholes) @ np.array(wholes).T)[
        np.triu_indices(len(wholes), 1)
    ]
    print(f"Cosines, over {len(wholes)} songs")
    for name, values in cosines.items():
        print(f"  {name}: median {np.median(values):.3f}, lowest {np.min(values):.3f}")
    print(f"The vector takes {seconds[1] / seconds[0]:.2f} of the spectrogram's time")


if __name__ == "__main__":
    main()
