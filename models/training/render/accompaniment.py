"""Render music with no drums: a band on a part's grid, MIDI songs, real stems and percussion."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ...core.arrays import Floats
from . import effects
from .band import ROLES, Chart, write_notes
from .drummer import PlayedKit
from .instruments import perform
from .material import Material
from .parts import NAMES, Part
from .soundfont import DRUM_CHANNEL, Note, play, read_song

_PROBABILITIES = dict(zip(ROLES, (0.85, 0.65, 0.4, 0.2, 0.3, 0.3), strict=True))
_STEM_WEIGHTS = {"voice": 3.0, "guitar": 4.0, "synths": 2.0, "bass": 0.7, "ensemble": 0.5}
_TIMPANI, _FIRST_PERCUSSIVE_PROGRAM = 47, 112


def _mixed(tracks: Iterable[tuple[Floats, float]], rng: Generator, channels: int) -> Floats:
    """(samples,) tracks, each with the width that it may be panned over, in one room."""
    levelled = [(effects.unit_rms(t) * effects.gain_of(rng.normal(0, 4)), w) for t, w in tracks]
    sound: Floats = np.sum(
        [effects.panned(track, rng.uniform(-width, width), channels) for track, width in levelled],
        axis=0,
    )
    if rng.random() < 0.45:
        decay_s = effects.log_uniform(rng, 0.3, 2)
        room = effects.reverberation(sound[:, 0], rng, decay_s=decay_s, channels=channels)
        sound += room * effects.gain_of(rng.uniform(-20, -5))
    return effects.unit_rms(sound)


def _band_tracks(material: Material, part: Part, rng: Generator) -> list[tuple[Floats, float]]:
    chart = Chart.draw(part, rng)
    roles = [role for role in ROLES if rng.random() < _PROBABILITIES[role]] or ["guitar"]
    return [
        (
            perform(material, role, write_notes(role, chart, rng), rng, part.duration_s),
            0.05 if role == "bass" else 0.8,
        )
        for role in roles
    ]


def render_band(material: Material, part: Part, rng: Generator, *, channels: int = 2) -> Floats:
    """A band in time with `part`, as (samples, channels) with a mean square of 1."""
    return _mixed(_band_tracks(material, part, rng), rng, channels)


def _slapped(sound: Floats, notes: Iterable[Note], rng: Generator) -> Floats:
    """The sound with a bright attack and the click of a string on the frets at each note."""
    swell = np.zeros_like(sound)
    decay = np.exp(-effects.seconds(RATE_HZ // 5) / effects.log_uniform(rng, 0.004, 0.04))
    for note in notes:
        effects.add_at(swell, decay * effects.gain_of(rng.normal(0, 3)), note.start_s)
    buzz = sound * (1 + rng.uniform(0, 1) * rng.standard_normal(len(sound), np.float32))
    bright = effects.filtered(np.sign(buzz), "high", effects.log_uniform(rng, 400, 2500))
    bright = effects.filtered(bright, "low", effects.log_uniform(rng, 2500, 8000))
    slapped: Floats = sound + swell * (sound + bright * effects.gain_of(rng.uniform(-10, 8)))
    return slapped


def render_low_line(material: Material, part: Part, rng: Generator) -> Floats:
    """A bass line alone, on any instrument, as (samples,). It is easily taken for a kick."""
    notes = write_notes("bass", Chart.draw(part, rng), rng)
    if rng.random() < 0.35:
        program = int(rng.integers(_TIMPANI))
        notes = [note._replace(program=program) for note in notes]
    # With no samples, the material falls back on the synthesizer.
    source = Material() if rng.random() < 0.25 else material
    sound = perform(source, "bass", notes, rng, part.duration_s)
    if (tone := rng.random()) < 0.35:
        sound = effects.filtered(sound, "low", effects.log_uniform(rng, 150, 1500))
    elif tone < 0.6:
        sound = _slapped(effects.unit_rms(sound), notes, rng)
    if rng.random() < 0.3:
        sound = effects.saturated(sound, effects.log_uniform(rng, 1, 6))
    sound = effects.equalized(sound, effects.random_equalizer(rng, 5))
    return effects.unit_rms(effects.compressed(sound, rng) if rng.random() < 0.3 else sound)


def render_percussion(material: Material, part: Part, rng: Generator) -> Floats:
    """A shaker, tambourine, cowbell or conga in time with `part`, as (samples,)."""
    rhythm = rng.choice(["x", "x.", "x...", "....x...", "x.xx", "x..x..x.", "..xx..x."])
    times_s = Chart.draw(part, rng).times_of(str(rhythm))
    played = replace(
        part,
        times_s=times_s + rng.normal(0, 0.006, len(times_s)),
        articulations=np.full(len(times_s), NAMES.index("percussion")),
        variants=np.resize(rng.integers(rng.choice([1, 1, 2]), size=8), len(times_s)),
        velocities=np.resize(rng.integers(55, 125, 4), len(times_s)),
    )
    kit = PlayedKit(material, int(rng.integers(2**31)))
    return effects.unit_rms(kit.dry_stems(played, rng)[-1])


def real_stem(
    material: Material, rng: Generator, duration_s: float, kind: str | None = None
) -> Floats:
    """A transposed stretch of a real instrument or voice, as (samples,)."""
    kinds = sorted(material.stems)
    weights = np.array([_STEM_WEIGHTS.get(name, 2.0) for name in kinds])
    paths = material.stems[kind or str(rng.choice(kinds, p=weights / weights.sum()))]
    recording = material.recording(paths[rng.integers(len(paths))])
    semitones, length = rng.uniform(-4, 4), round(duration_s * RATE_HZ)
    needed = int(length * 2 ** (semitones / 12)) + 64
    # Stems have long rests: take the louder of two stretches.
    starts = rng.integers(max(len(recording) - needed, 1), size=2)
    start = max(starts, key=lambda at: np.abs(recording[at : at + needed : 97]).sum(dtype="f"))
    stretch = np.resize(recording[start : start + needed].astype(np.float32), needed)
    sound = np.resize(effects.transposed(stretch, semitones), length)
    # The floor keeps a silent stretch's noise from being raised to the level of music.
    sound += rng.standard_normal(length, np.float32) * np.float32(1e-6)
    return effects.compressed(sound, rng) if rng.random() < 0.3 else sound


def midi_song(material: Material, rng: Generator, duration_s: float) -> Floats:
    """A stretch of a MIDI song without its drums, with some instruments swapped, as (samples,)."""
    song = read_song(material.midi_songs[rng.integers(len(material.midi_songs))])
    start_s, shift = rng.uniform(0, max(song.duration_s - duration_s, 0)), int(rng.integers(-4, 5))
    swaps = {n: int(rng.integers(_TIMPANI)) for n in range(16) if rng.random() < 0.3}
    notes = [
        note._replace(
            start_s=note.start_s - start_s,
            pitch=min(max(note.pitch + shift, 0), 127),
            program=swaps.get(note.channel, note.program),
        )
        for note in song.notes
        if start_s - note.duration_s < note.start_s < start_s + duration_s
        and note.channel != DRUM_CHANNEL
        and _TIMPANI != note.program < _FIRST_PERCUSSIVE_PROGRAM
    ]
    return play(material.any_soundfont(rng), notes, duration_s)


def render_accompaniment(
    material: Material, part: Part, rng: Generator, *, channels: int = 2, on_grid: bool = False
) -> Floats:
    """Music to put under `part`, as (samples, channels) with a mean square of 1.

    It is a band in time with the part, with real stems that are not. `on_grid` leaves out all
    that has a pulse of its own. It has no percussion, so that drums can be separated from it.
    """
    tracks = _band_tracks(material, part, rng)
    if "voice" in material.stems and rng.random() < 0.5:
        tracks.append((real_stem(material, rng, part.duration_s, "voice"), 0.1))
    if material.stems and not on_grid:
        for _ in range(rng.integers(3)):
            tracks.append((real_stem(material, rng, part.duration_s), 0.8))
    return _mixed(tracks, rng, channels)
