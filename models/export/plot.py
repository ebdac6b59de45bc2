"""Draw hits and beats over the spectrogram, in lines like a score."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..audio.spectrogram import BANDS, FRAME_RATE_HZ, band_centres_hz
from ..core.arrays import Floats, Rows, chunks
from ..core.hits import DRUMS
from ..io.output import whole_file
from .transcription import Transcript

_LINE_S = 20
_MOST_LINES = 16
_WIDTH_IN, _LINE_IN, _TITLE_IN, _DPI = 16, 2.4, 0.55, 100
_COLUMNS = 2000
_RANGE_DB = 65
_LANE_BANDS = 12
_MARKED_HZ = {100: "100 Hz", 1000: "1 kHz", 10_000: "10 kHz"}
# Drums from low to high, in colours that colour-blind readers can tell apart.
_LANES = {
    "kick": "#d55e00",
    "tom": "#cc79a7",
    "snare": "#0072b2",
    "hihat": "#009e73",
    "cymbal": "#e69f00",
}
_MARKERS = {"cross-stick": "X", "clap": "s", "pedal": "v", "crash": "*"}
_KEY = "○ open   ▼ pedal   ★ crash   ✖ cross-stick   ■ clap"


def _levels_db(spectrogram: Rows, pool: int) -> Floats:
    """The loudest of each `pool` frames, so that a long recording keeps its attacks."""
    pooled = [np.zeros((0 if len(spectrogram) else 1, BANDS), np.float32)]
    for chunk in chunks(len(spectrogram), pool * _COLUMNS):
        power = spectrogram[chunk.read]
        pooled.append(np.maximum.reduceat(power, np.arange(0, len(power), pool)))
    levels_db: Floats = 10 * np.log10(np.concatenate(pooled) + 1e-14)
    return levels_db


def _clock(time_s: float, _position: float) -> str:
    minutes, seconds = divmod(round(float(time_s), 3), 60)
    return f"{minutes:.0f}:{'0' * (seconds < 10)}{seconds:g}"


def _marker(articulation: str, colour: str) -> dict[str, Any]:
    if articulation == "open":
        return {"c": "white", "edgecolors": colour, "linewidths": 1.2}
    return {"marker": _MARKERS.get(articulation, "o")}


def _draw_events(axes: Axes, transcript: Transcript, start_s: float, stop_s: float) -> None:
    def within(times_s: Floats) -> Floats:
        return times_s[(start_s <= times_s) & (times_s <= stop_s)]

    bottom = -_LANE_BANDS * len(_LANES) - 2
    lanes = -_LANE_BANDS * (np.arange(len(_LANES), 0, -1) - 0.4)
    axes.hlines(lanes, start_s, stop_s, "0.9", linewidth=0.6, zorder=0)
    if metre := transcript.metre:
        for times_s, width, shade in (
            (metre.beats_s, 0.6, "0.75"),
            (metre.downbeats_s, 1.2, "0.2"),
        ):
            axes.vlines(within(times_s), bottom, 0, shade, linewidth=width, zorder=1)
            axes.vlines(within(times_s), 0, BANDS, "white", linewidth=width, alpha=0.45 * width)
    hits = transcript.hits
    hits = hits[(start_s <= hits.times_s) & (hits.times_s <= stop_s)]
    shrink = min(_LINE_S / (stop_s - start_s), 1)
    names = np.array(hits.articulation_names or [""] * len(hits), str)
    for lane, (drum, colour) in zip(lanes, _LANES.items(), strict=True):
        for name in np.unique(names[hits.drums == DRUMS.index(drum)]):
            own = hits[(hits.drums == DRUMS.index(drum)) & (names == name)]
            areas = shrink * (6 + 54 * (own.velocities / 127) ** 2)
            style: dict[str, Any] = {"c": colour, "linewidths": 0} | _marker(name, colour)
            axes.scatter(own.times_s, np.full(len(own), lane), areas, zorder=2, **style)
    marks = np.interp(list(_MARKED_HZ), band_centres_hz(), np.arange(BANDS) + 0.5)
    axes.set_yticks([*lanes, *marks], [*_LANES, *_MARKED_HZ.values()])
    axes.set(xlim=(start_s, stop_s), ylim=(bottom, BANDS))


def plot(path: str | Path, transcript: Transcript, spectrogram: Rows, title: str) -> None:
    """Write the picture, whole or not at all. A dot's area shows its velocity."""
    duration_s = max(transcript.duration_s, 1 / FRAME_RATE_HZ)
    line_s = min(_LINE_S * math.ceil(duration_s / _LINE_S / _MOST_LINES), duration_s)
    lines = math.ceil(duration_s / line_s - 0.002)
    pool = math.ceil(line_s * FRAME_RATE_HZ / _COLUMNS)
    levels_db = _levels_db(spectrogram, pool)
    top_db = max(float(np.percentile(levels_db, 99.9)), -140 + _RANGE_DB)

    height_in = _TITLE_IN + lines * _LINE_IN
    figure = Figure((_WIDTH_IN, height_in), _DPI)
    for line in range(lines):
        bottom_in = (lines - line - 1) * _LINE_IN + 0.35
        axes = figure.add_axes((0.05, bottom_in / height_in, 0.935, (_LINE_IN - 0.4) / height_in))
        first, last = (math.ceil(i * line_s * FRAME_RATE_HZ / pool) for i in (line, line + 1))
        image = levels_db[first:last]
        left_s, right_s = ((i * pool - 0.5) / FRAME_RATE_HZ for i in (first, first + len(image)))
        axes.imshow(
            image.T,
            "magma",
            aspect="auto",
            origin="lower",
            extent=(left_s, right_s, 0, BANDS),
            vmin=top_db - _RANGE_DB,
            vmax=top_db,
        )
        _draw_events(axes, transcript, line * line_s, (line + 1) * line_s)
        axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 3, 5, 6, 10]))
        axes.xaxis.set_major_formatter(_clock)

    metre = transcript.metre
    pulse = f"{metre.bpm:.1f} BPM, {metre.beats_per_bar} beats a bar" if metre else "no pulse"
    top = 1 - 0.35 / height_in
    figure.text(0.05, top, title[:100], size=14, weight="bold", parse_math=False)
    figure.text(0.985, top, f"{len(transcript.hits)} hits, {pulse}", size=12, ha="right")
    if transcript.hits.articulations is not None:
        figure.text(0.985, 1 - 0.53 / height_in, _KEY, size=8, color="0.35", ha="right")
    with whole_file(path) as temporary, warnings.catch_warnings():
        # A title in a script that the font lacks is drawn as boxes.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(temporary, format=Path(path).suffix[1:].lower())
