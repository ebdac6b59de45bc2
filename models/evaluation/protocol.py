"""Score a method on labelled songs, at several levels of the accompaniment.

A level is the accompaniment's gain in dB, or None for the drums alone. Hit counts are pooled over
the songs, and other scores are averaged. Speed is seconds of audio for each second of processor
time in the method itself, after a short run that loads its model.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import TypeVar

import numpy as np

from ..audio.signal import Audio
from ..audio.song import LabelledSong
from ..audio.spectrogram import band_spectrogram
from ..core.arrays import Rows
from ..core.errors import UsageError
from ..core.metre import Metre
from ..separation.method import Separator
from ..transcription.method import Transcriber
from ..transcription.recording import Recording
from .scores import HitCounts, SeparationScores, beat_f, count_hits, separation_scores

LEVELS_DB = (None, -6.0, 0.0, 6.0)
MIX_LEVELS_DB = LEVELS_DB[1:]

_WARM_UP_S = 2

Output = TypeVar("Output")
Score = TypeVar("Score")


@dataclass(frozen=True)
class Result:
    """The level, the number of songs that could be scored at it, and the method's speed."""

    level_db: float | None
    songs: int
    speed: float


@dataclass(frozen=True)
class TranscriptionResult(Result):
    counts: HitCounts


@dataclass(frozen=True)
class SeparationResult(Result):
    scores: SeparationScores


@dataclass(frozen=True)
class BeatResult(Result):
    beat_f: float
    downbeat_f: float | None


def _trials(
    songs: Iterable[LabelledSong],
    levels_db: Sequence[float | None],
    method: Callable[[Audio, LabelledSong], Output],
    score: Callable[[Output, LabelledSong, float | None], Score],
    needs: str,
) -> list[tuple[float | None, float, list[Score]]]:
    """Each level at which a song could be scored, with the speed and the songs' scores."""
    scores: dict[float | None, list[Score]] = {level_db: [] for level_db in levels_db}
    audio_s, cpu_s = dict.fromkeys(scores, 0.0), dict.fromkeys(scores, 0.0)
    warm = False
    for song in songs:
        for level_db in scores:
            if level_db is not None and song.accompaniment is None:
                continue
            mix = song.mix(level_db)
            if not warm:
                method(Audio(mix.samples[: _WARM_UP_S * mix.rate_hz], mix.rate_hz), song)
                warm = True
            started_s = time.process_time()
            output = method(mix, song)
            cpu_s[level_db] += time.process_time() - started_s
            audio_s[level_db] += mix.duration_s
            scores[level_db].append(score(output, song, level_db))
    if not warm:
        mixed = [] if None in scores else ["an accompaniment"]
        raise UsageError(f"no song can be scored; each needs {' and '.join([needs, *mixed])}")
    return [
        (level_db, audio_s[level_db] / max(cpu_s[level_db], 1e-9), scored)
        for level_db, scored in scores.items()
        if scored
    ]


def evaluate_transcription(
    transcriber: Transcriber,
    songs: Iterable[LabelledSong],
    levels_db: Sequence[float | None] = LEVELS_DB,
) -> list[TranscriptionResult]:
    """The pooled hit counts at each level."""
    trials = _trials(
        (song for song in songs if song.hits is not None),
        levels_db,
        lambda mix, _: transcriber.transcribe(Recording(mix)),
        lambda hits, song, _: (
            HitCounts() if song.hits is None else count_hits(song.hits, hits, song.articulations)
        ),
        "its hits",
    )
    return [
        TranscriptionResult(level_db, len(counts), speed, sum(counts, HitCounts()))
        for level_db, speed, counts in trials
    ]


def evaluate_separation(
    separator: Separator,
    songs: Iterable[LabelledSong],
    levels_db: Sequence[float | None] = MIX_LEVELS_DB,
) -> list[SeparationResult]:
    """The mean SDR, SIR and SAR at each level. Only an informed method is given the true hits."""
    if None in levels_db:
        raise UsageError("the drums alone can't be separated from anything; give levels in dB")

    def separate(mix: Audio, song: LabelledSong) -> Audio:
        given = song.hits if separator.informed else None
        hits = None if given is None else given[given.times_s < mix.duration_s]
        return separator.separate(Recording(mix), hits)

    trials = _trials(
        (song for song in songs if song.hits is not None or not separator.informed),
        levels_db,
        separate,
        lambda drums, song, level: astuple(separation_scores(drums.samples[:], *song.stems(level))),
        "its hits" if separator.informed else "its drums",
    )
    return [
        SeparationResult(level_db, len(each), speed, SeparationScores(*np.mean(each, 0).tolist()))
        for level_db, speed, each in trials
    ]


def evaluate_beats(
    find_metre: Callable[[Rows, float], Metre | None],
    songs: Iterable[LabelledSong],
    levels_db: Sequence[float | None] = LEVELS_DB,
) -> list[BeatResult]:
    """The mean F of beats and downbeats at each level. Finding no metre scores 0."""

    def score(metre: Metre | None, song: LabelledSong, _: object) -> tuple[float, float | None]:
        beats_s, downbeats_s = (metre.beats_s, metre.downbeats_s) if metre else np.empty((2, 0))
        downbeats = None if song.downbeats_s is None else beat_f(song.downbeats_s, downbeats_s)
        return beat_f(np.asarray(song.beats_s), beats_s), downbeats

    labelled = (song for song in songs if song.beats_s is not None)
    trials = _trials(
        labelled,
        levels_db,
        lambda mix, _: find_metre(band_spectrogram(mix), mix.duration_s),
        score,
        "its beats",
    )
    results = []
    for level_db, speed, each in trials:
        downbeats = [downbeat for _, downbeat in each if downbeat is not None]
        beat = float(np.mean([beat for beat, _ in each]))
        downbeat = float(np.mean(downbeats)) if downbeats else None
        results.append(BeatResult(level_db, len(each), speed, beat, downbeat))
    return results
