"""What a job did, for its closing lines and its exit code."""

from dataclasses import dataclass

from ...models.io.terminal import printable
from ...transforms.task import Outcome

_MOST_LINES = 20


@dataclass(frozen=True)
class Summary:
    """`tracks` are those of the files that succeeded. `audio_s` leaves out the `reused` ones."""

    tracks: int = 0
    audio_s: float = 0.0
    elapsed_s: float = 0.0
    failures: tuple[Outcome, ...] = ()
    warned: tuple[Outcome, ...] = ()
    workers: int | None = None
    reused: int = 0

    @property
    def exit_code(self) -> int:
        return 3 if self.failures else 0

    def describe(self, verb: str = "Indexed") -> str:
        """Warnings, failures and then the totals, safe for a terminal."""
        warnings = [f"{each.source}: {text}" for each in self.warned for text in each.warnings]
        failures = [f"{each.source}: {each.error}" for each in self.failures]
        totals = f"{verb} {counted(self.tracks, 'track')}"
        if self.reused:
            totals += f" ({self.reused:,} kept an earlier analysis)"
        if self.audio_s and self.elapsed_s:
            speed = self.audio_s / self.elapsed_s
            totals += (
                f", {self.audio_s / 3600:,.2f} hours of sound, in {clock(self.elapsed_s)}: "
                f"{speed:,.{int(speed < 10)}f} times real time"
            )
            if self.workers:
                totals += f" with {counted(self.workers, 'worker')}"
        totals += f". {len(self.failures):,} failed."
        return "\n".join(
            [*first_lines("warning", warnings), *first_lines("failed", failures), totals]
        )


def first_lines(label: str, texts: list[str]) -> list[str]:
    """A labelled line for each of the first texts, and a count of the others."""
    lines = [f"{label}: {printable(text)}" for text in texts[:_MOST_LINES]]
    if len(texts) > _MOST_LINES:
        lines.append(f"{label}: and {len(texts) - _MOST_LINES:,} more")
    return lines


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(seconds: float) -> str:
    """A duration as H:MM:SS."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
