"""The pace of the sinus node, which is remembered through a run of early beats."""

LONGEST_MS = 2500
MEMORY = 8
EARLY = 0.85
FAST_MS, BRISK_MS = 400, 600
TRUSTED = 4  # steady intervals, after which a fast run is learnt slowly or never


def _is_double(longer: float, shorter: float) -> bool:
    """Such an interval hides a blocked or missed beat."""
    return 5 * abs(longer - 2 * shorter) < shorter


class Pace:
    def __init__(self) -> None:
        self.sinus = 0.0  # the mean interval outside runs
        self.run = 0  # early beats in a row
        self.last = 0.0
        self._paced = self._steady = 0

    def follow(self, rr_ms: float) -> None:
        """`rr_ms` is 0 where it is not known."""
        last, rr = self.last, min(rr_ms, LONGEST_MS)
        self.last = rr
        if not rr:
            return
        if rr < EARLY * self.sinus and (self.run or 20 * rr < 17 * last):
            self.run = min(self.run + 1, MEMORY)
            if rr >= BRISK_MS or self._steady < TRUSTED:
                self.sinus += (rr - self.sinus) / 32
            elif rr >= FAST_MS:
                self.sinus += (rr - self.sinus) / 256
        elif self.run or self._paced < 2 or not _is_double(rr, self.sinus):
            self._settle(rr, last)

    def _settle(self, rr: float, last: float) -> None:
        sample = (rr + last) / 2 if self.run and last else rr  # a pause makes up
        if self.run >= 2 and self._paced < MEMORY and _is_double(rr, last):
            sample = self.sinus = last  # the run began only against a blocked beat
        step = min(sample, 2 * self.sinus or sample) - self.sinus
        self._steady = max(0, min(self._steady + (1 if 6 * abs(step) < self.sinus else -1), MEMORY))
        self._paced = min(self._paced + 1, MEMORY)
        self.sinus += step / self._paced
        self.run = 0
