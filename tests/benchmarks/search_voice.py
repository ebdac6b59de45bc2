"""Search by voice: how often a take finds its own part first.

The tutor's seven parts are played by kits alone, 10 to 18% faster or slower. Eleven styles are
played by a band, and a take gives them one sound at a time, with or without the hi-hat. The players
are the tutor's own takes; its single sounds in other orders; synthesized taps on a table; and
syllables spoken by eSpeak NG, which must be installed.

    python -m tests.benchmarks.search_voice ../shared/voice
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from mir_eval.util import match_events

from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import HIHAT
from drumbeam.models.search.query import Query
from drumbeam.models.search.searcher import Searcher
from drumbeam.models.search.voice import hits_of_take
from drumbeam.models.synthesis.styles import STYLES
from tests import synth, takes
from tests.analysed import columns_of

KITS = {"studio": 0.9, "machine": 1.18, "room": 0.85}
# One sound at a time, disco is house.
BANDS = [style for style in STYLES if style != "disco"]
CONDITIONS = {
    "clean": (False, ()),
    "uneven": (True, ()),
    "noisy": (False, (takes.with_breaths, takes.with_noise)),
    "reverberant": (False, (takes.in_a_room,)),
    "phone": (False, (takes.on_a_phone,)),
    "all four": (True, takes.ROUGH),
}


def song_of(style):
    return synth.song(style, duration_s=16)


def write_catalogues(folder):
    for kit, speed in KITS.items():
        write_rows(folder / kit, takes.rows_of_parts(kit, speed))
    rows = (columns_of(song_of(style).mix(0)) | {"source": f"/{style}"} for style in BANDS)
    write_rows(folder / "bands", rows)


def single_sounds(path):
    """Each sound starts where the level first passes a fifth of the peak, after a gap."""
    samples = takes.samples_of(path)
    loud = np.flatnonzero(np.abs(samples) > 0.2 * np.abs(samples).max())
    starts = np.maximum(loud[np.diff(loud, prepend=-(10**6)) > 0.12 * synth.RATE_HZ] - 220, 0)
    return [samples[start : start + synth.RATE_HZ // 4] for start in starts]


def players(folder):
    """Functions that draw a player, who gives a new sound for each drum asked."""
    singles = {path.stem[7:]: single_sounds(path) for path in folder.glob("sounds_*.flac")}

    def single(rng):
        kit = [singles[kind] for kind in ("kicks", rng.choice(["k", "kch", "snares"]), "hats")]
        return lambda drum: kit[drum][rng.integers(len(kit[drum]))]

    return {"single sounds": single, "taps": takes.table, "syllables": takes.syllables}


def performed(sounds, hits, condition, rng):
    """The hits as played, and their recording."""
    is_uneven, changes = CONDITIONS[condition]
    times_s = takes.uneven(hits.times_s, rng) if is_uneven else hits.times_s
    take = takes.sequenced(sounds, times_s, rng, 2.5 * is_uneven)
    return hits.from_arrays(times_s, hits.drums), takes.recorded(take, rng, changes)


def cases(folder, seed, repeats):
    """The parts, the player, the condition, the part's name, its hits and its recording."""
    rng = np.random.default_rng(seed)
    for name in list(takes.PARTS) * repeats:
        own = takes.samples_of(folder / f"{name}.flac")
        hits, sounds = takes.cut(own, name)
        for condition, (is_uneven, changes) in CONDITIONS.items():
            if is_uneven:
                take = performed(sounds, hits, condition, rng)
            else:
                take = hits, takes.recorded(own, rng, changes)
            yield "seven", "tutor", condition, name, *take

    parts = [("seven", name, takes.hits_of(p[1], p[0], 4)) for name, p in takes.PARTS.items()]
    for style in BANDS:
        hits = takes.one_at_a_time(song_of(style), 4)
        parts += [("bands", style, hits), ("no hi-hat", style, hits[hits.drums != HIHAT])]
    for player, draw in players(folder).items():
        for group, name, hits in parts * repeats:
            sound = draw(rng)
            for condition in ("clean", "all four"):
                take = performed(list(map(sound, hits.drums)), hits, condition, rng)
                yield group, player, condition, name, *take


def right_sounds(played, found):
    """The numbers of sounds found within 50 ms, and also named right, at the best delay."""
    delays_s = (found.times_s[:5, None] - played.times_s[:3]).ravel()
    matchings = (match_events(played.times_s + delay, found.times_s, 0.05) for delay in delays_s)
    pairs = max(matchings, key=len, default=[])
    return len(pairs), sum(played.drums[one] == found.drums[other] for one, other in pairs)


def firsts(searchers, hits, name):
    try:
        query = Query.from_taps(hits.times_s, [hit.drum for hit in hits])
    except UsageError:
        return 0
    return np.mean([searcher.similar(query, n=1)[0].source == f"/{name}" for searcher in searchers])


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("voice", type=Path)
    parser.add_argument("--seed", type=int, default=4, help="the settings were chosen on 1 to 3")
    parser.add_argument("--repeats", type=int, default=2, help="takes of each part and condition")
    arguments = parser.parse_args()
    totals = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        write_catalogues(Path(folder))
        kits, bands = [Searcher(Path(folder, k)) for k in KITS], [Searcher(Path(folder, "bands"))]
        for *key, name, played, audio in cases(arguments.voice, arguments.seed, arguments.repeats):
            searchers, hits = kits if key[0] == "seven" else bands, hits_of_take(audio)
            found, named = right_sounds(played, hits)
            total = totals[tuple(key)]
            total.update(takes=1, sounds=len(played) + len(hits), found=found, named=named)
            total.update(first=firsts(searchers, hits, name), keys=firsts(searchers, played, name))
    for (parts, player, condition), total in totals.items():
        print(
            f"{parts:10}{player:14}{condition:12}{total['takes']} takes; first "
            f"{total['first'] / total['takes']:.2f}, on keys {total['keys'] / total['takes']:.2f}; "
            f"onset F {2 * total['found'] / total['sounds']:.2f}; named right "
            f"{total['named'] / total['found']:.2f}"
        )


if __name__ == "__main__":
    main()
