"""How 24-bit counts and gaps are kept in EDF+ and BDF+, which have no place for either."""

import re
from typing import NamedTuple

from embecg_lab.errors import InputError

VERSION = 1
GAP = "gap"  # an annotation, followed by a lead's number unless it is for all
PADDING = "padding"  # an annotation over what fills the last data record
LOW_BITS = "embecg low bits"  # the transducer of a signal that completes the one before it


class Scale(NamedTuple):
    """counts = zero + step * digital + low bits. Eight characters of range are not that exact."""

    gain: int
    zero: int
    step: int
    recorded: bool  # by an ADS1292, rather than only stored on its scale

    def transducer(self) -> str:
        origin = " ADS1292" if self.recorded else ""
        return f"embecg {VERSION} gain {self.gain} zero {self.zero} step {self.step}{origin}"

    @classmethod
    def parse(cls, transducer: str) -> "Scale | None":
        if (version := re.match(r"embecg (\d+)", transducer)) and int(version[1]) > VERSION:
            raise InputError(f"a newer embecg wrote it (version {version[1]}); upgrade to read it")
        pattern = r"embecg \d+ gain ([1-9]\d?) zero (-?\d+) step (\d+)( ADS1292)?"
        found = re.fullmatch(pattern, transducer)
        return found and cls(int(found[1]), int(found[2]), int(found[3]), bool(found[4]))
