"""A stage that notes which Dask task runs it."""

from distributed import get_worker

from drumbeam.transforms.stage import Stage


class NoteTask(Stage):
    def __init__(self, log):
        super().__init__()
        self._log = log

    def process(self, track):
        with self._log.open("a") as file:
            print(track.source, get_worker().get_current_task(), file=file)
        return track
