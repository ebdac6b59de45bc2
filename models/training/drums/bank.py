"""Render short clips of drums and of accompaniment, and keep their band powers and low waves.

Training pairs and mixes them in that form, so a few thousand clips make millions of mixes.
Clips are played at one of a few tempos and start on a downbeat, so that any band is in time
with any drums of its tempo.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator, default_rng

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.spectrogram import BANDS, FRAME_RATE_HZ, band_spectrogram
from ...core.arrays import Floats, padded
from ...core.hits import CYMBAL, DRUMS, HIHAT, KICK, SNARE, Hits
from ...separation.low_network import LOW_HOP_SAMPLES, LOW_RATE_HZ
from ..job import TrainingJob
from ..render.accompaniment import (
    midi_song,
    real_stem,
    render_accompaniment,
    render_band,
    render_low_line,
    render_percussion,
)
from ..render.clips import draw_kit, draw_part
from ..render.coding import through_any_codec
from ..render.effects import compressed, gain_of, log_uniform, unit_rms
from ..render.material import Material, save_whole
from ..render.parts import NAMES, Part
from ..render.varied_kit import VariedKit
from .audibility import buried
from .mastering import bandwidth

log = logging.getLogger(__name__)

CLIP_S = 6
CLIP_FRAMES = CLIP_S * FRAME_RATE_HZ
# The columns of a clip. Power is kept as its fourth root, which fits float16. The wave is the
# sound at the low rate: where a kick meets a bass note, their phases matter.
ROOT = slice(0, BANDS)
WAVE = slice(BANDS, BANDS + LOW_HOP_SAMPLES)
ONSETS = slice(WAVE.stop, WAVE.stop + len(DRUMS))
VELOCITIES = slice(ONSETS.stop, ONSETS.stop + len(DRUMS))
# 1 more than the index into `ARTICULATIONS`, so that 0 is none here, as for velocities.
STROKES = slice(VELOCITIES.stop, VELOCITIES.stop + len(DRUMS))

_TEMPOS = np.geomspace(54, 250, 30)
_SHARD_CLIPS = 100
_COUNTS = {
    "drums": 12_000,
    "band": 2600,
    "percussion": 600,
    "stem": 2400,
    "song": 700,
    "bass": 2000,
    "coded": 8000,
}
_SWAPS = (
    ("snare", "clap", 0.04),
    ("snare", "sidestick", 0.06),
    ("snare", "snare-brush", 0.06),
    ("hihat-closed", "hihat-open", 0.12),
    ("hihat-closed", "ride", 0.05),
    ("ride", "crash", 0.08),
    ("ride", "hihat-open", 0.06),
)


@dataclass(frozen=True, eq=False)
class Bank:
    """Clips by kind, each kind (clips, frames, columns). Clip `n` has the tempo `tempos[n]`."""

    clips: dict[str, Floats]
    tempos: Floats

    def with_clips(self, clips: dict[str, Floats]) -> "Bank":
        """The bank with more kinds of clips."""
        return Bank(self.clips | clips, self.tempos)


def stored_form(sound: Floats) -> Floats:
    """The root and wave columns of a clip, for (samples, channels) at 44.1 kHz."""
    audio = Audio(sound, ANALYSIS_RATE_HZ).mono()
    root = np.sqrt(np.sqrt(band_spectrogram(audio)[:]))
    wave = padded(audio.resampled(LOW_RATE_HZ).samples, 0, len(root) * LOW_HOP_SAMPLES)
    return np.hstack([root, wave.reshape(-1, LOW_HOP_SAMPLES)]).astype(np.float16)


def targets_of(hits: Hits, frames: int) -> Floats:
    """The onset, velocity and stroke columns of a clip: a bump three frames wide at each hit."""
    position = hits.times_s[:, None] * FRAME_RATE_HZ
    frame = np.rint(position).astype(int) + np.arange(-2, 3)
    bump = np.clip(1.25 - np.abs(frame - position) / 1.6, 0, 1)
    hit, _ = inside = np.nonzero((frame >= 0) & (frame < frames) & (bump > 0))
    targets = np.zeros((3, frames, len(DRUMS)), np.float16)
    np.maximum.at(targets[0], (frame[inside], hits.drums[hit]), bump[inside])
    targets[1][frame[inside], hits.drums[hit]] = hits.velocities[hit] / 127
    if hits.articulations is not None:
        targets[2][frame[inside], hits.drums[hit]] = hits.articulations[hit] + 1
    return np.concatenate(targets, axis=1)


def _part(material: Material, seed: int, index: int) -> Part:
    rng = default_rng([seed, index])
    part = draw_part(material, rng, 1.6 * CLIP_S)
    wanted = np.clip(part.bpm * np.exp(np.clip(rng.normal(0, 0.1), -0.3, 0.3)), 1, 1.5 * part.bpm)
    return part.at_tempo(_TEMPOS[np.abs(_TEMPOS - wanted).argmin()]).excerpt(0, CLIP_S)


def _with_crashes(part: Part, rng: Generator) -> Part:
    """The part with a crash on some loud kicks and snares, for which the hand leaves the hi-hat."""
    loud = np.isin(part.drums, (KICK, SNARE)) & (part.velocities > 60)
    times_s = part.times_s[loud & (rng.random(len(loud)) < log_uniform(rng, 0.06, 0.35))]
    near = (np.abs(part.times_s[:, None] - times_s) < 0.06).any(axis=1)
    part = part.only(~(near & np.isin(part.drums, (HIHAT, CYMBAL))))
    count = len(times_s)
    return replace(
        part,
        times_s=np.append(part.times_s, times_s + rng.normal(0, 0.005, count)),
        articulations=np.append(part.articulations, np.full(count, NAMES.index("crash"))),
        variants=np.append(part.variants, rng.integers(3, size=count)),
        velocities=np.append(part.velocities, rng.integers(75, 128, count)),
    ).only(np.argsort(np.append(part.times_s, times_s), kind="stable"))


def varied_part(part: Part, rng: Generator) -> Part:
    """The part with strokes swapped, added and left out, so that each articulation is common."""
    for old, new, probability in _SWAPS:
        part = part.played_on(old, new) if rng.random() < probability else part
    if rng.random() < 0.3:
        part = _with_crashes(part, rng)
    part = part.only((rng.random(len(NAMES)) > 0.06)[part.articulations])
    # A bouncing heel triggers an electronic pedal, where a real hi-hat would make no sound.
    pedal = part.articulations == NAMES.index("hihat-pedal")
    part = part.only(~pedal | (part.velocities > rng.uniform(25, 55)))
    if rng.random() < 0.12:
        start_s = rng.uniform(-1, CLIP_S - 1)
        part = part.only((part.times_s < start_s) | (part.times_s > start_s + rng.uniform(1, 3)))
    return part


def _played(material: Material, part: Part, rng: Generator) -> tuple[Floats, Floats]:
    """The sound and the target columns of a variation of the part."""
    part = varied_part(part, rng)
    sound = draw_kit(material, rng, part, VariedKit).play(part, rng, channels=1)
    return sound, targets_of(part.hits, CLIP_FRAMES)


def _drums(material: Material, part: Part, rng: Generator) -> Floats:
    sound, targets = _played(material, part, rng)
    return np.hstack([stored_form(sound), targets])


def _coded(material: Material, part: Part, rng: Generator) -> Floats:
    """A mix through a real codec, whose holes and smears the mixer's imitation doesn't match."""
    drums, targets = _played(material, part, rng)
    rest = render_accompaniment(material, part, rng, channels=1)
    mix = drums + rest * gain_of(rng.normal(-1, 4.5))
    master = unit_rms(compressed(mix, rng)).clip(-2.5, 2.5) if rng.random() < 0.4 else mix
    columns = np.hstack([stored_form(unit_rms(through_any_codec(master, rng))), targets])
    top = bandwidth(columns[:, ROOT].astype("f") ** 4)
    own, whole = (band_spectrogram(Audio(x, ANALYSIS_RATE_HZ))[:] for x in (drums, mix))
    columns[:, ONSETS][(columns[:, ONSETS] > 0) & buried(own * top, whole)] = -1
    return columns


_Renderer = Callable[[Material, Part, Generator], Floats]
_RENDERERS: dict[str, _Renderer] = {
    "drums": _drums,
    "coded": _coded,
    "band": lambda m, part, rng: stored_form(render_band(m, part, rng, channels=1)),
    "percussion": lambda m, part, rng: stored_form(render_percussion(m, part, rng)[:, None]),
    "stem": lambda m, _, rng: stored_form(real_stem(m, rng, CLIP_S)[:, None]),
    "song": lambda m, _, rng: stored_form(midi_song(m, rng, CLIP_S)[:, None]),
    "bass": lambda m, part, rng: stored_form(render_low_line(m, part, rng)[:, None]),
}


def render_bank(job: TrainingJob) -> Bank:
    """Render the clips that the job's work folder lacks, and load them all."""
    material = job.material
    possible = {"stem": material.stems, "song": material.soundfont and material.midi_songs}
    counts = {kind: job.scaled(n, least=4) for kind, n in _COUNTS.items() if possible.get(kind, 1)}
    parts = [_part(material, job.seed, index) for index in range(counts["drums"])]
    clips = {}
    for number, (kind, count) in enumerate(counts.items()):
        shards = []
        for first in range(0, count, _SHARD_CLIPS):
            indexes = range(first, min(first + _SHARD_CLIPS, count))
            path = job.work / "clips" / f"{kind}-{first}-{indexes.stop}.npy"
            if not path.exists():
                log.info("rendering %s clips: %d of %d", kind, first, count)
                rendered = [
                    _RENDERERS[kind](material, parts[i], default_rng([job.seed, i, number + 1]))
                    for i in indexes
                ]
                save_whole(path, np.stack(rendered))
            shards.append(np.load(path))
        clips[kind] = np.concatenate(shards)
    return Bank(clips, np.round([part.bpm for part in parts]))
