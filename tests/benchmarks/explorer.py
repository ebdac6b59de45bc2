"""How long the explorer makes people wait, in Chromium, on a large made-up catalogue.

python -m tests.benchmarks.explorer [--tracks 100000]

The rows have no hits or beats, which none of these views reads. The baseline is pyarrow reading
the columns that the table shows. The exit code is 1 if a target is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pyarrow.parquet as pq

from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.hits import DRUMS
from drumbeam.models.descriptors.vectors import DIMENSIONS
from drumbeam.pipelines.explorer.summaries import READ_COLUMNS
from tests.explorer import chromium

FIRST_VIEW_S = 2.0
SEARCH_S = 0.2
WORDS = [a + b + c for a in ("ka", "lo", "mé", "su") for b in "bdgnrt" for c in ("a", "in", "o")]
STYLES = ["rock", "funk", "jazz", "house", "hiphop", "reggae", "latin", None]

# From an action to the frame after its results have replaced the old ones.
TIMED = """([target, text, results]) => new Promise((resolve) => {
  const began = performance.now();
  const stop = () => resolve(performance.now() - began);
  const done = () => requestAnimationFrame(() => setTimeout(stop));
  new MutationObserver(done).observe(document.querySelector(results), { childList: true });
  const element = document.querySelector(target);
  if (text === null) return element.click();
  element.value = text;
  element.dispatchEvent(new Event("input"));
})"""


def made_up_rows(count):
    rng = np.random.default_rng(0)
    centres = rng.normal(size=(200, 2, DIMENSIONS))
    beats = (rng.random((200, len(DRUMS), 48)) < 0.4) & (np.arange(48) % 3 == 0)
    for number, group in enumerate(rng.integers(len(centres), size=count)):
        vectors = centres[group] + 0.7 * rng.normal(size=(2, DIMENSIONS))
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        words = [WORDS[n] for n in rng.integers(len(WORDS), size=6)]
        title, artist, album = " ".join(words[:3]), " ".join(words[3:5]), words[5]
        yield {
            "source": f"/music/{artist}/{album}/{number} {title}.flac",
            "title": title.title(),
            "artist": artist.title(),
            "album": album,
            "genre": WORDS[group % 40].title(),
            "duration_s": rng.uniform(120, 400),
            "has_drums": True,
            "bpm": rng.normal(120, 24),
            "swing": rng.uniform(0.49, 0.67),
            "style": STYLES[group % len(STYLES)],
            "breaks": [{"start": 0, "end": 4}] * (number % 5 == 0),
            "pattern": dict(zip(DRUMS, beats[group] * rng.uniform(0.5, 1, (5, 48)), strict=True)),
            "rhythm_vector": vectors[0],
            "sound_vector": vectors[1],
        }


@contextmanager
def timing(seconds, name):
    began = time.perf_counter()
    yield
    seconds[name] = time.perf_counter() - began


def measure(page, address, seconds):
    def timed(*action):
        return page.evaluate(TIMED, action) / 1000

    with timing(seconds, "first view"):
        page.goto(address)
        page.locator(".tracks td").first.wait_for()
    texts = [f"{a} {b[:2]}" for a, b in zip(WORDS[:40:4], WORDS[::-7], strict=False)]
    seconds["text search"] = np.median([timed("[type=search]", t, ".results") for t in texts])
    with timing(seconds, "first beat search"):
        page.goto(f"{address}search?pattern=kick:x.......x.......")
        page.locator(".match").first.wait_for()
    pads = [f".hihat [data-step='{step}']" for step in range(12)]
    seconds["beat search"] = np.median([timed(pad, None, ".matches") for pad in pads])
    for name in ("first map", "map"):
        with timing(seconds, name):
            page.goto(f"{address}map")
            page.locator(".legend li").first.wait_for()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=100_000)
    count = parser.parse_args().tracks
    seconds = {}
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        write_rows(folder, made_up_rows(count))
        with timing(seconds, "baseline"):
            pq.read_table(f"{folder}/tracks", columns=READ_COLUMNS, use_threads=False)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(120_000)
        command = [sys.executable, "-m", "drumbeam.pipelines", "serve", folder, "--port=0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                with timing(seconds, "start of the server"):
                    address = server.stdout.readline().strip()
                measure(page, address, seconds)
                memory_mb = psutil.Process(server.pid).memory_info().rss / 1e6
            finally:
                server.terminate()

    print(f"{count:,} tracks; the server holds {memory_mb:.0f} MB")
    targets = {"first view": FIRST_VIEW_S, "text search": SEARCH_S, "beat search": SEARCH_S}
    for name, value in seconds.items():
        target = f"  target {1000 * targets[name]:.0f} ms" if name in targets else ""
        print(f"{name:20}{1000 * value:7.0f} ms{value / seconds['baseline']:7.2f} x{target}")
    return int(any(seconds[name] >= target for name, target in targets.items()))


if __name__ == "__main__":
    sys.exit(main())
