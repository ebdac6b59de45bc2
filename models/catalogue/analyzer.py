"""The `analyzer` column: what made a row, such as `neural@1a2b3c4d threshold=0.3 rhythm@5e6f`."""

import dataclasses
import shlex

from ..core.bpm_range import BpmRange
from ..core.errors import DrumbeamError
from ..methods.tables import TRANSCRIBERS
from ..transcription.method import Transcriber

_RANGE_KEY = "bpm_range"


def _text(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def hits_analyzer(method: Transcriber) -> str:
    """The method, its version, and the parameters that are not at their defaults."""
    settings = [
        f"{field.name}={_text(getattr(method, field.name))}"
        for field in dataclasses.fields(method)
        if field.init and getattr(method, field.name) != field.default
    ]
    return shlex.join([f"{method.name}@{method.version}", *settings])


def rhythm_analyzer(bpm_range: BpmRange | None = None) -> str:
    """The version of all that gives the columns from `bpm` on."""
    from ..descriptors.describe import describe_version

    settings = [f"{_RANGE_KEY}={bpm_range}"] if bpm_range else []
    return shlex.join([f"rhythm@{describe_version()}", *settings])


def analyzer_of(method: Transcriber, bpm_range: BpmRange | None = None) -> str:
    """The analyzer of a row that has been through every stage."""
    return f"{hits_analyzer(method)} {rhythm_analyzer(bpm_range)}"


def is_up_to_date(analyzer: str | None) -> bool:
    """Whether this installation, given the same method and parameters, is that analyzer."""
    try:
        method, *rest = shlex.split(analyzer or "")
        settings = dict(word.split("=", 1) for word in rest if not word.startswith("rhythm@"))
        bpm_range = BpmRange.of(settings.pop(_RANGE_KEY)) if _RANGE_KEY in settings else None
        transcriber = TRANSCRIBERS.create(method.partition("@")[0], **settings)
        return analyzer == analyzer_of(transcriber, bpm_range)
    except (ValueError, OSError, DrumbeamError):
        return False
