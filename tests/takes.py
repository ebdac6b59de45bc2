"""Takes of beatboxing and tapping, made as rough as a user's, and the parts that they stand for."""

import io
import subprocess

import numpy as np
import scipy.signal
import soundfile

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import HIHAT, Hits
from drumbeam.models.training.render import effects
from tests.analysed import columns_of
from tests.synth import RATE_HZ, play

# The notation and tempos of the BeatboxBasics tutor, in sixteenths.
PARTS = {
    "basic_A": (120, "k...h...s...h..."),
    "basic_B": (130, "k...h...s...h...k...k...s...h..."),
    "waltz": (170, "k...h...h...s...h...h..."),
    "dnb_A": (170, "k.h.s.h.h.k.s.h."),
    "dnb_B": (160, "k.h.s.hhhhk.s.h."),
    "amen_break": (120, "k.k.s.hshskks.hs"),
    "amen_break_simpler": (110, "k.h.s.hshsh.s.h."),
}


def hits_of(notation, bpm, turns):
    steps, marks = zip(*((n, m) for n, m in enumerate(notation * turns) if m != "."), strict=True)
    return Hits.from_arrays(np.array(steps) * 15 / bpm, ["ksh".index(mark) for mark in marks])


def samples_of(path):
    return np.asarray(decode(path).audio.mono().resampled().samples)[:, 0]


def cut(samples, name):
    """The hits of the tutor's take of a part, and the sound of each."""
    bpm, notation = PARTS[name]
    hits = hits_of(notation, bpm, round(len(samples) / RATE_HZ * bpm / 15 / len(notation)))
    return hits, np.split(samples, np.rint((hits.times_s[1:] - 0.012) * RATE_HZ).astype(int))


def rows_of_parts(kit, speed, duration_s=16):
    """A catalogue row for each of `PARTS`, played on a kit at `speed` times its tempo."""
    for name, (bpm, notation) in PARTS.items():
        hits = hits_of(notation, bpm * speed, 30)
        audio = play(hits[hits.times_s < duration_s - 0.2], duration_s, kit)
        yield columns_of(audio) | {"source": f"/{name}"}


def one_at_a_time(song, bars):
    """A song as a person gives it: no ghost notes; a snare hides a kick, and both a cymbal."""
    hits = song.hits[(song.hits.times_s < song.downbeats_s[bars] - 0.03)]
    hits = hits[hits.velocities > 75]
    moment = np.cumsum(np.diff(hits.times_s, prepend=-1) > 0.04)
    drums = np.minimum(hits.drums, HIHAT)
    order = np.lexsort((np.array([1, 0, 2])[drums], moment))
    first = order[np.unique(moment[order], return_index=True)[1]]
    return Hits.from_arrays(hits.times_s[first] - hits.times_s[0], drums[first])


def uneven(times_s, rng, jitter_s=0.018):
    """At another tempo, which drifts by up to 8%, and with each sound early or late."""
    drift = rng.uniform(-0.04, 0.04) * times_s**2 / times_s[-1]
    moved = (times_s + drift) * rng.uniform(0.95, 1.2) + rng.normal(0, jitter_s, len(times_s))
    return moved - moved.min()


def sequenced(sounds, times_s, rng, spread_db=0):
    """One sound at a time: each is damped when the next begins."""
    take = np.zeros(round((times_s.max() + 0.4) * RATE_HZ), np.float32)
    for sound, time_s, gap_s in zip(sounds, times_s, np.diff(times_s, append=99), strict=True):
        sound = effects.damped(sound, min(max(gap_s, 0.03), len(sound) / RATE_HZ) - 0.015, 0.015)
        effects.add_at(take, sound * effects.gain_of(rng.normal(0, spread_db)), time_s)
    return take


