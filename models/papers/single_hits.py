"""A folder of single hits of one kit, sorted by drum, and the spectrum of each drum."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..audio.formats import AUDIO_SUFFIXES
from ..audio.signal import ANALYSIS_RATE_HZ, Audio
from ..core.arrays import Floats
from ..core.errors import BadFileError, UsageError
from ..core.hits import THREE_DRUMS
from .level import SILENCE_RMS

_LONGEST_S = 10.0
_ATTACK_SHARE = 0.12
_WORDS = {
    "kick": r"kicks?|kick ?drums?|bass ?drums?|bd|kd",
    "snare": r"snares?|snare ?drums?|sd",
    "hihat": r"(open|closed|pedal)?(hi ?hats?|hats?|hh)(open|closed|pedal)?",
    # These count as snare in a transcription, but would blur the spectrum of a snare drum.
    "snare stand-in": r"(hand)?claps?|(side|cross) ?sticks?|rim ?(shots?)?",
    "other": r"toms?|crash(es)?|rides?|cymbals?|perc(ussions?)?",
}


def _kind(path: Path) -> str | None:
    """What a relative path names. The outermost part that names exactly one thing decides."""
    for part in (*path.parent.parts, path.stem):
        words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", part).lower())
        kinds = [kind for kind, names in _WORDS.items() if re.search(rf"\b({names})\b", words)]
        if len(kinds) == 1:
            return kinds[0]
        if kinds == ["snare", "snare stand-in"]:
            return kinds[1]
    return None


def hit_files(folder: Path) -> dict[str, list[Path]]:
    """The audio files of each of the three drums, told by the names of folders and files."""
    if not folder.is_dir():
        raise UsageError(f"{folder}: the kit is not a folder; give a folder of single hits")
    found: dict[str | None, list[Path]] = {}
    for path in sorted(folder.rglob("*")):
        inside = path.relative_to(folder)
        hidden = any(part.startswith(".") for part in inside.parts)
        if path.suffix.lower() in AUDIO_SUFFIXES and path.is_file() and not hidden:
            found.setdefault(_kind(inside), []).append(path)
    found.setdefault("snare", found.get("snare stand-in", []))
    if missing := [drum for drum in THREE_DRUMS if not found.get(drum)]:
        raise UsageError(
            f"{folder}: the kit has no hits of {' or '.join(missing)}; put audio files of single "
            "hits in folders named kick, snare and hihat, or name the files so, as in kick-1.wav"
        )
    return {drum: found[drum] for drum in THREE_DRUMS}


def read_kit(folder: Path) -> dict[str, list[Audio]]:
    """The single hits of each of the three drums, mono at 44.1 kHz."""
    return {drum: list(map(_read_hit, paths)) for drum, paths in hit_files(folder).items()}


def _read_hit(path: Path) -> Audio:
    from ..audio.decode.file import decode

    try:
        audio = decode(path, mono=True, end_s=_LONGEST_S).audio
    except (BadFileError, OSError) as error:
        cause = error.cause if isinstance(error, BadFileError) else error.strerror
        raise UsageError(f"{path}: this hit of the kit can't be read: {cause}") from error
    if np.abs(audio.samples[:]).max(initial=0) < SILENCE_RMS:
        raise UsageError(f"{path}: this hit of the kit is silent; remove it")
    return audio


def from_attack(hit: Audio) -> Audio:
    """A hit as mono at 44.1 kHz, from 2 ms before its attack."""
    samples = hit.mono().resampled().samples[:]
    size = np.abs(samples[:, 0])
    attack = int(np.argmax(size >= _ATTACK_SHARE * size.max()))
    return Audio(samples[max(attack - ANALYSIS_RATE_HZ // 500, 0) :], ANALYSIS_RATE_HZ)


def mean_spectrum(magnitudes: Iterable[Floats], frames: slice = slice(None)) -> Floats:
    """The mean of the rank-one spectra of (frames, bins) hits (Paulus and Virtanen 2005, 2.1).

    Under the divergence, the best single spectrum is exactly the sum over the frames. A hit that
    is over before `frames` gives the spectrum of its whole.
    """
    sums = [hit[frames].sum(axis=0) + 1e-6 * hit.sum(axis=0) + 1e-20 for hit in magnitudes]
    spectrum: Floats = np.mean([own / own.sum() for own in sums], axis=0)
    return spectrum
