"""The four stages of a transcription method. Each runs the earlier ones if they were left out."""

from dataclasses import replace
from functools import cache

from ..models.catalogue.analyze import hit_columns
from ..models.core.errors import UsageError
from ..models.methods.tables import TRANSCRIBERS
from ..models.transcription.method import Analysis, Transcriber
from .stage import Stage, count
from .track import Track


@cache
def _default_method() -> Transcriber:
    return TRANSCRIBERS.create()


class _MethodStage(Stage):
    def __init__(self, method: str | Transcriber | None = None) -> None:
        """`method` is a name or a `Transcriber`. The default is the last stage's, or `neural`."""
        super().__init__()
        if not isinstance(method, str | Transcriber | None):
            raise UsageError(
                f"{type(self).__name__}: method={method!r} is wrong; give a name or a Transcriber"
            )
        self._method = TRANSCRIBERS.create(method) if isinstance(method, str) else method
        self.needs_channels = self._method is not None and self._method.stereo

    def step(self, method: Transcriber, analysis: Analysis) -> Analysis:
        raise NotImplementedError

    def method_for(self, track: Track) -> Transcriber:
        return self._method or track.method or _default_method()

    def process(self, track: Track) -> Track:
        method, analysis = self.method_for(track), track.decoded
        if track.method not in (None, method):
            # A method takes what it finds in the analysis for its own work.
            analysis = Analysis(analysis.recording)
        return replace(track, method=method, analysis=self.step(method, analysis))


class EnhanceDrums(_MethodStage):
    """Bring the drums forward, as `track.analysis.enhanced`, if the method has such a step."""

    def step(self, method: Transcriber, analysis: Analysis) -> Analysis:
        return method.enhance(analysis)


class DetectOnsets(_MethodStage):
    """Find where hits may start, as `track.analysis.onsets_s`, if the method has such a step."""

    def step(self, method: Transcriber, analysis: Analysis) -> Analysis:
        analysis = method.detect_onsets(analysis)
        count("DetectOnsets.onsets", 0 if analysis.onsets_s is None else len(analysis.onsets_s))
        return analysis


class ExtractFeatures(_MethodStage):
    """Compute what the method's classifier reads, such as `track.analysis.features` for `svm`."""

    def step(self, method: Transcriber, analysis: Analysis) -> Analysis:
        return method.extract_features(analysis)


class ClassifyHits(_MethodStage):
    """Fill the columns `hits`, `articulations`, `has_drums`, `drum_level_db` and `analyzer`."""

    def step(self, method: Transcriber, analysis: Analysis) -> Analysis:
        return method.extract_features(analysis)

    def process(self, track: Track) -> Track:
        track = super().process(track)
        columns = hit_columns(self.method_for(track), track.decoded)
        count("ClassifyHits.hits", len(columns["hits"]))
        return track.adding(**columns)
