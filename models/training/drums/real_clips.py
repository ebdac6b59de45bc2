"""Cut real recordings into clips for the bank: labelled songs, and model-labelled music."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...audio.decode.file import decode
from ...audio.formats import AUDIO_SUFFIXES
from ...audio.spectrogram import FRAME_RATE_HZ
from ...core.arrays import Floats
from ...core.errors import BadFileError
from ...evaluation.dataset import labelled_songs
from ...io.output import whole_file
from ...transcription.network import Activations
from ...transcription.neural import pick_hits
from ..job import TrainingJob
from ..render.material import save_whole
from ..render.records import drum_records
from . import teacher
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
# Music in which the teacher is this certain of fewer hits a second has no drums.
_CERTAIN, _DRUMLESS_HITS_PER_S = 0.85, 0.2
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
    alone = job.material.own("drum-stems/*.*") + job.material.own("drum-loops/*.*")
    stems = [(f"drums--{path.stem}", path) for path in alone]
    given = [
        (f"{number}--{'--'.join(path.relative_to(top).parts)}", path)
        for number, top in enumerate(job.records)
        for path in sorted(top.rglob("*"))
        if path.suffix.lower() in AUDIO_SUFFIXES
    ]
    every = max(round(1 / job.scale), 1)
    for name, path in stems[::every] + (drum_records(job.material, folder) + given)[::every]:
        if not (kept := folder / f"{name}.npy").exists():
            log.info("reading %s", name)
            try:
                audio = decode(path, mono=True, end_s=_LONGEST_S).audio
            except BadFileError as error:
                log.warning("%s, so it is left out", error)
                continue
            save_whole(kept, stored_form(audio.samples[:]))
        if len(columns := np.load(kept)) >= CLIP_FRAMES:
            yield columns, path in alone


def _clips(sound: Floats, predicted: Activations, *, alone: bool) -> Iterator[tuple[str, Floats]]:
    hits = pick_hits(predicted)
    clips = _cut(teacher.labelled(sound, predicted))
    counts = (clips[..., ONSETS] > 0.93).sum(axis=(1, 2))
    drummed = counts / CLIP_S > _DRUMMED_HITS_PER_S
    if alone:
        yield "solo", clips[drummed]
    elif (hits.confidences > _CERTAIN).sum() < _DRUMLESS_HITS_PER_S * len(sound) / FRAME_RATE_HZ:
        # The teacher's mistakes in such music have the most to teach.
        yield "drumless", clips[~drummed, :, : WAVE.stop]
    else:
        yield "record", clips[drummed]
        yield "drumless", clips[counts == 0, :, : WAVE.stop]
        yield "residue", _cut(teacher.residue(sound, predicted))


def model_labelled_clips(job: TrainingJob, model: Path) -> dict[str, Floats]:
    """Real music as a teacher `model` labels it, with its doubtful frames left unlabelled.

    `solo` clips are drums alone and `record` clips are finished music with drums. `drumless`
    tracks and passages, and the `residue` that the mask leaves of the others, are accompaniment.
    """
    path = job.work / f"model-labelled-by-{model.stem}.npz"
    if not path.exists():
        log.info("labelling real music")
        clips = defaultdict(list)
        for sound, alone in _stored(job):
            for kind, found in _clips(sound, teacher.predictions(sound, model), alone=alone):
                clips[kind].append(found)
        with whole_file(path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **_joined(clips))
    with np.load(path) as stored:
        return dict(stored)
