"""Messages for the pages that are open. A page that is slow or gone never holds up the board."""

import json
import threading
from collections import deque
from collections.abc import Iterator

_STATES = ("link", "hello", "recording")  # a page needs the last of each, however old
_KEPT = 500  # over half a minute
_IDLE_S = 5


class Feed:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._recent: deque[tuple[int, str]] = deque(maxlen=_KEPT)
        self._states: dict[str, tuple[int, str]] = {}
        self._count = 0
        self._closed = False

    def publish(self, kind: str, **values: object) -> None:
        text = json.dumps({"kind": kind, **values}, separators=(",", ":"))
        with self._changed:
            self._count += 1
            if kind == "hello":
                self._recent.clear()  # those were on the last session's clock
            if kind in _STATES:
                self._states[kind] = (self._count, text)
            else:
                self._recent.append((self._count, text))
            self._changed.notify_all()

    def follow(self) -> Iterator[list[str]]:
        """The recent past, then what comes, until the feed closes. Empty now and then."""
        seen = 0
        while True:
            with self._changed:
                if seen == self._count and not self._closed:
                    self._changed.wait(_IDLE_S)
                if self._closed:
                    return
                new = [one for one in (*self._states.values(), *self._recent) if one[0] > seen]
                seen = self._count
            yield [text for _, text in sorted(new)]

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
