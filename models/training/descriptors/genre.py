"""Train the shipped genre model on records, or with none on rendered mixes named by their style."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ...catalogue.schema import SCHEMA
from ...core.arrays import Floats, Ints
from ...core.errors import DrumbeamError
from ...descriptors.discriminants import class_means, scatter
from ...descriptors.mix_vector import project_texture
from ...descriptors.sound_vector import project
from ...descriptors.vectors import MIX_WEIGHTS, SOUND_WEIGHTS, vectors_version
from ...tagging import genre_model
from ...tagging.shipped_model import WEIGHTS, Extent, ShippedModel
from ...tagging.views import Views, joined, taken, views_of
from ...weights import weights_path
from ...weights.archive import load_arrays
from ..job import TrainingJob
from . import mix_vector, sound_vector, stem_mixes
from .analyses import DrumAnalysis, analyse
from .band_clips import file_spectrogram
from .genre_records import genre_records, halves
from .style_examples import rendered_mixes

_LOG = logging.getLogger(__name__)

_RENDERED_GENRES = {"blues", "country", "disco", "hiphop", "jazz", "metal", "pop", "reggae", "rock"}
_DANCE_STYLES = {"house", "techno"}
# Enough that two genres come twice.
_FEWEST_RENDERED = 24
# Some artists have records in both halves, so the halves' sharpness is too high for new ones.
_NEW_ARTISTS = 0.6
_EXTENT_RIDGE = 0.1
# The share of held-out tracks that lie within the genres' reach.
_WITHIN_REACH = 0.98

Arrays = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class LabelledClip:
    """What the columns of a clip's row are made from, whatever the vectors' models."""

    label: str
    drums: DrumAnalysis
    texture: mix_vector.Texture

    def row(self, sound_model: Arrays, mix_model: Arrays) -> dict[str, object]:
        patches = self.drums.patches
        return {
            **self.drums.columns,
            "sound_vector": project(patches, sound_model) if patches.counts.any() else None,
            "mix_vector": project_texture(self.texture.mean, mix_model),
        }


def labelled_clips(job: TrainingJob, clips: Iterable[tuple[str, Floats]]) -> list[LabelledClip]:
    """Analyse labelled spectrograms, leaving out silence."""
    return [
        LabelledClip(label, analyse(power, job.work), texture)
        for label, power in clips
        if (texture := mix_vector.texture_of(power, label))
    ]


def other_sounds(job: TrainingJob) -> Iterable[tuple[str, Floats]]:
    """Speech and electronic music, which would pass for hip-hop or disco if never learned."""
    yield from (("speech", power) for power in stem_mixes.speech(job))
    yield from (("electronic", power) for power in stem_mixes.electronic_songs(job))
    yield from (("house", p) for style, p in stem_mixes.loop_mixes(job) if style in _DANCE_STYLES)


def _views(clips: Sequence[LabelledClip], sound_model: Arrays, mix_model: Arrays) -> Views:
    rows = [clip.row(sound_model, mix_model) for clip in clips]
    return views_of(pa.Table.from_pylist(rows, SCHEMA))


def _extent(views: Views, classes: Ints) -> Extent:
    values = views["mix"]
    centres = class_means(values, classes)
    # The last feature is no part of the vector, and far wider.
    ridge = _EXTENT_RIDGE * np.median(values.var(axis=0)) + 1e-6
    within = scatter(values - centres) + ridge * np.eye(values.shape[1])
    whitening = np.linalg.cholesky(np.linalg.inv(within)).astype(np.float32)
    return Extent(whitening, (np.unique(centres, axis=0) @ whitening).astype(np.float32))


def fit(clips: Sequence[LabelledClip], others: Sequence[LabelledClip]) -> ShippedModel:
    """A model of the clips' genres, for the installed vectors."""
    sound_model, mix_model = (load_arrays(weights_path(n)) for n in (SOUND_WEIGHTS, MIX_WEIGHTS))
    labels = [clip.label for clip in clips]
    genres = dict(Counter(labels).most_common())
    classes = np.array([list(genres).index(label) for label in labels])

    # The vectors learned from these genres too, so each fold must have vectors that did not.
    evidence, distances = np.zeros((2, len(clips), len(genres))), np.zeros(len(clips))
    for test in halves(labels):
        known = [clips[number] for number in np.flatnonzero(~test).tolist()]
        stretch = sound_vector.genre_stretch([(each.label, each.drums.patches) for each in known])
        mix = mix_vector.fit([clip.texture for clip in known], [])
        views = _views(clips, {**sound_model, **stretch}, mix)
        learned, tested = taken(views, ~test), taken(views, test)
        evidence[:, test] = genre_model.fit(learned, classes[~test], len(genres)).evidence(tested)
        distances[test] = _extent(learned, classes[~test]).distances(tested)
    sharpness, scores = genre_model.assess(evidence, classes, len(clips))

    views = _views(clips, sound_model, mix_model)
    extent = replace(_extent(views, classes), reach=float(np.quantile(distances, _WITHIN_REACH)))
    if others := [clip for clip in others if clip.label not in genres]:
        _, kinds = np.unique([clip.label for clip in others], return_inverse=True)
        views = joined([views, _views(others, sound_model, mix_model)])
        classes = np.concatenate([classes, len(genres) + kinds])
    model = genre_model.fit(views, classes, classes.max() + 1, _NEW_ARTISTS * sharpness)
    return ShippedModel(model, extent, genres, scores, vectors_version())


def train(job: TrainingJob) -> None:
    """Write the genre model's file, and log its cross-validated scores."""
    if records := genre_records(job.records):
        sounds = ((genre, file_spectrogram(path, job.work, coded=True)) for path, genre in records)
    else:
        mixes = zip(*rendered_mixes(job, "train", least=_FEWEST_RENDERED), strict=True)
        sounds = ((each.style, power) for each, power in mixes if each.style in _RENDERED_GENRES)
    clips = labelled_clips(job, sounds)
    counts = Counter(clip.label for clip in clips)
    clips = [clip for clip in clips if counts[clip.label] > 1]
    if len({clip.label for clip in clips}) < 2:
        raise DrumbeamError("training genre needs two genres of two records each; give more")
    shipped = fit(clips, labelled_clips(job, other_sounds(job)))
    shipped.save(job.out / WEIGHTS)
    _LOG.info("genre, on held-out halves: %s", shipped.scores)
