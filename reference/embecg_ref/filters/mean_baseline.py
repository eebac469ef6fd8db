"""Baseline removal by a moving mean."""

from embecg_ref.filters.boxcar import LessMovingMean
from embecg_ref.setup import Setup


class MeanBaseline(LessMovingMean):
    def __init__(self, setup: Setup, window_ms: int = 500) -> None:
        super().__init__(setup.samples(window_ms))
