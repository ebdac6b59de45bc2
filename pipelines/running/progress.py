"""Show how far a job is: a bar on a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable

from tqdm import tqdm

from .summary import clock, counted

_FIRST_LINE_S = 10.0
_LONGEST_GAP_S = 300.0


class Progress:
    """Time left is judged by work, not by files, whose lengths differ."""

    def __init__(
        self, files: int, work: float, *, quiet: bool, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._files, self._work, self._quiet, self._now = files, work, quiet, now
        self._started = now()
        self._next_line_s = _FIRST_LINE_S
        self._done_work = self._done_at_s = 0.0
        self._bar = None
        if not quiet and sys.stderr.isatty():
            layout = "{percentage:3.0f}% |{bar}| {desc}"
            self._bar = tqdm(total=work, bar_format=layout, dynamic_ncols=True, leave=False)
        else:
            self.note(f"{counted(files, 'file')} to do")

    def show(self, files: int, work: float, failed: int) -> None:
        """Take the totals so far."""
        elapsed_s = self._now() - self._started
        if work > self._done_work:
            self._done_work, self._done_at_s = work, elapsed_s
        text = f"{files:,} of {counted(self._files, 'file')}"
        text += f", {failed:,} failed" if failed else ""
        text += f", {clock(elapsed_s)} so far"
        if work:
            left_s = self._done_at_s * self._work / work - elapsed_s
            text += f", {clock(max(left_s, 0))} left"
        if self._bar is not None:
            self._bar.n = min(work, self._work)
            self._bar.set_description_str(text)
        elif elapsed_s >= self._next_line_s:
            self._next_line_s = elapsed_s + min(elapsed_s, _LONGEST_GAP_S)
            self.note(f"{work / self._work:.0%}: {text}")

    def note(self, text: str) -> None:
        """Print a line above the bar."""
        if not self._quiet:
            tqdm.write(text, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
