"""Checks both links: target against cpython bit for bit, and integer against float."""

from embecg_lab.conformance.check import Conformance, conform, conform_stage

__all__ = ["Conformance", "conform", "conform_stage"]
