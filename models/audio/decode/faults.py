"""What was wrong with a file that could be read all the same."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass
class Faults:
    """What was wrong with the packets and samples so far."""

    lost_s: float = 0.0
    bad_samples: int = 0
    good_bytes: int = 0
    bad_bytes: int = 0
    cut_short: bool = False
    stated_s: float | None = None

    def warnings(self, decoded_s: float) -> Iterator[str]:
        if self.cut_short:
            yield f"the file is cut short; the first {decoded_s:.1f} s were read"
        elif self.stated_s is not None:
            yield (
                f"the file is cut short or its header is wrong: it states {self.stated_s:.1f} s "
                f"and holds {decoded_s:.1f} s"
            )
        if self.lost_s:
            yield f"{self.lost_s:.2f} s could not be decoded and count as silence"
        if self.bad_samples:
            yield f"{self.bad_samples} samples were NaN or far out of range, and were mended"
