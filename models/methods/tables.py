"""Every method, by name. A line here offers one to every command, stage and function."""

from ..separation.method import Separator
from ..transcription.method import Transcriber
from .by_name import MethodTable

TRANSCRIBERS: MethodTable[Transcriber] = MethodTable(
    "transcription",
    {
        "neural": "transcription.neural:NeuralTranscriber",
        "svm": "papers.gillet_richard.svm:Svm",
        "nmf": "papers.paulus_virtanen.nmf:Nmf",
        "template": "papers.zils.transcriber:TemplateTranscriber",
        "psa": "papers.barry.psa:Psa",
    },
)

SEPARATORS: MethodTable[Separator] = MethodTable(
    "separation",
    {
        "neural": "separation.neural:NeuralSeparator",
        "enhanced-wiener": "papers.gillet_richard.enhanced_wiener:EnhancedWiener",
        "informed-tfs": "papers.gillet_richard.tfs:InformedTfs",
        "tfs": "papers.gillet_richard.tfs:Tfs",
        "wiener": "papers.gillet_richard.wiener:Wiener",
        "noise-subspace": "papers.gillet_richard.noise_subspace:NoiseSubspace",
        "variable-gain": "papers.gillet_richard.variable_gain:VariableGain",
        "subband-ica": "papers.gillet_richard.subband_ica:SubbandIca",
        "nmf-svm": "papers.helen_virtanen.nmf_svm:NmfSvm",
        "modulation": "papers.barry.modulation:Modulation",
        "template": "papers.zils.separator:TemplateSeparator",
    },
    nested={Transcriber: TRANSCRIBERS},
)
