"""A seeded ECG generator that knows its own marks, after Ladaev's linear-quadratic model."""

from embecg_ref.generator.noise import Noise
from embecg_ref.generator.rhythm import Rhythm
from embecg_ref.generator.shapes import SHAPES, Shape
from embecg_ref.generator.synthesis import INTERPOLATIONS, Ecg, generate

__all__ = ["INTERPOLATIONS", "SHAPES", "Ecg", "Noise", "Rhythm", "Shape", "generate"]
