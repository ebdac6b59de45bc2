"""Train the mix vector: a linear discriminant analysis, with songs and genres as classes.

It learns to ignore what differs between the windows of one song, and between a file and a poor
MP3 of it. Songs need no labels; the genres of records, if there are any, add to what is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import default_rng

from ...core.arrays import Floats
from ...descriptors.discriminants import best_axes, class_means, scatter
from ...descriptors.texture import window_textures
from ...descriptors.vectors import DIMENSIONS, MIX_WEIGHTS
from ...weights.archive import save_arrays
from ..job import TrainingJob
from ..render.clips import render_clip
from ..render.records import record_files
from .band_clips import file_spectrogram, kept_spectrograms
from .genre_records import genre_records

_ONE_CODED_SONG_IN = 8
_SONG_S = 60
_CODED_S = 30
_FEWEST_SONGS = 200
_RENDERED_S = 12.0

# The weights of the scatters, with each statistic's variance as 1.
_UNLABELLED = 0.05
_GENRES = 10.0
_WINDOWS = 2.0
_CODECS = 1.0
_RIDGE = 0.2


@dataclass(frozen=True, eq=False)
class Texture:
    """A song's statistics."""

    mean: Floats
    deviations: Floats
    """(windows, features): each window's, from the mean."""
    genre: str | None = None


def texture_of(spectrogram: Floats, genre: str | None = None) -> Texture | None:
    """None for silence."""
    windows, weights = window_textures(spectrogram)
    if len(weights) == 0:
        return None
    mean = weights @ windows
    return Texture(mean, (windows - mean) * np.sqrt(weights * len(weights))[:, None], genre)


def textures(job: TrainingJob) -> tuple[list[Texture], list[Floats]]:
    """The statistics of every song, and how a poor MP3 changes those of some."""
    songs: list[Texture | None] = []
    pairs = []
    for path, genre in genre_records(job.records):
        songs.append(texture_of(file_spectrogram(path, job.work, coded=True), genre))
        pairs.append((songs[-1], texture_of(file_spectrogram(path, job.work))))
    paths = [path for _, path in record_files(job.material, job.work)]
    for number, path in enumerate(paths[: job.scaled(len(paths))]):
        power = file_spectrogram(path, job.work, end_s=_SONG_S)
        songs.append(texture_of(power))
        if number % _ONE_CODED_SONG_IN == 0:
            coded = file_spectrogram(path, job.work, coded=True, end_s=_CODED_S)
            pairs.append((texture_of(coded), texture_of(power[: len(coded)])))

    def render(index: int) -> Floats:
        rng = default_rng([job.seed, index])
        return render_clip(job.material, rng, _RENDERED_S, channels=1).mix(rng.normal(3, 6))

    lacking = max(job.scaled(_FEWEST_SONGS, least=4) - len(songs), 0)
    songs += map(texture_of, kept_spectrograms(job.work / f"mixes-{job.seed}", lacking, render))
    return [song for song in songs if song], [a.mean - b.mean for a, b in pairs if a and b]


def fit(songs: Sequence[Texture], codec_changes: Sequence[Floats]) -> dict[str, Floats]:
    """The arrays of the model file."""
    means = np.array([song.mean for song in songs])
    genres = np.array([song.genre or "" for song in songs])
    labelled = genres != ""
    usual = means[labelled] if labelled.sum() > 1 else means
    mean, scale = usual.mean(axis=0), usual.std(axis=0) + 1e-3
    values = (means - mean) / scale
    wanted = (
        scatter(values[labelled])
        + _UNLABELLED * scatter(values[~labelled])
        + _GENRES * scatter(class_means(values[labelled], genres[labelled]))
    )
    unwanted = (
        _WINDOWS * scatter(np.vstack([song.deviations for song in songs]) / scale)
        + _CODECS * scatter(np.reshape(codec_changes, (-1, len(mean))) / scale)
        + _RIDGE * np.eye(len(mean))
    )
    _, axes = best_axes(wanted, unwanted, DIMENSIONS)
    return {"mean": mean, "axes": (axes / scale[:, None]).astype(np.float32)}


def train(job: TrainingJob) -> None:
    """Write the mix vector's model file."""
    save_arrays(job.out / MIX_WEIGHTS, fit(*textures(job)))
