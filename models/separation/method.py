"""The interface of every separation method, and the table of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..analysis import Analysis
from ..audio.signal import Audio
from ..methods import MethodTable


@dataclass(frozen=True)
class Separator(ABC):
    """Estimates the drums of a mix. Its fields are its parameters."""

    name: ClassVar[str]
    speed: ClassVar[float] = 10.0
    """Roughly how many times faster than real time it is on one core, for sizing batches."""
    informed: ClassVar[bool] = False
    """Whether the caller must put the true hits in the analysis."""

    @property
    @abstractmethod
    def version(self) -> str:
        """Changes whenever the same parameters would give other stems."""

    @abstractmethod
    def separate(self, analysis: Analysis) -> Audio:
        """The drums, with the rate, channels and length of `analysis.audio`, in bounded memory."""

    def warnings(self, audio: Audio) -> tuple[str, ...]:
        """What the method does differently for this sound, such as a stereo method given mono."""
        return ()


SEPARATORS: MethodTable[Separator] = MethodTable(
    "separation",
    __package__,
    {
        "neural": "neural:Neural",
        "enhanced-wiener": "enhanced_wiener:EnhancedWiener",
        "informed-tfs": "tfs:InformedTfs",
        "tfs": "tfs:Tfs",
        "wiener": "wiener:Wiener",
        "noise-subspace": "noise_subspace:NoiseSubspace",
        "variable-gain": "variable_gain:VariableGain",
        "subband-ica": "subband_ica:SubbandIca",
        "nmf-svm": "nmf_svm:NmfSvm",
        "modulation": "modulation:Modulation",
        "template": "template:Template",
    },
)
