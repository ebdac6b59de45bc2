"""What every trainer is given, and the table of trainers."""

import importlib
from dataclasses import dataclass
from pathlib import Path

from ..errors import DrumbeamError
from .material import Material

# In the order that they depend on each other. Each module has `train(job)`.
TRAINERS = {
    "drums": "drums",
    "low-drums": "low_drums",
    "beats": "beats",
    "rhythm-vector": "rhythm_vector",
    "sound-vector": "sound_vector",
    "style": "style",
    "wiener": "wiener",
    "subband-ica": "subband_ica",
    "nmf-svm": "nmf_svm",
    "tfs": "tfs",
    "svm": "svm",
    "nmf": "nmf",
    "psa": "psa",
    "template": "template",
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

    def scaled(self, count: int, *, least: int = 1) -> int:
        """A full-size count of clips or steps, at this job's scale."""
        return max(round(count * self.scale), least)


def train(target: str, job: TrainingJob) -> None:
    """Make the model files of one of `TRAINERS`."""
    job.out.mkdir(parents=True, exist_ok=True)
    job.work.mkdir(parents=True, exist_ok=True)
    try:
        importlib.import_module(f".{TRAINERS[target]}", __package__).train(job)
    except ModuleNotFoundError as error:
        if error.name not in ("torch", "onnx", "symusic"):
            raise
        remedy = "install drumbeam with its `train` extra"
        raise DrumbeamError(f"training {target} needs {error.name}; {remedy}") from error
