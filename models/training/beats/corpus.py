"""Render and keep the examples whose beats are known. Each is made once, from its own seed."""

import logging
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.arrays import Floats
from ...evaluation.dataset import labelled_songs
from ..render.band import ROLES, Chart, write_notes
from ..render.clips import draw_kit, render_clip
from ..render.material import Material
from ..render.parts import performances
from ..render.patterns import STYLES, programmed_part
from . import arrangements
from .examples import Example, stored
from .pulseless import babble, pulseless_sound
from .sampler import sampled
from .songs import checked, played, songs_in_wad, stated_song

_log = logging.getLogger(__name__)

_NO_BEATS = np.empty(0)
_HELD_OUT_ARRANGEMENTS = 6
_CLIP_S = 20.0


@dataclass(frozen=True)
class Corpus:
    """The examples of one split of `material`, kept under `folder`. `scale` thins them out."""

    material: Material
    folder: Path
    seed: int = 0
    scale: float = 1.0

    def arrangements(self) -> list[Example]:
        """A song in each style of MMA's library. One style in six is for validation alone."""
        files = [
            file
            for number, file in enumerate(arrangements.library(self.material))
            if (number % _HELD_OUT_ARRANGEMENTS == 0) == self._held_out
        ]
        if (font := self.material.soundfont) is None:
            return []
        makers = {f"{f.parent.name}-{f.stem}": partial(self._arrangement, font, f) for f in files}
        return self._kept("arrangements", makers)

    def songs(self) -> list[Example]:
        """Whole songs from MIDI files."""
        files = {
            path.stem.replace(".", "-"): path.read_bytes() for path in self.material.midi_songs
        }
        for wad in [] if self._held_out else self.material.packaged("games/doom/freedoom?.wad"):
            files |= {f"{wad.stem}-{name}": midi for name, midi in songs_in_wad(wad)}
        if (font := self.material.soundfont) is None:
            return []
        makers = {name: partial(self._song, font, midi) for name, midi in files.items()}
        return self._kept("songs", makers)

    def clips(self) -> list[Example]:
        """Played and programmed drum parts on sampled kits, with a band."""
        count = 70 if self._held_out else 300
        return self._kept("clips", {f"{number:04}": self._clip for number in range(count)})

    def pulseless(self) -> list[Example]:
        """Noise, drones and clatter."""
        count = 30 if self._held_out else 90
        return self._kept("pulseless", {f"{number:04}": self._noise for number in range(count)})

    def voices(self) -> list[Example]:
        """Singing, and speech, whose style is `speech`."""
        paths = self.material.stems.get("voice", [])
        return self._kept("voices", {path.stem: partial(self._voice, path) for path in paths})

    def babble(self) -> list[Example]:
        """Speech-like sound, cut from the voices."""
        voices = self.voices()

        def make(name: str, rng: Generator) -> Example:
            return Example(name, "babble", babble(voices, rng, 30), _NO_BEATS, _NO_BEATS)

        return self._kept("babble", {f"{number:04}": make for number in range(60) if voices})

    def labelled(self, folders: Sequence[Path]) -> list[Example]:
        """The user's own songs that have beats."""
        examples = []
        for song in (song for folder in folders for song in labelled_songs(folder)):
            if song.beats_s is not None and len(song.beats_s) > 1:
                log_power = stored(*filter(None, (song.drums, song.accompaniment)))
                downbeats_s = _NO_BEATS if song.downbeats_s is None else song.downbeats_s
                examples.append(Example(song.name, "own", log_power, song.beats_s, downbeats_s))
        return examples

    @property
    def _held_out(self) -> bool:
        return self.material.split == "validation"

    def _kept(
        self, kind: str, makers: Mapping[str, Callable[[str, Generator], Example | None]]
    ) -> list[Example]:
        folder = self.folder / self.material.split / kind
        folder.mkdir(parents=True, exist_ok=True)
        names = list(makers)[:: max(round(1 / self.scale), 1)]
        for name in names:
            if not (folder / f"{name}.npz").exists() and not (folder / f"{name}.unfit").exists():
                key = zlib.crc32(f"{self.material.split}/{kind}/{name}".encode())
                if example := makers[name](name, np.random.default_rng([self.seed, key])):
                    example.save(folder)
                else:
                    (folder / f"{name}.unfit").touch()
        return [Example.load(path) for name in names if (path := folder / f"{name}.npz").exists()]

    def _arrangement(self, font: Path, file: Path, name: str, rng: Generator) -> Example:
        path, family = self.folder.absolute() / "midi" / f"{name}.mid", arrangements.family_of(file)
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            arrangements.arrange(file, rng.spawn(1)[0], 110, path)
        song = stated_song(path.read_bytes(), family.stated_per_beat)
        return played(song, font, rng, name, family.name)

    def _song(self, font: Path, midi: bytes, name: str, rng: Generator) -> Example | None:
        try:
            song = checked(stated_song(midi))
        except RuntimeError as error:
            _log.warning("%s: not a readable MIDI file, so it is left out (%s)", name, error)
            return None
        return played(song, font, rng, name, "songs") if song else None

    def _clip(self, name: str, rng: Generator) -> Example:
        grooves = [
            performance
            for performance in performances(self.material)
            if performance.kind == "beat"
            and 55 < performance.bpm < 220
            and performance.duration_s < 150
        ]
        if grooves and rng.random() < 0.55:
            weights = np.sqrt([min(groove.duration_s, 200) for groove in grooves])
            part = grooves[rng.choice(len(grooves), p=weights / weights.sum())].part(_CLIP_S + 2)
        else:
            styles = [style for style in STYLES if style != "free"]
            style = str(rng.choice([*styles, "rock", "reggae", "waltz", "jazz", "blues"]))
            part = programmed_part(style, rng, _CLIP_S + 12)
        part = part.excerpt(rng.uniform(0, part.duration_s - _CLIP_S), _CLIP_S)
        soundfont = self.material.soundfont
        if soundfont is None or self._held_out or rng.random() < 0.25:
            clip = render_clip(self.material, rng, _CLIP_S, part=part, channels=1, on_grid=True)
            log_power = _log_power(clip.drums, clip.accompaniment)
        else:
            drums = draw_kit(self.material, rng, part).play(part, rng, channels=1)
            chart, roles = Chart.draw(part, rng), ["bass", *rng.choice(ROLES[1:], 2)]
            band = [note for role in roles for note in write_notes(role, chart, rng)]
            band_power = sampled(soundfont, band, _CLIP_S, rng)
            log_power = stored(Audio(drums, ANALYSIS_RATE_HZ), band_power)
        return Example(name, part.style, log_power, part.beats_s, part.downbeats_s)

    def _noise(self, name: str, rng: Generator) -> Example:
        kind, sound = pulseless_sound(self.material, rng, _CLIP_S)
        return Example(name, kind, _log_power(sound), _NO_BEATS, _NO_BEATS)

    def _voice(self, path: Path, name: str, _rng: Generator) -> Example:
        style = "speech" if name.startswith("speech") else "singing"
        return Example(name, style, _log_power(self.material.recording(path)), _NO_BEATS, _NO_BEATS)


def _log_power(*stems: Floats) -> Floats:
    return stored(*(Audio.from_array(stem, ANALYSIS_RATE_HZ) for stem in stems))
