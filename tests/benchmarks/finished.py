"""The drum network on finished records: the validation set, and agreement with ADTOF.

python -m tests.benchmarks.finished validation RECORDS MATERIAL PACKAGES [--model FILE]
python -m tests.benchmarks.finished agreement RECORDS [--model FILE]

RECORDS has the clips in `valid/`, and ADTOF's hits for them in `adtof.tsv`. The validation set is
held-out kits and parts under the clips that have no drums, through mastering and codecs.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.formats import AUDIO_SUFFIXES
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import DRUMS, THREE_DRUMS, Hit, Hits
from drumbeam.models.evaluation.scores import OPEN_CLOSED, RIDE_CRASH, HitCounts, count_hits
from drumbeam.models.training.drums.bank import varied_part
from drumbeam.models.training.render import effects
from drumbeam.models.training.render.clips import draw_part, render_clip
from drumbeam.models.training.render.material import Material
from drumbeam.models.transcription.neural import NeuralTranscriber
from drumbeam.models.transcription.recording import Recording
from tests.benchmarks.genres import RATE_HZ, loud_master, mp3, old_recording

CLIP_S = 12
CLIPS = 128
MOST_HITS_WITHOUT_DRUMS = 7
MEDIA = {
    "plain": lambda mix, rng: mix,
    "loud master, 128 kb/s": lambda mix, rng: mp3(loud_master(mix, rng), 128_000),
    "48 kb/s": lambda mix, rng: mp3(mix, 48_000),
    "old recording": old_recording,
}


def adtof_hits(records):
    """ADTOF's hits for the path of each clip."""
    hits = defaultdict(list)
    with (records / "adtof.tsv").open() as file:
        for clip, time_s, drum in csv.reader(file, delimiter="\t"):
            hits[clip].append(Hit(float(time_s), drum))
    paths = sorted(path for path in records.glob("valid/*") if path.suffix in AUDIO_SUFFIXES)
    return {path: Hits.of(hits[path.stem]) for path in paths}


def genre_of(path):
    return path.stem.partition("_")[0]


def drumless_clips(records):
    found = adtof_hits(records)
    return [path for path, hits in found.items() if len(hits) <= MOST_HITS_WITHOUT_DRUMS]


def validation_set(records, material):
    """The medium, hits, drums, accompaniment and finished mix of each clip."""
    by_genre = defaultdict(list)
    for path in drumless_clips(records):
        by_genre[genre_of(path)].append(path)
    paths = [path for group in by_genre.values() for path in group]
    # Most of them are classical, which is the least like a band.
    weights = np.array([len(by_genre[genre_of(path)]) ** -0.5 for path in paths])
    for index in range(CLIPS):
        rng = np.random.default_rng([14, index])
        part = varied_part(draw_part(material, rng, CLIP_S), rng)
        clip = render_clip(material, rng, CLIP_S, part=part, channels=1)
        record = decode(paths[rng.choice(len(paths), p=weights / weights.sum())], mono=True).audio
        start = rng.integers(len(record) - len(clip.drums))
        rest = effects.unit_rms(record.samples[start : start + len(clip.drums)])
        # The records lack a band that plays in time with these drums.
        rest = effects.unit_rms(rest + (rng.random() < 0.5) * effects.unit_rms(clip.accompaniment))
        rest *= clip.drums.std() * effects.gain_of(rng.uniform(0, 8))
        mix = clip.drums + rest
        if rng.random() < 0.5:
            # As the records are: otherwise only the drums would reach above 11 kHz.
            mix = Audio(mix, RATE_HZ).resampled(22_050).resampled(RATE_HZ).samples[:]
        medium = list(MEDIA)[index % len(MEDIA)]
        yield medium, clip.hits, clip.drums, rest, MEDIA[medium](mix, rng)


def table(groups):
    total = sum(groups.values(), HitCounts())
    print("| | Three drums | Five drums |", " | ".join(DRUMS), "|")
    for name, counts in (groups | {"all": total}).items():
        scores = (counts.f(drums) for drums in (THREE_DRUMS, DRUMS, *DRUMS))
        print(f"| {name} |", " | ".join(f"{score:.3f}" for score in scores), "|")
    for score in (total.precision, total.recall):
        scores = (score(drums) for drums in (THREE_DRUMS, DRUMS, *DRUMS))
        print(f"| {score.__name__} |", " | ".join(f"{score:.3f}" for score in scores), "|")
    return total


def validation(hits_in, arguments):
    material = Material(arguments.material, (arguments.packages,), "validation")
    groups = dict.fromkeys(MEDIA, HitCounts())
    for medium, hits, *_, mix in validation_set(arguments.records, material):
        groups[medium] += count_hits(hits, hits_in(Audio(mix, RATE_HZ)))
    total = table(groups)
    for sides in (OPEN_CLOSED, RIDE_CRASH, [["snare"], ["cross-stick"], ["clap"]]):
        print(f"mean recall of {', '.join(side[0] for side in sides)}:", total.mean_recall(sides))
    sounds = [decode(path, mono=True).audio for path in drumless_clips(arguments.records)]
    minutes = sum(audio.duration_s for audio in sounds) / 60
    false_hits = sum(len(hits_in(audio)) for audio in sounds)
    print(f"{len(sounds)} clips with no drums: {false_hits / minutes:.1f} hits a minute")


def agreement(hits_in, arguments):
    groups = defaultdict(HitCounts)
    for path, theirs in adtof_hits(arguments.records).items():
        groups[genre_of(path)] += count_hits(theirs, hits_in(decode(path, mono=True).audio))
    table(groups)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for run, folders in ((validation, ("material", "packages")), (agreement, ())):
        command = commands.add_parser(run.__name__)
        for name in ("records", *folders):
            command.add_argument(name, type=Path)
        command.add_argument("--model", type=Path)
        command.set_defaults(run=run)
    arguments = parser.parse_args()
    method = NeuralTranscriber(model=arguments.model)
    arguments.run(lambda audio: method.transcribe(Recording(audio)), arguments)


if __name__ == "__main__":
    main()
