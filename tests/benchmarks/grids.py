"""Count the tempo markers that labelled beats need, against the fewest that any grid could have."""

import argparse
from pathlib import Path

import numpy as np

from drumbeam.models.core.metre import Metre
from drumbeam.models.evaluation.labels import read_beats
from drumbeam.models.export.beat_grid import tempo_markers

TOLERANCE_S = 0.025


def fits_a_line(beats_s):
    first, second = np.triu_indices(len(beats_s), 1)
    apart_s, steps = beats_s[second] - beats_s[first], second - first
    slack_s = 2 * TOLERANCE_S
    return ((apart_s - slack_s) / steps).max() <= ((apart_s + slack_s) / steps).min()


def fewest_lines(beats_s):
    """A greedy cut is the best, for lines that may double a beat, ignore bars and round nothing."""
    count, start = 1, 0
    for stop in range(3, len(beats_s) + 1):
        if not fits_a_line(beats_s[start:stop]):
            count, start = count + 1, stop - 1
    return count


def worst_error_s(markers, beats_s):
    stops_s = [marker.time_s for marker in markers[1:]] + [beats_s[-1] + 1]
    grid_s = np.concatenate(
        [np.arange(m.time_s, s, 60 / m.bpm) for m, s in zip(markers, stops_s, strict=True)]
    )
    return np.abs(grid_s - beats_s[:, None]).min(axis=1).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of .beats files with positions in the bar")
    results = []
    for path in sorted(parser.parse_args().folder.glob("*.beats")):
        beats_s, downbeats_s = read_beats(path)
        if downbeats_s is None or len(downbeats_s) < 2:
            continue
        bar = int(np.median(np.diff(np.searchsorted(beats_s, downbeats_s))))
        bpm = 60 / np.median(np.diff(beats_s))
        markers = tempo_markers(Metre(bpm, 1.0, beats_s, downbeats_s, bar))
        beats_s = beats_s[beats_s >= downbeats_s[0]]
        results.append((len(markers), fewest_lines(beats_s), worst_error_s(markers, beats_s)))
    markers, fewest, errors_s = np.transpose(results)
    print(f"{len(results)} tracks: {markers.sum():.0f} markers, and at least {fewest.sum():.0f}")
    print(f"The farthest beat is {1000 * errors_s.max():.1f} ms from its grid")


if __name__ == "__main__":
    main()
