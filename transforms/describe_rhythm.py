"""The last stage that needs the sound."""

from dataclasses import replace

from ..models.catalogue.analyze import rhythm_columns
from ..models.core.bpm_range import BpmRange
from ..models.core.errors import UsageError
from .stage import Stage, count
from .track import Track


class DescribeRhythm(Stage):
    """Fill the columns from `bpm` on, and let go of the sound, so the tracks are small."""

    releases_audio = True

    def __init__(
        self, label: str | None = None, *, bpm_range: str | tuple[float, float] | None = None
    ) -> None:
        super().__init__(label)
        self._bpm_range = None if bpm_range is None else BpmRange.of(bpm_range)

    def process(self, track: Track) -> Track:
        if track.hits is None or track.method is None:
            raise UsageError("DescribeRhythm needs the hits; put ClassifyHits before it")
        recording = track.decoded.recording
        columns = rhythm_columns(track.method, recording, track.columns, self._bpm_range)
        count("DescribeRhythm.beats", len(columns.get("beats") or ()))
        return replace(track.adding(**columns), analysis=None)
