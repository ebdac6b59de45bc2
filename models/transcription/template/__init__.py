"""Transcription by templates that adapt to the track (Zils, Pachet, Delerue and Gouyon 2002)."""

from .method import Template, find_drum_sounds
from .sounds import DrumSounds

__all__ = ["DrumSounds", "Template", "find_drum_sounds"]
