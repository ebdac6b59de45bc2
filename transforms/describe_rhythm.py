"""The last stage that needs the sound."""

from dataclasses import replace

from ..models.catalogue.analyzer import rhythm_analyzer
from ..models.errors import UsageError
from ..models.rhythm.describe import describe
from .stage import Stage, count
from .track import Track


class DescribeRhythm(Stage):
    """Fill the columns from `bpm` on, and let go of the sound, so the tracks are small."""

    releases_audio = True

    def process(self, track: Track) -> Track:
        if track.hits is None:
            raise UsageError("DescribeRhythm needs the hits; put ClassifyHits before it")
        columns = describe(track.decoded, track.columns["has_drums"])
        count("DescribeRhythm.beats", len(columns.get("beats") or ()))
        analyzer = f"{track.columns['analyzer']} {rhythm_analyzer()}"
        return replace(track.adding(**columns, analyzer=analyzer), analysis=None)
