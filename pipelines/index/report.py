"""What an `index` run did, or would do."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ...models.catalogue.identity import name_columns
from ...models.io.terminal import printable
from ..running.summary import Summary, counted


def shown(path: str) -> str:
    """A path as the `source` column has it."""
    return str(name_columns(path)["source"])


@dataclass(frozen=True)
class IndexReport:
    """The counts of a run. In a dry run, `planned` lists the work and nothing was done."""

    catalogue: str
    files: int
    """The files that the sources hold."""
    unchanged: int
    """Those of them that needed no work."""
    summary: Summary = field(default_factory=Summary)
    """The rest: their number, length, failures and warnings."""
    moved: int = 0
    """The rows that were dropped because their files have rows under new names."""
    pruned: int = 0
    gone: int = 0
    """The rows that stay although their files are gone."""
    out_of_sight: int = 0
    """The rows that stay because their files lie outside the sources, or could not be seen."""
    out_of_date: int = 0
    failed_before: int = 0
    problems: tuple[str, ...] = ()
    """What was missing, empty or unreadable among the sources."""
    incomplete: bool = False
    """Whether that includes a source, a folder or an entry of a list."""
    prune: bool = False
    planned: tuple[tuple[str, str], ...] | None = None
    """An action and a path for each file that a dry run would work on or prune."""
    held: int = 0
    """The rows that `--prune` kept because their files may only be away."""
    away: tuple[str, ...] = ()
    """The folders among those that may be the mount points of disks."""
    passed_over: tuple[str, ...] = ()
    """The files that are neither music nor one of its usual companions."""

    @property
    def exit_code(self) -> int:
        """3 if a file failed, a source could not be read or rows were held back, else 0."""
        return 3 if self.summary.failures or self.incomplete or self.held else 0

    def describe(self) -> str:
        """A few lines for a person."""
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        if self.planned is not None:
            yield f"Would work on {counted(self.files - self.unchanged, 'file')}."
        elif self.files > self.unchanged:
            yield self.summary.describe("Indexed")
        for count, noun, text in (
            (self.unchanged, "file", "unchanged"),
            (self.moved, "file", "moved"),
            (self.pruned, "row", "pruned" if self.planned is None else "would be pruned"),
            (self.gone, "row", "kept for files that are gone; --prune drops them"),
            (
                self.out_of_sight * self.prune,
                "row",
                "not pruned: outside the sources, excluded, or out of sight",
            ),
            (self.out_of_date, "row", "from another analyzer; --refresh redoes them"),
            (self.failed_before, "file", "failed before; --retry-failed makes another attempt"),
        ):
            if count:
                yield f"{counted(count, noun)} {text}."
        for folder in self.away[:10]:
            yield f"{printable(folder)} has lost its files, like a disk or share that is away."
        if self.held:
            yield (
                f"{counted(self.held, 'row')} kept, since many would go at once. If their files "
                "are gone for good, run again with --force-prune."
            )
        if self.prune and self.incomplete:
            yield "Nothing is pruned under a source or folder that is missing, empty or unreadable."
        yield f"Catalogue: {printable(self.catalogue)}"

    def as_json(self) -> dict[str, Any]:
        summary = self.summary
        counts = "unchanged", "moved", "pruned", "gone", "out_of_sight", "out_of_date", "held"
        return {
            "catalogue": shown(self.catalogue),
            "dry_run": self.planned is not None,
            "files": self.files,
            "indexed": summary.tracks,
            "reused": summary.reused,
            "failed": len(summary.failures),
            **{name: getattr(self, name) for name in counts},
            "failed_before": self.failed_before,
            "audio_s": round(summary.audio_s, 3),
            "elapsed_s": round(summary.elapsed_s, 3),
            "failures": [
                {"source": shown(failure.source), "error": failure.error}
                for failure in summary.failures
            ],
            "problems": list(self.problems),
            "passed_over": list(map(shown, self.passed_over)),
        }
