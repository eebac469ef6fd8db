"""The base of every float delineator."""

from abc import ABC, abstractmethod

from embecg_ref.setup import Floats

Marks = dict[str, int]

MARKS_BEFORE = ("p_on", "p_peak", "p_off", "qrs_on", "q")
MARKS_AFTER = ("s", "qrs_off", "t_on", "t_peak", "t_off")


class Delineator(ABC):
    sway_ms = 0.0  # set it to add to the times that networks give, before they are rounded

    def restart(self, clean: Floats) -> None:
        """Take an unbroken run of clean signal, padded by at least 1 s at both ends."""
        self.clean = clean

    @abstractmethod
    def delineate(self, r: int, before: int, after: int) -> Marks:
        """The marks found, as offsets from R. The neighbours' distances are 0 where unknown."""
