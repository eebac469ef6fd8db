"""Laguna's delineator in its form for several leads."""

from embecg_ref.delineators.derivative import Derivative


class Multilead(Derivative):
    """Its leads are matched by the 90 ms rule, `combination.beats.by_agreement`."""
