"""Cut real recordings into clips for the bank: labelled songs, and model-labelled music."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...audio.decode.file import decode
from ...audio.spectrogram import FRAME_RATE_HZ
from ...core.arrays import Floats
from ...evaluation.dataset import labelled_songs
from ...io.output import whole_file
from ...transcription.network import activations_of
from ...transcription.neural import pick_hits
from ..job import TrainingJob
from ..render.material import save_whole
from ..render.records import drum_records
from .bank import (
    CLIP_FRAMES,
    CLIP_S,
    ONSETS,
    ROOT,
    VELOCITIES,
    WAVE,
    Bank,
    render_bank,
    stored_form,
    targets_of,
)

log = logging.getLogger(__name__)

_LONGEST_S = 200
_SURE_HIT, _SURE_REST = 0.5, 0.12
_DRUMLESS_HITS_PER_S = 1.0
_DRUMMED_HITS_PER_S = 2.0


def _cut(columns: Floats) -> Floats:
    """Consecutive clips, each at a level that suits float16."""
    count = len(columns) // CLIP_FRAMES
    clips = columns[: count * CLIP_FRAMES].reshape(count, CLIP_FRAMES, columns.shape[1]).astype("f")
    loudness = np.sqrt(np.sqrt((clips[..., ROOT] ** 4).sum(axis=2).mean(axis=1)))
    clips[..., ROOT] /= np.maximum(loudness, 1e-6)[:, None, None]
    clips[..., WAVE] /= np.maximum(loudness, 1e-6)[:, None, None] ** 2
    audible: Floats = clips[loudness > 0.02 * loudness.max(initial=1e-3)]
    return audible.astype(np.float16)


def _joined(clips: dict[str, list[Floats]]) -> dict[str, Floats]:
    return {kind: np.concatenate(found) for kind, found in clips.items() if sum(map(len, found))}


def labelled_bank(job: TrainingJob) -> Bank:
    """The rendered clips, with the drums and the accompaniment of the user's songs."""
    clips = defaultdict(list)
    for song in (song for folder in job.songs for song in labelled_songs(folder)):
        if song.hits is not None:
            bands = stored_form(song.drums.resampled().samples[:])
            columns = np.concatenate([bands, targets_of(song.hits, len(bands))], axis=1)
            columns[:, VELOCITIES] = 0
            clips["labelled"].append(_cut(np.pad(columns, ((0, CLIP_FRAMES // 2), (0, 0)))))
        if song.accompaniment is not None:
            clips["own"].append(_cut(stored_form(song.accompaniment.resampled().samples[:])))
    return render_bank(job).with_clips(_joined(clips))


def _stored(job: TrainingJob) -> Iterator[tuple[Floats, bool]]:
    """The columns of each recording, and whether it is of drums alone."""
    folder = job.work / "records"
    stems = [(f"drums--{path.stem}", path) for path in job.material.own("drum-stems/*.*")]
    every = max(round(1 / job.scale), 1)
    for name, path in stems[::every] + drum_records(job.material, folder)[::every]:
        if not (kept := folder / f"{name}.npy").exists():
            log.info("reading %s", name)
            save_whole(
                kept, stored_form(decode(path, mono=True, end_s=_LONGEST_S).audio.samples[:])
            )
        if len(columns := np.load(kept)) >= CLIP_FRAMES:
            yield columns, (name, path) in stems


def _label(sound: Floats, teacher: Path, *, alone: bool) -> Iterator[tuple[str, Floats]]:
    heard = activations_of(np.square(np.square(sound[:, ROOT].astype("f"))), weights=teacher)
    hits = pick_hits(heard, threshold=_SURE_HIT)
    columns = np.hstack([sound, targets_of(hits, len(sound))])
    doubtful = maximum_filter1d(heard.onsets, 3, axis=0) > _SURE_REST
    columns[:, ONSETS][doubtful & (columns[:, ONSETS] == 0)] = -1
    columns[:, VELOCITIES] = 0
    clips = _cut(columns)
    counts = (clips[..., ONSETS] > 0.93).sum(axis=(1, 2))
    yield "solo" if alone else "record", clips[counts / CLIP_S > _DRUMMED_HITS_PER_S]
    # The lone peaks that such clips keep are the mistakes that have the most to teach.
    if not alone and len(hits) < _DRUMLESS_HITS_PER_S * len(sound) / FRAME_RATE_HZ:
        yield "drumless", clips[counts < 2, :, : WAVE.stop]


def model_labelled_clips(job: TrainingJob, teacher: Path) -> dict[str, Floats]:
    """Real music as the teacher hears it, with its doubtful frames left unlabelled.

    `solo` clips are drums alone and `record` clips are finished music with drums. `drumless`
    ones, from tracks with few drums or none, serve as accompaniment.
    """
    path = job.work / f"model-labelled-by-{teacher.stem}.npz"
    if not path.exists():
        log.info("labelling real music")
        clips = defaultdict(list)
        for sound, alone in _stored(job):
            for kind, found in _label(sound, teacher, alone=alone):
                clips[kind].append(found)
        with whole_file(path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **_joined(clips))
    with np.load(path) as stored:
        return dict(stored)
