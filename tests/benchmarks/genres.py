"""F of a transcriber for each genre and medium, on kits and accompaniment held out of training.

python -m tests.benchmarks.genres MATERIAL PACKAGES [--method NAME]
"""

import argparse
import tempfile
from pathlib import Path

import av
import numpy as np

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import DRUMS, THREE_DRUMS
from drumbeam.models.evaluation.scores import HitCounts, count_hits
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.training.render import effects
from drumbeam.models.training.render.clips import draw_part, render_clip
from drumbeam.models.training.render.material import Material
from drumbeam.models.training.render.parts import performances
from drumbeam.models.training.render.patterns import programmed_part
from drumbeam.models.transcription.recording import Recording

CLIP_S = 20
CLIPS = 12
RATE_HZ = 44_100


def played(*styles):
    def part(material, rng):
        pool = [p for p in performances(material) if p.style in styles and p.kind == "beat"]
        return pool[rng.integers(len(pool))].part(CLIP_S)

    return part


def programmed(*styles):
    return lambda material, rng: programmed_part(str(rng.choice(styles)), rng, CLIP_S)


def brushed(material, rng):
    return programmed("jazz")(material, rng).played_on("snare", "snare-brush")


def any_part(material, rng):
    return draw_part(material, rng, CLIP_S)


def old_recording(mix, rng):
    worn = effects.saturated(effects.filtered(mix, "high", 110), 2.5)
    hiss = rng.standard_normal(mix.shape, np.float32) * worn.std() * effects.gain_of(-32)
    return effects.filtered(worn + hiss, "low", 5500, 3)


def loud_master(mix, rng):
    return np.clip(effects.unit_rms(effects.compressed(mix, rng)) * 0.5, -1, 1)


def mp3(mix, bit_rate):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clip.mp3")
        with av.open(path, "w") as container:
            stream = container.add_stream("libmp3lame", RATE_HZ, layout="mono", bit_rate=bit_rate)
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(mix.T), "fltp", "mono")
            frame.rate = RATE_HZ
            container.mux(stream.encode(frame) + stream.encode(None))
        return decode(path).audio.samples[:]


CASES = {
    "rock, played": (played("rock", "punk", "pop"), None),
    "funk and soul, played": (played("funk", "soul"), None),
    "jazz, played": (played("jazz"), None),
    "jazz with brushes and ride": (brushed, None),
    "blues": (programmed("blues"), None),
    "reggae": (programmed("reggae"), None),
    "metal": (programmed("metal"), None),
    "hip-hop": (programmed("hiphop", "trap"), None),
    "dance": (programmed("house", "techno", "disco", "drum and bass"), None),
    "any style": (any_part, None),
    "the same, old recording": (any_part, old_recording),
    "the same, loud master": (any_part, loud_master),
    "the same, MP3 at 32 kb/s mono": (any_part, lambda mix, _: mp3(mix, 32_000)),
}


def mixes(material, case):
    """The case's labelled mixes, with the accompaniment 2 dB over the drums, as on records."""
    make_part, medium = CASES[case]
    group = [part for part, _ in CASES.values()].index(make_part)
    for index in range(CLIPS):
        rng = np.random.default_rng([group, index])
        clip = render_clip(material, rng, CLIP_S, part=make_part(material, rng), channels=1)
        mix = clip.mix(2)
        yield clip, Audio(medium(mix, rng) if medium else mix, RATE_HZ)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("material", type=Path)
    parser.add_argument("packages", type=Path)
    parser.add_argument("--method", default="neural")
    arguments = parser.parse_args()
    material = Material(arguments.material, (arguments.packages,), "validation")
    method = TRANSCRIBERS.create(arguments.method)
    print("| Case | Three drums | Five drums |", " | ".join(DRUMS), "|")
    for case in CASES:
        counts = HitCounts()
        for clip, audio in mixes(material, case):
            counts += count_hits(clip.hits, method.transcribe(Recording(audio)))
        scores = [counts.f(drums) for drums in (THREE_DRUMS, DRUMS, *DRUMS)]
        print(f"| {case} |", " | ".join(f"{score:.2f}" for score in scores), "|")


if __name__ == "__main__":
    main()
