"""The base of the twins of the board's analysis modules."""

from abc import ABC, abstractmethod

from embecg_ref.setup import Floats

Beat = dict[str, float]


class Module(ABC):
    """Built as Module(setup). It lives through gaps, and sees one as `before` being 0."""

    @abstractmethod
    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        """Add fields to `beat`. Its marks are still offsets from R; absent fields are left out."""
