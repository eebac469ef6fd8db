"""The receiving end of the link."""

import struct
from binascii import crc32

from embecg._viper import const
from embecg_board.link import LONGEST_PAYLOAD, VERSION

# Written by tools/generate.py from layout.py.
_HEADER = const(10)
_CHECK = const(4)

_SYNC = b"\xec\x47"


def framed(kind: int, sequence: int, payload: bytes) -> bytes:
    """A decoded frame as it was sent."""
    body = _SYNC + struct.pack("<BBIH", VERSION, kind, sequence, len(payload)) + payload
    return body + struct.pack("<I", crc32(body))


class Decoder:
    """Finds the whole frames in a stream, whatever lies between them."""

    def __init__(self) -> None:
        self.damaged = 0  # what began like a frame and was none
        self.skipped = b""  # what the last `feed` found outside frames
        self._waiting = b""

    def feed(self, received: bytes, last: bool = False) -> list[tuple[int, int, bytes]]:
        """(kind, sequence, payload) of each frame completed. ValueError for a newer version."""
        stream = self._waiting + received
        frames, skipped = [], []
        position = after = 0
        while True:
            start = stream.find(_SYNC, position)
            if start < 0:
                start = max(position, len(stream) - 1)
                break
            if start + _HEADER > len(stream):
                break
            version, kind, sequence, length = struct.unpack_from("<BBIH", stream, start + 2)
            end = start + _HEADER + length
            whole = end + _CHECK <= len(stream)
            if length <= LONGEST_PAYLOAD and not whole and not last:
                break
            if whole and crc32(stream[start:end]) == struct.unpack_from("<I", stream, end)[0]:
                if version > VERSION:
                    raise ValueError(f"link version {version} is newer than {VERSION}")
                frames.append((kind, sequence, stream[start + _HEADER : end]))
                skipped.append(stream[after:start])
                position = after = end + _CHECK
            else:
                self.damaged += 1
                position = start + 1
        start = len(stream) if last else start
        self.skipped = b"".join(skipped) + stream[after:start]
        self._waiting = stream[start:]
        return frames
