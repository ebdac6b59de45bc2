"""Typed and tapped patterns on a catalogue of records: do the results have what was asked for?

Each line, and each pair of a kick and a snare line, that 20 or more tracks show in their main
pattern is typed. Then each track's main pattern is tapped, one sound at a time, to find that track.

    python -m tests.benchmarks.search_patterns CATALOGUE
"""

import argparse
from collections import defaultdict

import numpy as np

from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.core.hits import DRUMS, HIHAT, KICK, SNARE
from drumbeam.models.descriptors.pattern_text import draw_pattern, pattern_cells
from drumbeam.models.search.query import Query
from drumbeam.models.search.searcher import Searcher

SHOWN = 20


def typed(searcher, rows):
    having = defaultdict(set)
    for row in rows:
        lines = dict(line.split() for line in draw_pattern(row["pattern"]))
        steady = {drum: marks for drum, marks in lines.items() if "o" not in marks}
        for drums in [*([drum] for drum in DRUMS), ["kick", "snare"]]:
            if steady.keys() >= set(drums):
                having[" ".join(f"{drum}:{steady[drum]}" for drum in drums)].add(row["track_id"])
    for pattern, tracks in sorted(having.items(), key=lambda pair: -len(pair[1])):
        if len(tracks) >= SHOWN:
            query = Query.from_pattern(pattern, steps_per_beat=pattern.split(":")[1].index("|"))
            found = sum(match.track_id in tracks for match in searcher.similar(query, n=SHOWN))
            print(f"{found} of {SHOWN}; {len(tracks):3} tracks have {pattern}")


def tapped(searcher, rows, drums):
    """`drums` are in the order in which one hides another."""
    ranks = []
    for row in rows:
        cells = pattern_cells(row["pattern"])
        grid = np.tile(cells.reshape(len(DRUMS), -1)[drums] >= 0.5, 4)
        if grid[:2].any(axis=1).all():
            steps = np.flatnonzero(grid.any(axis=0))
            names = [DRUMS[drums[first]] for first in grid[:, steps].argmax(axis=0)]
            query = Query.from_taps(steps * 60 / row["bpm"] / cells.shape[2], names)
            found = [match.track_id for match in searcher.similar(query, n=SHOWN)]
            ranks.append([*found, row["track_id"]].index(row["track_id"]))
    print(
        f"{', '.join(DRUMS[drum] for drum in drums)} tapped for {len(ranks)} tracks: first "
        f"{np.mean(np.equal(ranks, 0)):.2f}, among {SHOWN} {np.mean(np.less(ranks, SHOWN)):.2f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("catalogue")
    location = parser.parse_args().catalogue
    rows = Catalogue(location).read(["track_id", "pattern", "bpm", "has_drums"]).to_pylist()
    rows = [row for row in rows if row["has_drums"] and row["pattern"]]
    searcher = Searcher(location)
    print(f"{len(searcher)} tracks with drums, {len(rows)} with a main pattern")
    typed(searcher, rows)
    tapped(searcher, rows, [SNARE, KICK, HIHAT])
    tapped(searcher, rows, [SNARE, KICK])


if __name__ == "__main__":
    main()