def table(rng):
    """A function that gives a new tap of a fist, a knuckle or a fingernail on one table."""
    modes_hz = np.geomspace(90, 9000, 60) * rng.uniform(0.8, 1.25) * rng.uniform(0.96, 1.04, 60)
    decays_s = rng.uniform(0.02, 0.05) * (modes_hz / 150) ** -0.5
    contacts_hz = np.array([200, 1200, 6000]) * rng.uniform(0.7, 1.4, 3)
    gains, time_s = rng.uniform(0.3, 1, 60), effects.seconds(RATE_HZ // 5)[:, None]
    ringing = np.sin(2 * np.pi * modes_hz * time_s) * np.exp(-time_s / decays_s)

    def tap(drum):
        ratio = modes_hz / contacts_hz[drum] / rng.uniform(0.85, 1.18)
        sound = ringing @ (gains * rng.uniform(0.5, 1, 60) * np.sqrt(ratio) / (1 + ratio**3))
        return (sound / np.abs(sound).max() * (0.5, 0.5, 0.25)[drum]).astype(np.float32)

    return tap


def syllables(rng):
    """A function that gives a new "boom", "ka" or "ts", or the like, in one of eSpeak's voices."""
    voice = rng.choice(["m1", "m3", "m7", "f1", "f3", "f5"])
    kinds = [("bu:m", "dUm", "bu:", "pUm"), ("k@", "tSa", "pa", "kS"), ("ts", "t", "tsI", "tS")]
    pitch = rng.integers(20, 70)

    def spoken(phonemes):
        options = ["-v", f"en+{voice}", "-s", rng.integers(220, 280), "-p", pitch + rng.integers(9)]
        command = ["espeak-ng", *map(str, options), "--stdout", f"[[{phonemes}]]"]
        samples, rate_hz = soundfile.read(io.BytesIO(subprocess.check_output(command)))
        sound = np.asarray(Audio.from_array(samples, rate_hz).resampled().samples)[:, 0]
        sound = sound[np.argmax(np.abs(sound) > 0.03 * np.abs(sound).max()) :]
        return sound / np.abs(sound).max()

    sounds = [[spoken(phonemes) for _ in range(3)] for phonemes in map(rng.choice, kinds)]
    return lambda drum: sounds[drum][rng.integers(3)] * (0.5, 0.5, 0.25)[drum]


def _rms(sound):
    return np.sqrt(np.mean(np.square(sound)))


def with_breaths(take, rng):
    """Silence on both sides, with a breath in each."""
    sides = [np.zeros(round(rng.uniform(1, 2) * RATE_HZ), np.float32) for _ in range(2)]
    for side in sides:
        size = round(rng.uniform(0.25, 0.5) * RATE_HZ)
        band = scipy.signal.butter(2, [500, 4000], "band", fs=RATE_HZ, output="sos")
        breath = scipy.signal.sosfilt(band, rng.normal(size=size)) * np.hanning(size)
        gain = _rms(take) / _rms(breath) * effects.gain_of(rng.uniform(-20, -10))
        effects.add_at(side, gain * breath, rng.uniform(0.3, 0.45))
    return np.concatenate([sides[0], take, sides[1]])


def in_a_room(take, rng):
    """0.3 to 0.7 s of reverberation, 3 to 10 dB under the sound."""
    wet = effects.reverberation(take, rng, decay_s=rng.uniform(0.3, 0.7), channels=1)[:, 0]
    return take + wet * effects.gain_of(rng.uniform(-10, -3))


def with_noise(take, rng):
    """White or pink noise, 15 to 25 dB under the take."""
    spectrum = np.fft.rfft(rng.normal(size=len(take)))
    hz = np.maximum(np.fft.rfftfreq(len(take), 1 / RATE_HZ), 50)
    noise = np.fft.irfft(spectrum / hz ** rng.choice([0, 0.5]), len(take))
    return take + noise * _rms(take) / _rms(noise) * effects.gain_of(rng.uniform(-25, -15))


def on_a_phone(take, rng):
    """No deep bass, a top of 6 to 12 kHz, an uneven response and some overload."""
    take = effects.filtered(take, "high", rng.uniform(120, 300))
    take = effects.filtered(take, "low", rng.uniform(6000, 12_000), 6)
    return effects.saturated(effects.equalized(take, effects.random_equalizer(rng, 4)), 1.5)


ROUGH = (with_breaths, in_a_room, with_noise, on_a_phone)


def recorded(take, rng, changes=ROUGH):
    for change in changes:
        take = change(take, rng)
    return Audio.from_array(0.8 * take / np.abs(take).max(), RATE_HZ)
