"""Find the sampled kits in the material: its one-shots, Debian's kits and the user's own."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...audio.decode.file import decode
from ...audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ...core.arrays import Floats
from ...core.errors import UsageError
from .effects import damped
from .material import Material
from .parts import ARTICULATIONS
from .soundfont import DRUM_CHANNEL, Note, play

_HELD_OUT = {"pearl", "tr505", "ColomboAcousticDrumkit", "Millo_MultiLayered3", "ElectricEmpireKit"}
MACHINES = {
    *("cr78", "lm2", "mrk2", "tr505", "tr808", "uzu", "stargate-synth", "stargate-fugue"),
    *("stargate-microlag", "stargate-freesound", "TR808EmulationKit", "ElectricEmpireKit"),
    *("HardElectro1", "VariBreaks", "Audiophob", "lmms", "sonic-pi"),
    *("FluidR3_GM-24", "FluidR3_GM-25", "TimGM6mb-24", "TimGM6mb-25"),
    *("sf_GMbank-24", "sf_GMbank-25", "casio-rz1", "casio-sk1", "dr5", "rx5", "tr8", "mfb-512"),
    *("micro-rhythmer-12", "roland-cr-8000", "sequential-circuits-drumtraks", "yamaha-mr10"),
}
_SUFFIXES = {".wav", ".flac", ".aif", ".aiff", ".ogg", ".opus", ".mp3", ".m4a"}
_LONGEST_S = 2.5

# The first expression that matches a name gives its articulation. None leaves the sound out:
# rolls and chokes are no single stroke, and bass drums of other traditions are no clear case.
_NAMES = (
    (r"roll|choke|flink|sample:|zap|nasty|cajon|dununba|sangban|kenkeni|djembe. bass", None),
    (r"tamb|shaker|maraca|cowbell|conga|bongo|clav|wood|agogo|djembe|tabla_[nt]", "percussion"),
    (r"triangle|waterglass|percussion", "percussion"),
    (r"(hat|hh|cymbal).*(pedal|pd\b)|pedal (hat|hh)", "hihat-pedal"),
    (r"(hat|hh|cymbal).*(open|\bop\b|swish|free)|open (hat|hh)|ohh", "hihat-open"),
    (r"\bhat|hi.?hat|\bhh|cymbal_closed", "hihat-closed"),
    (r"kick|bass.?drum|^bd_|drum_bass", "kick"),
    (r"side.?stick|rim click|^rim|^stick$|- stick", "sidestick"),
    (r"brush", "snare-brush"),
    (r"snare|^sn_", "snare"),
    (r"clap", "clap"),
    (r"(?<![a-z])(hi|high|mid|lo|low|floor|rack)?tom", "tom"),
    (r"ride (bell|bow)|^bell$", "ride"),
    (r"crash|splash|china", "crash"),
    (r"ride|paiste bell", "ride"),
    (r"cymbal", "crash"),
)
_GENERAL_MIDI = {
    "kick": (36, 35),
    "snare": (38, 40),
    "sidestick": (37,),
    "clap": (39,),
    "hihat-closed": (42,),
    "hihat-pedal": (44,),
    "hihat-open": (46,),
    "tom": (41, 45, 47),
    "crash": (49, 57),
    "ride": (51, 53),
}
_SHAKEN_AND_STRUCK = (54, 56, 60, 61, 62, 63, 67, 69, 70, 73, 75, 76, 80, 81, 82, 83, 85)
_BRUSH_PROGRAM = 40


@dataclass(frozen=True)
class Sample:
    """One recorded stroke: an audio file, or a note of a soundfont."""

    path: Path
    note: Note | None = None


Voice = tuple[Sample, ...]
"""One drum struck in one way, from soft to loud."""
Kit = dict[str, list[Voice]]
"""The voices of each articulation."""


@cache
def sound_of(sample: Sample) -> Floats:
    """A stroke as (samples,), from its attack on, with a mean square of 1 over the first 60 ms."""
    if sample.note:
        sound = play(sample.path, [sample.note], _LONGEST_S)
    else:
        sound = decode(sample.path, mono=True, end_s=_LONGEST_S).audio.samples[:][:, 0]
    size = np.abs(sound)
    if not size.any():
        return np.zeros(RATE_HZ // 10, np.float32)
    start = max(int(np.argmax(size > 0.12 * size.max())) - RATE_HZ // 500, 0)
    sound = sound[start : np.flatnonzero(size > 1e-3 * size.max())[-1] + 1]
    length_s = len(sound) / RATE_HZ
    sound = damped(sound, 0.75 * length_s, 0.25 * length_s)
    attack = round(0.06 * RATE_HZ)
    levelled: Floats = sound / np.sqrt(np.square(sound[:attack]).sum() / attack)
    return levelled


def articulation_of(name: str) -> str | None:
    """The articulation that a file's, folder's or instrument's name stands for, if any."""
    if name in ARTICULATIONS:
        return name
    return next((found for words, found in _NAMES if re.search(words, name.lower())), None)


