"""Does search hear the drums, and not the band?

Each song's first half is stored with its own accompaniment. The query is the second half of its
drums under the next song's accompaniment. Both are mixed at 0 dB. It counts the queries whose own
first half comes first, and gives the mean reciprocal rank.

    python -m tests.benchmarks.search_halves ../shared/reference/mdb
    python -m tests.benchmarks.search_halves --render ../shared/training --packages DIR
"""

import argparse
from pathlib import Path

import librosa
import numpy as np

from drumbeam.models.audio.signal import ANALYSIS_RATE_HZ, Audio
from drumbeam.models.descriptors.rhythm_vector import rhythm_vector
from drumbeam.models.descriptors.sound_vector import sound_vector
from drumbeam.models.descriptors.vectors import DIMENSIONS, unit
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.transcription.recording import Recording

GROUP = 13


def recorded(folder):
    for song in labelled_songs(folder):
        yield [
            stem.mono().resampled().samples[:][:, 0] for stem in (song.drums, song.accompaniment)
        ]


def rendered(folder, packages, count):
    """Songs from the kits, parts and bands that training never sees: choose on these."""
    from drumbeam.models.training.render.clips import render_clip
    from drumbeam.models.training.render.material import Material

    material = Material(folder, tuple(packages)).validation()
    for index in range(count):
        clip = render_clip(material, np.random.default_rng([7, index]), 24, channels=1)
        yield clip.drums[:, 0], clip.accompaniment[:, 0]


def mixed(drums, rest):
    rest = np.resize(rest, len(drums))
    mix = drums + rest * np.sqrt(np.sum(drums**2) / (np.sum(rest**2) + 1e-12))
    return Audio.from_array(0.9 * mix / np.abs(mix).max(), ANALYSIS_RATE_HZ)


def halves(songs):
    """The stored mixes and the queries."""
    split = [[np.array_split(stem, 2) for stem in song] for song in songs]
    others = split[1:] + split[:1]
    return (
        [mixed(drums[0], rest[0]) for drums, rest in split],
        [mixed(own[0][1], other[1][1]) for own, other in zip(split, others, strict=True)],
    )


def vectors(audio):
    recording = Recording(audio)
    hits = TRANSCRIBERS.create().transcribe(recording)
    rhythm, sound = (
        np.zeros(DIMENSIONS) if vector is None else vector
        for vector in (
            rhythm_vector(hits, audio.duration_s),
            sound_vector(hits, recording.spectrogram, recording.activations().mask),
        )
    )
    samples = audio.resampled(22_050).samples[:][:, 0]
    mfcc = librosa.feature.mfcc(y=samples, sr=22_050)
    return {
        "drumbeam, both": np.r_[rhythm, sound],
        "drumbeam, rhythm": rhythm,
        "drumbeam, sound": sound,
        "MFCC statistics": np.r_[mfcc.mean(axis=1), mfcc.std(axis=1)],
        "tempogram": librosa.feature.tempogram(y=samples, sr=22_050).mean(axis=1),
    }


def ranks(songs):
    stored, queries = ([vectors(audio) for audio in mixes] for mixes in halves(songs))
    for name in stored[0]:
        first, second = (np.array([each[name] for each in side]) for side in (stored, queries))
        if not name.startswith("drumbeam"):
            # The baselines get the help of standardizing over the stored songs.
            first, second = (
                (side - first.mean(0)) / (first.std(0) + 1e-6) for side in (first, second)
            )
        scores = unit(second) @ unit(first).T
        yield name, (scores >= scores.diagonal()[:, None]).sum(axis=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--render", action="store_true", help="the folder is training material")
    parser.add_argument("--packages", type=Path, action="append", default=[])
    parser.add_argument("--groups", type=int, default=4, help=f"groups of {GROUP} rendered songs")
    arguments = parser.parse_args()
    if arguments.render:
        songs = list(rendered(arguments.folder, arguments.packages, GROUP * arguments.groups))
        groups = [songs[start : start + GROUP] for start in range(0, len(songs), GROUP)]
    else:
        groups = [list(recorded(arguments.folder))]
    results = [dict(ranks(group)) for group in groups]
    for name in results[0]:
        found = np.concatenate([result[name] for result in results])
        print(
            f"{name:18} {np.sum(found == 1):3} of {len(found)} first, MRR {np.mean(1 / found):.2f}"
        )


if __name__ == "__main__":
    main()
