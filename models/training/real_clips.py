"""Cut real recordings into clips for the bank: labelled songs, and model-labelled music."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import grey_opening, maximum_filter1d, uniform_filter1d
from scipy.signal import correlate

from ..arrays import Floats
from ..audio.decode import decode
from ..audio.spectrogram import FRAME_RATE_HZ
from ..evaluation.dataset import labelled_songs
from ..output import whole_file
from ..transcription.hits import DRUMS
from ..transcription.network import activations_of
from ..transcription.neural import pick_hits
from .bank import CLIP_FRAMES, ONSETS, ROOT, VELOCITIES, stored_form, targets_of
from .job import TrainingJob

log = logging.getLogger(__name__)

_LONGEST_S = 150
_SURE_HIT, _SURE_REST = 0.5, 0.12
_DRUMLESS_HITS_PER_S = 0.25
_DRUMMED_HITS_PER_S = 2.0
# Opening over this many frames removes every stroke, and leaves what is held.
_BED_FRAMES = 25


def _cut(columns: Floats) -> Floats:
    """Consecutive clips, each at a level that suits float16."""
    count = len(columns) // CLIP_FRAMES
    clips = columns[: count * CLIP_FRAMES].reshape(count, CLIP_FRAMES, columns.shape[1]).astype("f")
    loudness = np.sqrt(np.sqrt((clips[..., ROOT] ** 4).sum(axis=2).mean(axis=1)))
    clips[..., ROOT] /= np.maximum(loudness, 1e-6)[:, None, None]
    audible: Floats = clips[loudness > 0.02 * loudness.max(initial=1e-3)]
    return audible.astype(np.float16)


def _joined(clips: dict[str, list[Floats]]) -> dict[str, Floats]:
    return {kind: np.concatenate(found) for kind, found in clips.items() if sum(map(len, found))}


def labelled_clips(job: TrainingJob) -> dict[str, Floats]:
    """The drums and the accompaniment of the user's songs."""
    clips = defaultdict(list)
    for song in (song for folder in job.songs for song in labelled_songs(folder)):
        if song.hits is not None:
            bands = stored_form(song.drums.resampled().samples[:])
            columns = np.concatenate([bands, targets_of(song.hits, len(bands))], axis=1)
            columns[:, VELOCITIES] = 0
            clips["labelled"].append(_cut(np.pad(columns, ((0, CLIP_FRAMES // 2), (0, 0)))))
        if song.accompaniment is not None:
            clips["own"].append(_cut(stored_form(song.accompaniment.resampled().samples[:])))
    return _joined(clips)


def agreed_with_repeats(onsets: Floats) -> Floats:
    """Onset curves drawn toward those of the bars around them, where the music repeats."""
    centred = onsets - onsets.mean(axis=0)
    likeness = correlate(centred, centred, method="fft")[len(onsets) - 1 :, len(DRUMS) - 1]
    lag = FRAME_RATE_HZ + int(likeness[FRAME_RATE_HZ : 5 * FRAME_RATE_HZ].argmax())
    widened = maximum_filter1d(onsets, 3, axis=0)
    typical = np.median([np.roll(widened, n * lag, axis=0) for n in (-2, -1, 1, 2)], axis=0)
    both, own, other = (
        uniform_filter1d((a * b).sum(axis=1), 2 * lag)
        for a, b in ((widened, typical), (widened, widened), (typical, typical))
    )
    repeats = both > 0.75 * np.sqrt(np.abs(own * other))
    # The product keeps each peak at its own time.
    drawn = onsets * (0.5 + 0.5 * typical / np.maximum(widened, 0.1))
    return np.where(repeats[:, None], drawn, onsets)


def _label(path: Path, teacher: Path, *, alone: bool) -> Iterator[tuple[str, Floats]]:
    bands = stored_form(decode(path, mono=True, end_s=_LONGEST_S).audio.samples[:])
    if len(bands) < CLIP_FRAMES:
        return
    heard = activations_of(bands.astype("f") ** 4, weights=teacher)
    agreed = agreed_with_repeats(heard.onsets)
    hits = pick_hits(replace(heard, onsets=agreed), threshold=_SURE_HIT)
    if not alone and len(hits) < _DRUMLESS_HITS_PER_S * len(bands) / FRAME_RATE_HZ:
        yield "drumless", _cut(bands)
        return
    columns = np.concatenate([bands, targets_of(hits, len(bands))], axis=1)
    doubtful = maximum_filter1d(np.maximum(agreed, heard.onsets), 3, axis=0) > _SURE_REST
    columns[:, ONSETS][doubtful & (columns[:, ONSETS] == 0)] = -1
    columns[:, VELOCITIES] = 0
    clips = _cut(columns)
    hits_per_s = (clips[..., ONSETS] > 0.93).sum(axis=(1, 2)) * FRAME_RATE_HZ / CLIP_FRAMES
    yield "solo" if alone else "record", clips[hits_per_s > _DRUMMED_HITS_PER_S]
    if not alone:
        held = grey_opening(uniform_filter1d(bands.astype("f"), 3, axis=0), (_BED_FRAMES, 1))
        yield "bed", _cut(bands * np.minimum(1.15 * held / (bands + np.float32(1e-6)), 1))[::3]


def model_labelled_clips(job: TrainingJob, teacher: Path) -> dict[str, Floats]:
    """Real music as the teacher hears it, with its doubtful frames left unlabelled.

    `solo` clips are drums alone and `record` clips are finished music with drums. `drumless`
    tracks, and the `bed` of held sounds under the others, serve as accompaniment.
    """
    path = job.work / "model-labelled.npz"
    if not path.exists():
        clips = defaultdict(list)
        stems, records = job.material.own("drum-stems/*.*"), job.material.records
        every = max(round(1 / job.scale), 1)
        for source in stems[::every] + records[::every]:
            log.info("labelling %s", source.name)
            for kind, found in _label(source, teacher, alone=source in stems):
                clips[kind].append(found)
        with whole_file(path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **_joined(clips))
    with np.load(path) as stored:
        return dict(stored)
