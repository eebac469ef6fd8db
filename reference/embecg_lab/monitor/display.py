"""A board's events as messages for the page."""

from array import array
from dataclasses import asdict, replace

import numpy as np

from embecg_lab.event_names import GRAVEST_FIRST, name_of
from embecg_lab.hum import hum_left
from embecg_lab.link.events import Beat, Dropped, Event, Fault, Finding, Gap, Hello, Samples, Status
from embecg_lab.monitor.feed import Feed
from embecg_lab.settings import method_name
from embecg_lab.signal import Span
from embecg_ref.setup import Setup


class Display:
    """Of one connection."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    def show(self, event: Event) -> None:
        publish = self._feed.publish
        match event:
            case Hello():
                self._begin(event)
            case Samples(start, counts, lead_off) if not lead_off:
                block = array("i", counts[:, self._channel].tolist())
                shown = array("i", block)
                self._pipeline.process(block, display=shown)
                self._forget_findings()
                microvolts = np.rint(np.array(shown) / self._per_microvolt).astype(int).tolist()
                publish("samples", start=start - self._pipeline.display_delay, uv=microvolts)
            case Samples():
                self._skip(event.start, event.stop, "lead off")
            case Gap(start, stop, cause):
                self._lost_on_link += (stop - start) * (cause == "link")
                self._skip(start, stop, "lost")
            case Beat(values):
                publish("beat", values=values)
            case Span(start, stop, kind) if kind != "gap":
                publish("span", start=start, stop=stop, why=kind)
            case Dropped(frames):
                self._dropped += frames
            case Status():
                link = {"lost_on_link": self._lost_on_link, "dropped_frames": self._dropped}
                rhythm = [name_of(kind) for kind in GRAVEST_FIRST if kind in event.going_on]
                publish(
                    "status",
                    **asdict(event),
                    **link,
                    problem=event.problem,
                    going_on=rhythm,
                    hum_left=bool(hum_left(self._settings, event.mains or None)),
                )
            case Finding(kind, start, stop) if stop != start:
                publish("event", name=name_of(kind), start=start, stop=stop)
            case Fault(message):
                publish("fault", message=message)

    def _begin(self, hello: Hello) -> None:
        # The link carries raw counts, so the board's filters run here again, bit for bit.
        self._pipeline = replace(hello.settings, modules=()).pipeline(hello.fs)
        self._channel, self._settings = hello.channel - 1, hello.settings
        gain = hello.gains[self._channel]
        self._per_microvolt = Setup(gain=gain).counts(1)
        self._lost_on_link = self._dropped = 0
        watched = any(method_name("module", one) == "rhythm" for one in hello.settings.modules)
        about = {"fs": hello.fs, "gain": gain, "channel": hello.channel, "facts": hello.facts}
        self._feed.publish("hello", **about, has_samples=hello.has_samples, has_rhythm=watched)

    def _skip(self, start: int, stop: int, why: str) -> None:
        self._pipeline.gap(stop - start)
        self._forget_findings()
        delay = self._pipeline.display_delay
        self._feed.publish("gap", start=start - delay, stop=stop - delay, why=why)

    def _forget_findings(self) -> None:
        """The beats and spans that the page shows are the board's own."""
        for queue in (self._pipeline.beats, self._pipeline.spans):
            while queue.pop() is not None:
                pass
