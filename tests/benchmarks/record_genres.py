"""Genre, style and search on finished records whose artists no model has learned from.

    python -m tests.benchmarks.record_genres TRAIN VALID MATERIAL PACKAGES --work DIR

Each clip is scored through a poor MP3, so that its codec can't give its genre away. `--as-they-are`
leaves the held-out clips as they are. Spectrograms and analyses are cached in the work folder.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from drumbeam.models import Searcher, tag
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.descriptors.style import find_style
from drumbeam.models.descriptors.vectors import MIX_WEIGHTS, SOUND_WEIGHTS
from drumbeam.models.training.descriptors.band_clips import file_spectrogram
from drumbeam.models.training.descriptors.genre import labelled_clips, other_sounds
from drumbeam.models.training.descriptors.genre_records import genre_records
from drumbeam.models.training.job import TrainingJob
from drumbeam.models.training.render.material import Material
from drumbeam.models.training.render.records import record_files
from drumbeam.models.weights import weights_path
from drumbeam.models.weights.archive import load_arrays

ELECTRONIC_PACKAGES = ("nexuiz", "xmoto")


def rows_of(clips, folder):
    models = [load_arrays(weights_path(name)) for name in (SOUND_WEIGHTS, MIX_WEIGHTS)]
    return [
        clip.row(*models) | {"source": f"/{folder}/{number:04}", "genre": clip.label}
        for number, clip in enumerate(clips)
    ]


def predictions(tagged, untagged, without=()):
    """Whether `tag` is right for each untagged row, and its confidence."""
    rows = [*tagged, *(row | {"genre": None} for row in untagged)]
    with tempfile.TemporaryDirectory() as folder:
        write_rows(folder, [row | dict.fromkeys(without) for row in rows])
        found = {each["source"]: each for each in tag(folder).predictions.to_pylist()}
    guesses = [found.get(row["source"], {}) for row in untagged]
    pairs = zip(guesses, untagged, strict=True)
    right = [guess.get("predicted_genre") == row["genre"] for guess, row in pairs]
    return np.array(right), np.array([guess.get("confidence", 0) for guess in guesses])


def own_tags(train, valid):
    drummed = np.array([row["has_drums"] for row in valid])
    parts = {"both": [], "drums": ["mix_vector"], "mix": ["rhythm_vector", "sound_vector"]}
    for name, without in parts.items():
        right, _ = predictions(train, valid, without)
        print(f"tag from {name}: {right.mean():.3f}; with drums {right[drummed].mean():.3f}")


def shipped_model(valid, others):
    right, confidences = predictions([], valid)
    print(f"shipped model: {right.mean():.3f}, at a mean confidence of {confidences.mean():.2f}")
    bins = np.digitize(confidences, [0.4, 0.6, 0.8])
    for inside in (bins == number for number in np.unique(bins)):
        print(f"  {inside.sum()} at {confidences[inside].mean():.2f}: {right[inside].mean():.2f}")
    _, confidences = predictions([], others)
    kinds = np.array([row["genre"] for row in others])
    for kind in np.unique(kinds):
        own = confidences[kinds == kind]
        print(f"  {kind}, {len(own)} clips: mean {own.mean():.2f}, highest {own.max():.2f}")


def style(clips):
    drummed = [clip for clip in clips if clip.drums.columns["has_drums"]]
    found = [find_style(clip.drums.columns, clip.drums.patches.timbre) for clip in drummed]
    right = sum(name == clip.label for (name, _), clip in zip(found, drummed, strict=True))
    confidences = [confidence for name, confidence in found if name]
    print(
        f"style of {len(drummed)} with drums: given {len(confidences) / len(drummed):.3f}, "
        f"right {right / len(drummed):.3f}, mean confidence {np.mean(confidences):.2f}"
    )


def search(train, valid):
    """Each held-out clip's five nearest among the training clips, which are by other artists."""
    with tempfile.TemporaryDirectory() as folder:
        write_rows(folder, [*train, *(row | {"genre": "held out"} for row in valid)])
        searcher, genres = Searcher(folder), sorted({row["genre"] for row in train})
        for by in ("both", "rhythm", "sound", "mix"):
            same = [
                match.genre == row["genre"]
                for row in valid
                if by == "mix" or row["rhythm_vector"] is not None
                for match in searcher.similar(row["source"], n=5, by=by, genre=genres)
            ]
            print(f"search by {by}: {np.mean(same):.3f} of the same genre")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for name in ("train", "valid", "material", "packages"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--as-they-are", action="store_true")
    options = parser.parse_args()
    material, work = Material(options.material, (options.packages,)), options.work
    job = TrainingJob(material.validation(), work, work)

    def records(folder, coded=True):
        found = genre_records([folder])
        return labelled_clips(job, ((g, file_spectrogram(p, work, coded=coded)) for p, g in found))

    games = (
        ("games' electronic music", file_spectrogram(path, work, end_s=60)[-2000:])
        for name, path in record_files(material, work)
        if name.startswith(ELECTRONIC_PACKAGES)
    )
    others = rows_of(labelled_clips(job, [*other_sounds(job), *games]), "other")
    held_out = records(options.valid, not options.as_they_are)
    train, valid = rows_of(records(options.train), "train"), rows_of(held_out, "valid")
    own_tags(train, valid)
    shipped_model(valid, others)
    style(held_out)
    search(train, valid)


if __name__ == "__main__":
    main()
