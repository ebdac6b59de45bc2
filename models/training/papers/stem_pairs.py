"""What the papers' separators learn from: drums and accompaniment that are known apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.arrays import Floats, chunks
from ...core.hits import Hits
from ...evaluation.dataset import labelled_songs
from ..job import TrainingJob
from ..render.clips import render_clip
from ..render.material import Material

CLIP_S = 10.0

_LEAST_CLIPS = 3
_SILENT_RMS = 1e-4


@dataclass(frozen=True, eq=False)
class StemPair:
    """About ten seconds of each, (samples, 2) at 44.1 kHz. The rest is None for solo drums."""

    drums: Floats
    rest: Floats | None
    hits: Hits | None


def rendered_pair(material: Material, seed: int, index: int) -> StemPair:
    """One of an endless series of rendered clips, with both stems at equal energy."""
    clip = render_clip(material, np.random.default_rng([seed, index]), CLIP_S, on_grid=True)
    return StemPair(clip.drums, clip.accompaniment, clip.hits)


def _levelled(audio: Audio | None, rows: slice) -> Floats | None:
    if audio is None:
        return None
    samples = audio.samples[rows][:, [0, min(1, audio.channels - 1)]]
    rms = float(np.sqrt(np.mean(samples**2))) if len(samples) else 0.0
    return samples * (0.05 / rms) if rms > _SILENT_RMS else None


def stem_pairs(job: TrainingJob, count: int) -> Iterator[StemPair]:
    """`count` rendered clips, at the job's scale; then the user's songs, cut into such clips."""
    for index in range(job.scaled(count, least=_LEAST_CLIPS)):
        yield rendered_pair(job.material, job.seed, index)
    for song in (song for folder in job.songs for song in labelled_songs(folder)):
        drums = song.drums.resampled()
        rest = None if song.accompaniment is None else song.accompaniment.resampled()
        length = len(drums) if rest is None else min(len(drums), len(rest))
        pieces = max(round(length / (CLIP_S * ANALYSIS_RATE_HZ)), 1)
        for chunk in chunks(length, max(-(-length // pieces), 1)):
            if (levelled := _levelled(drums, chunk.read)) is not None:
                start_s = chunk.start / ANALYSIS_RATE_HZ
                hits = song.hits
                if hits is not None:
                    hits = replace(hits, times_s=hits.times_s - start_s)
                yield StemPair(levelled, _levelled(rest, chunk.read), hits)