def _kit(named_voices: Iterable[tuple[str, Voice]]) -> Kit:
    kit: Kit = {}
    for name, voice in named_voices:
        if (articulation := articulation_of(name)) and voice:
            kit.setdefault(articulation, []).append(voice)
    return kit


def folder_kit(folder: Path, *, leave_out: Collection[Path] = ()) -> Kit:
    """A kit from `ARTICULATION/VOICE_LAYER.flac` files, or from files named for their drum."""
    layers: dict[tuple[str, str], list[tuple[int, Path]]] = {}
    for path in sorted(set(folder.rglob("*")) - set(leave_out)):
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith("."):
            named = path.parent != folder and articulation_of(path.parent.name)
            voice, _, layer = path.stem.rpartition("_")
            voice, number = (voice, int(layer)) if layer.isdecimal() else (path.stem, 0)
            key = (path.parent.name if named else path.stem if not number else voice, voice)
            layers.setdefault(key, []).append((number, path))
    return _kit(
        (name, tuple(Sample(path) for _, path in sorted(paths)))
        for (name, _), paths in layers.items()
    )


def _hydrogen_kit(description: Path) -> Kit:
    voices = []
    for instrument in ElementTree.parse(description).iterfind(".//{*}instrument"):
        layers = sorted(
            (float(layer.findtext("{*}min") or 0), layer.findtext("{*}filename") or "")
            for layer in instrument.findall(".//{*}layer") or [instrument]
        )
        paths = [description.parent / name for _, name in layers]
        voice = tuple(Sample(path) for path in paths if path.is_file())
        voices.append((instrument.findtext("{*}name") or "", voice))
    return _kit(voices)


def _soundfont_kit(path: Path, program: int, pitches: dict[str, tuple[int, ...]]) -> Kit:
    def voice(pitch: int) -> Voice:
        notes = (Note(0, _LONGEST_S, pitch, v, program, DRUM_CHANNEL) for v in (40, 70, 95, 125))
        return tuple(Sample(path, note) for note in notes)

    return {name: [voice(pitch) for pitch in group] for name, group in pitches.items()}


def _general_midi_kits(path: Path) -> dict[str, Kit]:
    pitches = dict.fromkeys((8, 16, 24, 25, 32), _GENERAL_MIDI)
    pitches[0] = _GENERAL_MIDI | {"percussion": _SHAKEN_AND_STRUCK}
    pitches[_BRUSH_PROGRAM] = {"snare-brush": (38, 39)}
    if path.stem == "FluidR3_GM":
        pitches |= {n: {"snare": (38, 40)} for n in (1, 3, 5, 7, 10, 13, 15, 18, 34, 36)}
        pitches |= dict.fromkeys((41, 42), pitches[_BRUSH_PROGRAM])
    return {f"{path.stem}-{n}": _soundfont_kit(path, n, group) for n, group in pitches.items()}


@cache
def kits(material: Material) -> dict[str, Kit]:
    """The sampled kits of the material's split, by name. The user's own are in both splits."""
    found = {folder.name: folder_kit(folder) for folder in material.own("one-shots/*")}
    for description in material.packaged("hydrogen/data/drumkits/*/drumkit.xml"):
        found[description.parent.name] = _hydrogen_kit(description)
    for name, folder in (("lmms", "lmms/samples/drums"), ("sonic-pi", "sonic-pi/samples")):
        for path in material.packaged(folder):
            # Some of these are Vorbis wrapped in WAV, which only one old decoder reads.
            wrapped = [file for file in path.glob("*.ogg") if file.read_bytes()[:4] == b"RIFF"]
            found[name] = folder_kit(path, leave_out=wrapped)
    for path in material.packaged("sounds/sf2/Red_Zeppelin_4_LV2.sf2"):
        pitches = _GENERAL_MIDI | {"kick": (36,), "hihat-open": (46, 48)}
        found["red-zeppelin"] = _soundfont_kit(path, 0, pitches)
    held_out = material.split == "validation"
    found = {name: kit for name, kit in found.items() if (name in _HELD_OUT) == held_out}
    for path in material.soundfonts:
        found |= _general_midi_kits(path)
    for own in material.samples:
        found[str(own)] = folder_kit(own)
        if not found[str(own)]:
            raise UsageError(
                f"{own}: no single hits found; name the audio files or their folders for the "
                f"drum: {', '.join(ARTICULATIONS)}"
            )
    return {name: kit for name, kit in found.items() if kit}
