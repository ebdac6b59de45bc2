"""Drum parts of known style, and their descriptors as the product finds them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.random import Generator, default_rng
from numpy.typing import NDArray

from ...catalogue.genres import genre_key
from ...core.arrays import Bools, Floats
from ...core.hits import Hits
from ...core.metre import Metre
from ...descriptors.describe import played_columns
from ...descriptors.features import articulation_shares, descriptors_of
from ...descriptors.patches import Patches
from ..job import TrainingJob
from ..render.clips import render_clip
from ..render.material import save_whole
from ..render.parts import Part, Performance, performances
from ..render.patterns import STYLES, programmed_part
from .analyses import DrumAnalysis, analyse, analysed_records, played_version
from .band_clips import kept_spectrograms
from .stem_mixes import loop_mixes
from .transcription_errors import misnamed_articulations, with_transcription_errors

# Groove MIDI has too few performances of these to learn them apart from their nearest kin.
_MERGED = {"afrocuban": "latin", "highlife": "afrobeat", "gospel": "soul"}
_LEFT_OUT = {"middleeastern", "dance", "free"}
_SPLITS = ("train", "validation", "test")

_CLIP_S = {"train": 12.0, "validation": 16.0, "test": 16.0}
_RENDERED_PROGRAMMED = {"train": 7, "validation": 2, "test": 0}
_MOST_RENDERED = {"train": 250, "validation": 1000, "test": 1000}
_RENDERED_TIMES = {"train": 1, "validation": 1, "test": 2}


@dataclass(frozen=True)
class StyledPart:
    """A style, and the performance in it; with none, the part is programmed."""

    style: str
    performance: Performance | None = None

    def part(self, rng: Generator, duration_s: float) -> Part:
        if self.performance is None:
            return programmed_part(self.style, rng, duration_s)
        whole = _whole(self.performance)
        return whole.excerpt(rng.uniform(0, whole.duration_s - duration_s), duration_s)


@cache
def _whole(performance: Performance) -> Part:
    return performance.part(at_least_s=40)


@dataclass(frozen=True, eq=False)
class Examples:
    """Each example's style, descriptors and timbre. Simulated ones have a timbre of NaN."""

    styles: NDArray[np.str_]
    descriptors: Floats
    timbres: Floats

    @classmethod
    def of(cls, analyses: Iterable[tuple[str, DrumAnalysis]]) -> "Examples":
        """Examples from styles and their clips."""
        listed, silent = list(analyses), played_columns(Hits.of([]), None, 1)
        descriptors = [descriptors_of(analysis.columns) for _, analysis in listed]
        timbres = [analysis.patches.timbre for _, analysis in listed]
        return cls(
            np.array([style for style, _ in listed], str),
            np.reshape(descriptors, (-1, len(descriptors_of(silent)))),
            np.reshape(timbres, (-1, len(Patches.silent().timbre))),
        )

    def __len__(self) -> int:
        return len(self.styles)

    def __getitem__(self, which: Bools) -> "Examples":
        return Examples(*(array[which] for array in vars(self).values()))

    def __add__(self, other: "Examples") -> "Examples":
        return Examples(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


def _sources(job: TrainingJob, split: str) -> tuple[list[StyledPart], list[StyledPart]]:
    """Groove MIDI's beats in a split, and the programmed styles."""
    played = [
        StyledPart(_MERGED.get(each.style, each.style), each)
        for each in performances(job.material, split)
        if each.kind == "beat" and each.style not in _LEFT_OUT
    ]
    return played, [StyledPart(style) for style in STYLES if style not in _LEFT_OUT]


def rendered_mixes(
    job: TrainingJob, split: str, *, least: int = 4
) -> tuple[list[StyledPart], Iterator[Floats]]:
    """A split's parts in mixes, as spectrograms. Only `train` has the kits and band of training."""
    played, programmed = _sources(job, split)
    sources = played * _RENDERED_TIMES[split] + programmed * _RENDERED_PROGRAMMED[split]
    count = job.scaled(min(len(sources), _MOST_RENDERED[split]), least=least)
    order = default_rng(job.seed).permutation(len(sources))[:count]
    sources = [sources[index] for index in order]
    material = job.material if split == "train" else job.material.validation()

    def render(index: int) -> Floats:
        rng = default_rng([job.seed, _SPLITS.index(split), index])
        part = sources[index].part(rng, _CLIP_S[split])
        clip = render_clip(material, rng, _CLIP_S[split], part=part, channels=1, on_grid=True)
        return clip.mix(rng.normal(0, 3))

    return sources, kept_spectrograms(job.work / f"{split}-{job.seed}", len(sources), render)


def rendered_examples(job: TrainingJob, split: str) -> Examples:
    """A split's mixes, with the product's own hits and beats."""
    pairs = zip(*rendered_mixes(job, split), strict=True)
    return Examples.of((source.style, analyse(power, job.work)) for source, power in pairs)


def loop_examples(job: TrainingJob) -> Examples:
    """The drum loops of the material's split, under real stems."""
    return Examples.of((style, analyse(power, job.work)) for style, power in loop_mixes(job))


def record_examples(job: TrainingJob) -> Examples:
    """The records that have a bar of drums, and a genre that is the name of a style."""
    played, programmed = _sources(job, "train")
    styles = {genre_key(source.style): source.style for source in played + programmed}
    return Examples.of(
        (styles[genre_key(record.genre)], analysis)
        for record, analysis in analysed_records(job)
        if genre_key(record.genre) in styles and analysis.columns["pattern"]
    )


def simulated_examples(job: TrainingJob, count: int) -> Examples:
    """Training parts with faults like the product's, as many stretches as rendering can't give."""
    rng = default_rng([job.seed, len(_SPLITS)])
    played, programmed = _sources(job, "train")
    styles = [source.style for source in played]
    # Common styles come up more often, though less than in proportion.
    weights = [styles.count(style) ** -0.4 for style in styles] + [1.3] * len(programmed)
    every = played + programmed
    sources = [every[i] for i in rng.choice(len(every), count, p=np.divide(weights, sum(weights)))]
    kept = job.work / f"simulated-{job.seed}-{count}-{played_version()}.npy"
    if not kept.exists():
        save_whole(kept, np.array([_simulated(source, rng) for source in sources]))
    descriptors = np.load(kept)
    # Some methods name no articulations, so the model must do without them too.
    descriptors[::2, -len(articulation_shares(None)) :] = np.nan
    timbres = np.tile(Patches.silent().timbre, (count, 1))
    return Examples(np.array([source.style for source in sources]), descriptors, timbres)


def _simulated(source: StyledPart, rng: Generator) -> Floats:
    part = source.part(rng, rng.uniform(12, 35))
    part = part.at_tempo(part.bpm * (np.exp(rng.normal(0, 0.06)) if source.performance else 1))
    hits = with_transcription_errors(part.hits, rng)
    row = played_columns(hits, _misread(part, rng), part.duration_s)
    return descriptors_of(row | {"articulations": misnamed_articulations(part.hits, rng)})


def _misread(part: Part, rng: Generator) -> Metre:
    """The part's metre, now and then at half or twice the tempo, or with the wrong downbeats."""
    metre = Metre(part.bpm, 1.0, part.beats_s, part.downbeats_s, part.beats_per_bar)
    first = int(np.searchsorted(part.beats_s, part.downbeats_s[0] - 1e-6))
    if rng.random() < np.interp(part.bpm, [60, 100, 130, 220], [0.5, 0.05, 0.05, 0.7]):
        factor = 2.0 if part.bpm < 115 else 0.5
        places = np.arange(first, len(part.beats_s) - 1, 1 / factor)
        beats_s = np.interp(places, np.arange(len(part.beats_s)), part.beats_s)
        metre, first = replace(metre, bpm=part.bpm * factor, beats_s=beats_s), 0
    first += int(rng.choice(4, p=[0.7, 0.05, 0.2, 0.05]))
    return replace(metre, downbeats_s=metre.beats_s[first :: metre.beats_per_bar])
