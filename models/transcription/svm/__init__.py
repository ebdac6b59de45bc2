"""Transcription by segmenting and classifying (Gillet and Richard 2008, section III)."""

from .method import Svm

__all__ = ["Svm"]
