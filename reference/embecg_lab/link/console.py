"""What a board prints outside its frames, such as a traceback or a panic."""

import re

_SHORTEST = 8  # characters; the remains of a damaged frame hardly ever look like so many
_LONGEST = 500
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ufffd]")
_CHATTER = re.compile(r">|MicroPython v|Type \"help|MPY: soft reboot|raw REPL")


class Console:
    def __init__(self) -> None:
        self._unfinished = b""

    def lines(self, skipped: bytes) -> list[str]:
        """Those that `skipped` completes, but for the REPL's greetings and echoes."""
        *whole, rest = (self._unfinished + skipped).split(b"\n")
        self._unfinished = rest[-_LONGEST:]
        texts = (_COLOURS.sub("", line.decode(errors="replace")).rstrip("\r") for line in whole)
        ends = (_UNPRINTABLE.split(text)[-1][-_LONGEST:] for text in texts)
        return [end for end in ends if len(end.strip()) >= _SHORTEST and not _CHATTER.match(end)]
