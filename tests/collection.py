"""A small music collection and its catalogue, for the tests of `index`."""

import os
import shutil
import signal
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.identity import path_of
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.transcription.method import Transcriber
from drumbeam.pipelines import RunOptions, index_collection
from tests import synth

FILE_COLUMNS = ("track_id", "source", "source_bytes", "size", "mtime_ns", "analyzed_at")
TAG_COLUMNS = ("title", "artist", "album", "genre")


def sound(number):
    """A different excerpt for each number, 2 + number / 10 seconds long."""
    samples = synth.song().mix(0).samples
    start = number * 4410
    return Audio(samples[start : 2 * start + 2 * synth.RATE_HZ], synth.RATE_HZ)


@cache
def encoded(number, suffix, **tags):
    with TemporaryDirectory() as folder:
        return synth.write(Path(folder, f"song{suffix}"), sound(number), **tags).read_bytes()


def analysis_in(row):
    return {name: row[name] for name in row if name not in FILE_COLUMNS + TAG_COLUMNS}


def undated(row):
    return row | {"analyzed_at": None}


def in_forked_process(action):
    """The exit code of a copy of this process: 0, an OSError's number, or minus a signal's."""
    if not (pid := os.fork()):
        try:
            action()
        except OSError as error:
            os._exit(error.errno)
        else:
            os._exit(0)
        finally:
            os._exit(255)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


class Collection:
    def __init__(self, folder):
        self.music = folder / "music"
        self.catalogue = folder / "catalogue"

    def add(self, name, number=0, **tags):
        path = self.music / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(encoded(number, path.suffix, **tags))
        return path

    def index(self, *sources, workers=1, **options):
        sources = [self.music / source for source in sources or ["."]]
        run = RunOptions(workers=workers)
        return index_collection(sources, self.catalogue, options=run, quiet=True, **options)

    def table(self):
        """Every stored row, read as a user's own tool would."""
        return pq.read_table(self.catalogue / "tracks").to_pylist()

    def rows(self):
        """The rows by relative name, without the times of their making. Each name has one."""
        table = self.table()
        rows = {os.path.relpath(path_of(row), self.music): undated(row) for row in table}
        assert len(rows) == len(table)
        return rows

    def stored_files(self):
        files = (path for path in self.catalogue.rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in files if path.parent.name != "locks"}

    def restore(self, copy):
        shutil.rmtree(self.catalogue, ignore_errors=True)
        shutil.copytree(copy, self.catalogue)


@dataclass(frozen=True)
class Fragile(Transcriber):
    """The default method, except that it fails on `sound(number)`."""

    name = "fragile"
    version = "1"
    number: int = 1
    fault: str = "raise"

    @property
    def speed(self):
        # A batch for each file spares the crashes of narrowing one down, which the runners test.
        return 1.0 if self.fault == "kill" else 150.0

    def classify(self, analysis):
        if len(analysis.audio) == len(sound(self.number)):
            if self.fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise KeyboardInterrupt if self.fault == "interrupt" else ZeroDivisionError("a bug")
        return TRANSCRIBERS.create().classify(analysis)
