"""Streaming integer ECG analysis. One source for MicroPython and CPython."""

from embecg.pipeline import Pipeline
from embecg.setup import Setup

__all__ = ("Pipeline", "Setup")
__version__ = "1.2.0"
