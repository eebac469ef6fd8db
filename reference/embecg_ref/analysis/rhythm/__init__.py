"""What the heart did: pauses, slow and fast rates, runs of ectopic beats, and fibrillation."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.module import Beat, Event, Watcher, is_good
from embecg_ref.analysis.network import Layers
from embecg_ref.analysis.rhythm import fibrillation, pauses, runs
from embecg_ref.analysis.rhythm.weights import HIDDEN, OUTPUT
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

TICK_FRAMES = 5
_FIRST_WINDOW = 7  # the tick at which it ends; every other one after that has one too


class Rhythm(Watcher):
    """It sees a whole stretch at once, so it also revises the beats that the board has reported
    by the time that it recognises fibrillation."""

    def __init__(self, setup: Setup, bradycardia: int = 50, tachycardia: int = 100) -> None:
        if not 10 <= bradycardia <= tachycardia <= 300:
            raise ValueError("the limits must be from 10 to 300, bradycardia's not the higher")
        self._setup, self._limits = setup, (bradycardia, tachycardia)
        self._listener = pauses.Listener(setup)

    def begin(self, clean: Floats, timeline: Timeline, spoilt: Collection[int]) -> None:
        block, self._end = TICK_FRAMES * timeline.frame, timeline.end
        ticks = timeline.origin + block * np.arange(1, timeline.input_frames // TICK_FRAMES + 1)
        ends = ticks[_FIRST_WINDOW::2]
        inputs, rates = fibrillation.describe(clean, ends, self._setup)
        odds = Layers(HIDDEN, OUTPUT)(inputs)[:, 0]
        self._episodes, sure = fibrillation.episodes(
            odds, rates, ends, 2 * block, self._end, self._setup.fs
        )
        unfit = {sample // block: "spoilt" for sample in spoilt}
        for window in sure:
            tick = _FIRST_WINDOW + 2 * window
            unfit |= dict.fromkeys(range(tick - pauses.LATE_BLOCKS + 1, tick + 1), "fibrillating")
        self._listener.begin(clean, ticks.tolist(), block, unfit)
        self._beats: list[runs.Beat] = []

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        inside = any(one.start <= r < one.stop for one in self._episodes)
        if inside:
            beat["label"] = ord("V" if beat["label"] == ord("V") else "Q")
            beat.pop("pr_ms", None)
            beat.pop("qt_ms", None)
        if is_good(beat) or (beat["label"] == ord("N") and beat["quality"] >= pauses.HEARD_QUALITY):
            self._listener.hear(r)
        self._beats.append(runs.Beat(r, chr(int(beat["label"])), before > 0, inside, is_good(beat)))

    def finish(self) -> list[Event]:
        from_beats = runs.events(self._beats, self._setup.fs, self._end, *self._limits)
        return [*self._listener.finish(self._end), *from_beats, *self._episodes]

    def of_beats(
        self, r: Floats, labels: Floats, linked: NDArray[np.bool_], fs: float
    ) -> list[Event]:
        """The events that need no signal, where each long interval that is `linked` is a pause."""
        times = np.rint(r).astype(int).tolist()
        letters = [chr(int(label)) for label in labels]
        beats = [runs.Beat(*beat) for beat in zip(times, letters, linked.tolist(), strict=True)]
        found = runs.events(beats, fs, max(times, default=0) + 1, *self._limits)
        long = linked[1:] & (np.diff(r) >= pauses.SHORTEST_S * fs)
        found += [Event("pause", times[k], times[k + 1], 0, 0) for k in np.flatnonzero(long)]
        return sorted(found, key=lambda event: event.order)
