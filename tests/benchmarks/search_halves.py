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
from drumbeam.models.audio.spectrogram import band_spectrogram
from drumbeam.models.descriptors.rhythm_vector import rhythm_vector
from drumbeam.models.descriptors.sound_vector import sound_vector
from drumbeam.models.descriptors.vectors import DIMENSIONS, unit
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.transcription.recording import Recording

KITS = 4
SONG_S = 24


def recorded(folder):
    for song in labelled_songs(folder):
        yield [
            stem.mono().resampled().samples[:][:, 0] for stem in (song.drums, song.accompaniment)
        ]


def rendered(folder, packages):
    """Groove MIDI's held-out beats on a few held-out kits, so that the kit can't give one away."""
    from drumbeam.models.training.render.clips import render_clip
    from drumbeam.models.training.render.drummer import PlayedKit
    from drumbeam.models.training.render.material import Material
    from drumbeam.models.training.render.parts import performances

    material = Material(folder, tuple(packages)).validation()
    kits = [PlayedKit(material, seed) for seed in range(KITS)]
    played = [*performances(material, "validation"), *performances(material, "test")]
    beats = [each for each in played if each.kind == "beat" and each.duration_s >= SONG_S]
    # In those sessions four drummers play the same ten grooves.
    beats = [each for each in beats if each.path.parent.name != "eval_session"]
    for index, beat in enumerate(beats):
        rng, kit = np.random.default_rng([7, index]), kits[index % KITS]
        clip = render_clip(material, rng, SONG_S, part=beat.part(), kit=kit, channels=1)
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


def drum_vectors(spectrogram):
    recording = Recording.of_spectrogram(spectrogram)
    hits = TRANSCRIBERS.create().transcribe(recording)
    rhythm, sound = (
        np.zeros(DIMENSIONS) if vector is None else vector
        for vector in (
            rhythm_vector(hits, recording.duration_s),
            sound_vector(hits, spectrogram, recording.activations().mask),
        )
    )
    return {"both": np.r_[rhythm, sound], "rhythm": rhythm, "sound": sound}


def baseline_vectors(audio):
    samples = audio.resampled(22_050).samples[:][:, 0]
    mfcc = librosa.feature.mfcc(y=samples, sr=22_050)
    return {
        "MFCC statistics": np.r_[mfcc.mean(axis=1), mfcc.std(axis=1)],
        "tempogram": librosa.feature.tempogram(y=samples, sr=22_050).mean(axis=1),
    }


def report(stored, queries, standardize=False):
    for name in stored[0]:
        first, second = (np.array([each[name] for each in side]) for side in (stored, queries))
        if standardize:
            first, second = (
                (side - first.mean(0)) / (first.std(0) + 1e-6) for side in (first, second)
            )
        scores = unit(second) @ unit(first).T
        ranks = (scores >= scores.diagonal()[:, None]).sum(axis=1)
        print(
            f"{name:16} {np.sum(ranks == 1):3} of {len(ranks)} first, MRR {np.mean(1 / ranks):.2f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--render", action="store_true", help="the folder is training material")
    parser.add_argument("--packages", type=Path, action="append", default=[])
    arguments = parser.parse_args()
    folder = arguments.folder
    sides = halves(rendered(folder, arguments.packages) if arguments.render else recorded(folder))
    report(*([drum_vectors(band_spectrogram(audio)) for audio in side] for side in sides))
    # The baselines get the help of standardizing over the stored songs.
    report(*([baseline_vectors(audio) for audio in side] for side in sides), standardize=True)


if __name__ == "__main__":
    main()
