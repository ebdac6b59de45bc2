"""What the papers' transcribers learn from: rendered mixes, the user's songs and single hits."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator, default_rng

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.hits import Hits
from ...evaluation.dataset import labelled_songs
from ..job import TrainingJob
from ..render.clips import render_clip
from ..render.drummer import PlayedKit
from ..render.kits import MACHINES, kits
from ..render.material import Material
from ..render.parts import Part, performances
from ..render.patterns import STYLES, programmed_part

GROUPS = 3
CLIP_S = 6.0
MIXED_LEVELS_DB = (0, None, -6, 0, 6)

Level = float | None
"""The accompaniment's level against the drums, in dB. None is the drums alone."""

_STROKES = {"kick": ["kick"], "snare": ["snare"], "hihat": ["hihat-closed", "hihat-open"]}
_MACHINE_WEIGHT = 0.3
_PLAYED_SHARE = 0.4
_RMS = 0.05


@dataclass(frozen=True, eq=False)
class LabelledMix:
    """A recording and its hits. Mixes of different groups share no song and no kit."""

    audio: Audio
    hits: Hits
    group: int


def whole_kits(material: Material) -> list[str]:
    """The names of the sampled kits that have all three drums."""
    needed = {names[0] for names in _STROKES.values()}
    return sorted(name for name, kit in kits(material).items() if needed <= kit.keys())


def _draw_kit(material: Material, group: int, rng: Generator) -> PlayedKit:
    # Kits whose names start alike are one instrument, or one maker's, under other microphones.
    family = {name: re.split("[-_]", name)[0] for name in whole_kits(material)}
    machines = {family[name] for name in family if name in MACHINES}
    families = sorted({*family.values()}, key=lambda name: (name in machines, name))
    names = [name for name in family if family[name] in families[group::GROUPS]]
    seed = int(rng.integers(2**31))
    if not names:
        return PlayedKit(material, seed)
    weights = np.array([_MACHINE_WEIGHT if name in MACHINES else 1 for name in names])
    name = str(rng.choice(names, p=weights / weights.sum()))
    return PlayedKit(material, seed, name=name, machine=name in MACHINES)


def _draw_part(material: Material, group: int, rng: Generator) -> Part:
    played = [own for own in performances(material) if own.kind == "beat"][group::GROUPS]
    if played and rng.random() < _PLAYED_SHARE:
        part = played[rng.integers(len(played))].part(2 * CLIP_S)
    else:
        part = programmed_part(str(rng.choice([*STYLES, *["rock"] * 5])), rng, 2 * CLIP_S)
    return part.excerpt(rng.uniform(0, part.duration_s - CLIP_S), CLIP_S)


def rendered_mix(material: Material, seed: int, index: int, level_db: Level) -> LabelledMix:
    """One of an endless series of mixes, which goes round the groups."""
    rng, group = default_rng([seed, index]), index % GROUPS
    part, kit = _draw_part(material, group, rng), _draw_kit(material, group, rng)
    if level_db is None:
        samples = kit.play(part, rng) * _RMS
    else:
        samples = render_clip(material, rng, CLIP_S, part=part, kit=kit).mix(level_db)
    return LabelledMix(Audio.from_array(samples, ANALYSIS_RATE_HZ), part.hits, group)


def own_mixes(job: TrainingJob, levels_db: Sequence[Level]) -> Iterator[LabelledMix]:
    """The user's songs, at each level if they have an accompaniment.

    Their kits are unknown, so a folder of songs is taken for one kit if there are enough folders
    to fill the groups. Otherwise each song is.
    """
    songs = (
        (place, song, song.hits)
        for place, folder in enumerate(job.songs)
        for song in labelled_songs(folder)
        if song.hits is not None
    )
    for number, (place, song, hits) in enumerate(songs):
        group = (place if len(job.songs) >= GROUPS else number) % GROUPS
        for level_db in [None] if song.accompaniment is None else dict.fromkeys(levels_db):
            yield LabelledMix(song.mix(level_db), hits, group)


def labelled_mixes(
    job: TrainingJob, count: int, levels_db: Sequence[Level]
) -> Iterator[LabelledMix]:
    """`count` rendered mixes, at the job's scale and at each level in turn; then the user's."""
    for index in range(job.scaled(count, least=GROUPS)):
        level_db = levels_db[index // GROUPS % len(levels_db)]
        yield rendered_mix(job.material, job.seed, index, level_db)
    yield from own_mixes(job, levels_db)


def single_hits(kit: PlayedKit) -> dict[str, list[Audio]]:
    """Soft and loud strokes of each of the three drums."""
    return {
        drum: [
            Audio.from_array(kit.stroke(name, force), ANALYSIS_RATE_HZ)
            for name in names
            for force in (70, 110)
        ]
        for drum, names in _STROKES.items()
    }


def plain_kits(job: TrainingJob) -> list[PlayedKit]:
    """Each sampled kit as it was recorded; with none, a few kits of whatever there is."""
    names: list[str | None] = [*whole_kits(job.material)] or [None] * 8
    return [
        PlayedKit(job.material, job.seed + number, name=name, plain=True)
        for number, name in enumerate(names[: job.scaled(len(names), least=2)])
    ]
