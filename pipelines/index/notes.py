"""What a run leaves for the next, beside the table. Losing a note never loses a row by itself."""

import json
from contextlib import suppress

from ...models.catalogue.shards import ShardFolder
from ...models.io.storage import join


class RunNote:
    """A dictionary of text in `CATALOGUE/notes/`. The file exists only while it has entries."""

    def __init__(self, folder: ShardFolder, name: str) -> None:
        self._folder = folder
        self._path = join(folder.location, "notes", f"{name}.json")
        self.entries: dict[str, str] = {}
        with suppress(FileNotFoundError, ValueError, TypeError):
            self.entries = dict(json.loads(folder.storage.read(self._path)))

    def save(self, entries: dict[str, str]) -> None:
        storage = self._folder.storage
        if entries and entries != self.entries:
            with storage.publish(self._path, staging=self._folder.staging) as file:
                file.write(json.dumps(entries).encode())
        elif self.entries and not entries:
            storage.delete(self._path)
        self.entries = entries
