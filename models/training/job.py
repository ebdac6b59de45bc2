"""What every trainer is given, and the table of trainers."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..core.errors import DrumbeamError
from .render.material import Material


class Trainer(NamedTuple):
    module: str
    work: str
    """The name of its work folder. Trainers that learn from the same clips share one."""


# In the order that they depend on each other. Each module has `train(job)`.
TRAINERS = {
    "drums": Trainer("drums.train", "drums"),
    "low-drums": Trainer("drums.train_low", "drums"),
    "beats": Trainer("beats.train", "beats"),
    "rhythm-vector": Trainer("descriptors.rhythm_vector", "rhythm-vector"),
    "sound-vector": Trainer("descriptors.sound_vector", "descriptors"),
    "mix-vector": Trainer("descriptors.mix_vector", "descriptors"),
    "style": Trainer("descriptors.style", "descriptors"),
    "genre": Trainer("descriptors.genre", "descriptors"),
    "wiener": Trainer("papers.wiener", "wiener"),
    "subband-ica": Trainer("papers.subband_ica", "subband-ica"),
    "nmf-svm": Trainer("papers.nmf_svm", "nmf-svm"),
    "tfs": Trainer("papers.tfs", "tfs"),
    "svm": Trainer("papers.svm", "svm"),
    "nmf": Trainer("papers.nmf", "nmf"),
    "psa": Trainer("papers.psa", "psa"),
    "template": Trainer("papers.template", "template"),
}


@dataclass(frozen=True)
class TrainingJob:
    """The same job makes the same model files on the same machine."""

    material: Material
    """The training split. `material.validation()` is the rest."""
    out: Path
    """The folder that the model files are written to."""
    work: Path
    """This trainer's folder for rendered clips and checkpoints, from which it resumes."""
    seed: int = 0
    scale: float = 1.0
    """Multiplies the amount of material and of training. The shipped models have 1."""
    songs: tuple[Path, ...] = ()
    """The user's own folders of labelled songs, each laid out as `drumbeam evaluate` reads."""
    records: tuple[Path, ...] = ()
    """Folders of finished records, with any beat files and an `index.csv` of genres."""
    start: Path | None = None
    """A folder of model files. The drum and beat networks go on from theirs, not from scratch."""

    def starting_model(self, name: str) -> Path | None:
        """The model file of this name that training goes on from."""
        return self.start / name if self.start else None

    def scaled(self, count: int, *, least: int = 1) -> int:
        """A full-size count of clips or steps, at this job's scale."""
        return max(round(count * self.scale), least)


def train(target: str, job: TrainingJob) -> None:
    """Make the model files of one of `TRAINERS`."""
    job.out.mkdir(parents=True, exist_ok=True)
    job.work.mkdir(parents=True, exist_ok=True)
    try:
        importlib.import_module(f".{TRAINERS[target].module}", __package__).train(job)
    except ModuleNotFoundError as error:
        if error.name not in ("torch", "onnx", "symusic"):
            raise
        remedy = "install drumbeam with its `train` extra"
        raise DrumbeamError(f"training {target} needs {error.name}; {remedy}") from error
