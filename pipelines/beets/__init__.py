"""The beets plugin. It is installed as `beetsplug.drumbeam`, so it imports drumbeam by name."""

import os
from collections.abc import Iterable
from optparse import Values
from typing import Any, ClassVar

from beets import ui
from beets.dbcore import types
from beets.plugins import BeetsPlugin
from confuse import ConfigValueError

from drumbeam import models

# beets has a `style` of its own, which holds Discogs' subgenres.
_FIELD_OF_COLUMN = {"style": "drum_style", "swing": "swing", "has_drums": "has_drums"}


class DrumbeamPlugin(BeetsPlugin):
    """Fill `bpm`, `drum_style`, `swing` and `has_drums`, on import and by `beet drumbeam`."""

    item_types: ClassVar[dict[str, Any]] = {
        "drum_style": types.STRING,
        "swing": types.Float(2),
        "has_drums": types.BOOLEAN,
    }

    def __init__(self) -> None:
        super().__init__("drumbeam")
        self.config.add({"auto": True, "force": False, "bpm_range": None})
        if self.config["auto"].get(bool):
            self.import_stages = [self._imported]

    def commands(self) -> list[Any]:
        command = ui.Subcommand("drumbeam", help="find the tempo, drumming style and swing")
        add = command.parser.add_option
        add("-f", "--force", action="store_true", help="analyze again, and replace any bpm")
        add("-w", "--write", action="store_true", help="write bpm to the files' tags")
        add("-W", "--nowrite", action="store_false", dest="write", help="don't write tags")
        command.func = self._command
        return [command]

    def _command(self, library: Any, options: Values, query: list[str]) -> None:
        write = ui.should_write(options.write)
        self._fill(library.items(query), force=bool(options.force), write=write)

    def _imported(self, session: Any, task: Any) -> None:
        # The importer writes the tags after this stage, if it is set to.
        self._fill(task.imported_items(), force=False, write=False)

    def _fill(self, items: Iterable[Any], *, force: bool, write: bool) -> None:
        force = force or self.config["force"].get(bool)
        for item in items:
            if not force and "has_drums" in item:
                self._log.debug("{}: analyzed before", item)
            elif row := self._analyzed(item):
                old_bpm = item.bpm
                _set_fields(item, row, replace_bpm=force)
                self._log.info("{}: {} BPM, {}", item, item.bpm or "no", _drums_of(row))
                if write and item.bpm != old_bpm:
                    item.try_write()
                item.store()

    def _analyzed(self, item: Any) -> dict[str, Any] | None:
        bpm_range = self.config["bpm_range"].get()
        try:
            return models.analyze(
                os.fsdecode(item.path), bpm_range=None if bpm_range is None else str(bpm_range)
            )
        except models.UsageError as error:
            raise ConfigValueError(f"drumbeam.bpm_range: {error}") from error
        except Exception as error:  # One file must not end a whole import.
            self._log.error("{}: not analyzed: {}", item, error)
            return None


def _set_fields(item: Any, row: dict[str, Any], *, replace_bpm: bool) -> None:
    if row["bpm"] and (replace_bpm or not item.bpm):
        item.bpm = round(row["bpm"])
    for column, field in _FIELD_OF_COLUMN.items():
        if (value := row[column]) is not None:
            item[field] = round(value, 3) if isinstance(value, float) else value
        elif field in item.keys(with_album=False):
            del item[field]


def _drums_of(row: dict[str, Any]) -> str:
    return f"{row['style'] or 'some'} drums" if row["has_drums"] else "no drums"
