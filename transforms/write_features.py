"""The stage that keeps each onset's features, for `index --features`."""

from ..models.catalogue.contents import Division
from ..models.catalogue.features import FeatureFolder
from ..models.io.storage import FileInfo
from ..models.papers.gillet_richard.svm import Svm
from ..models.transcription.method import Analysis, Transcriber
from .stage import Stage
from .task import Task
from .track import Track


class WriteFeatures(Stage):
    """Write the method's features of each onset, or those of `svm` if it has none."""

    needs_channels = True

    def __init__(self, folder: FeatureFolder, method: Transcriber) -> None:
        super().__init__()
        self._folder, self._method = folder, method

    def is_needed(self, task: Task) -> bool:
        return task.needs_features

    def process(self, track: Track) -> Track:
        analysis = self._method.extract_features(track.decoded)
        features = analysis.features or Svm().features(Analysis(analysis.recording))
        file = track.info or FileInfo(track.source, 0, 0)
        division = track.task.division if track.task else Division()
        self._folder.write(file, division, features, track.cue, track.album)
        return track
