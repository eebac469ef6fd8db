"""Cycles, memory and delay of a pipeline."""

from embecg_lab.bench.measure import Benchmark, benchmark

__all__ = ["Benchmark", "benchmark"]
