"""The frames that a board sends and logs. One codec for the board and the host.

    EC 47 | version | kind | sequence (4) | length (2) | payload | CRC-32 of all before it (4)

Numbers are little-endian. Every later version keeps this envelope, so that it can be refused.
"""

from embecg._viper import const, micropython, ptr32, words
from embecg_board._bytes import ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Written by tools/generate.py from layout.py: ENCODER, STATUS.
_WRAP = const(0x3FFFFFFF)
_HEADER = const(10)
_CHECK = const(4)
_MASK = const(0)
_WRITTEN = const(1)
_READ = const(2)
_SEQUENCE = const(3)
_TABLE = const(4)
_TABLE_LENGTH = const(32)
_WORDS = const(36)
_STATUS_FIELDS = (
    "clock", "lost", "bad_frames", "restarts", "lead_off", "railed", "present", "heart_rate",
    "load", "rhythm", "mains",
)  # fmt: skip

VERSION = const(1)

HELLO = const(0)  # JSON that describes the session
SAMPLES = const(1)  # number of the first (4), lead-off bits (1), then 3 bytes a channel a sample
GAP = const(2)  # words: first lost sample, count
BEAT = const(3)  # words: the fields that HELLO names
SPAN = const(4)  # words: start, stop, kind
STATUS = const(5)  # words: STATUS_FIELDS
FAULT = const(6)  # text
EVENT = const(7)  # words: the fields of embecg.events

STATUS_FIELDS = _STATUS_FIELDS

RESTART = b"#restart\r"  # the host's one request; at a REPL it is a comment
LOG_SUFFIX = ".ecglog"
LONGEST_PAYLOAD = const(2048)
SAMPLES_HEADER = const(5)
SAMPLE_SIZE = const(6)


def _fill_crc_table(state: ptr32) -> None:
    """What each half of a byte adds, as signed words."""
    for half in range(_TABLE_LENGTH):
        crc = half if half < 16 else (half - 16) << 4
        for _ in range(8):
            crc = crc >> 1 ^ (crc & 1) * 0xEDB88320
        state[_TABLE + half] = crc - (crc >> 31 << 32)


@micropython.viper
def _put(state: ptr32, buffer: object, kind: int, payload: object, length: int) -> bool:
    sequence = state[_SEQUENCE]
    state[_SEQUENCE] = (sequence + 1) & _WRAP
    mask = state[_MASK]
    start = state[_WRITTEN]
    if _HEADER + length + _CHECK > mask - ((start - state[_READ]) & mask):
        return False
    ring = ptr8(buffer)
    source = ptr8(payload)
    ring[start] = 0xEC
    ring[(start + 1) & mask] = 0x47
    ring[(start + 2) & mask] = VERSION
    ring[(start + 3) & mask] = kind
    for i in range(4):
        ring[(start + 4 + i) & mask] = (sequence >> (8 * i)) & 255
    ring[(start + 8) & mask] = length & 255
    ring[(start + 9) & mask] = length >> 8
    crc = -1
    for i in range(_HEADER + length):
        at = (start + i) & mask
        if i >= _HEADER:
            ring[at] = source[i - _HEADER]
        byte = crc ^ ring[at]
        crc = ((crc >> 8) & 0xFFFFFF) ^ state[_TABLE + (byte & 15)]
        crc ^= state[_TABLE + 16 + ((byte >> 4) & 15)]
    start += _HEADER + length
    for i in range(_CHECK):
        ring[(start + i) & mask] = ((crc >> (8 * i)) & 255) ^ 255
    state[_WRITTEN] = (start + _CHECK) & mask
    return True


@micropython.viper
def _pad(state: ptr32, buffer: object, size: int) -> int:
    ring = ptr8(buffer)
    end = state[_WRITTEN]
    while end & (size - 1):
        ring[end] = 0
        end += 1
    state[_WRITTEN] = end & state[_MASK]
    return end


@micropython.viper
def _copy_oldest(state: ptr32, buffer: object, chunk: object, size: int) -> bool:
    read = state[_READ]
    if (state[_WRITTEN] - read) & state[_MASK] < size:
        return False
    ring = ptr8(buffer)
    out = ptr8(chunk)
    for i in range(size):
        out[i] = ring[read + i]
    return True


@micropython.viper
def pack_samples(payload: object, first: int, lead_off: int, one: ptr32, two: ptr32, n: int) -> int:
    """Fill a SAMPLES payload from `n` samples of each channel, and return its length."""
    out = ptr8(payload)
    for i in range(4):
        out[i] = (first >> (8 * i)) & 255
    out[4] = lead_off
    at = SAMPLES_HEADER
    for i in range(n):
        x = one[i]
        out[at] = x & 255
        out[at + 1] = (x >> 8) & 255
        out[at + 2] = (x >> 16) & 255
        x = two[i]
        out[at + 3] = x & 255
        out[at + 4] = (x >> 8) & 255
        out[at + 5] = (x >> 16) & 255
        at += SAMPLE_SIZE
    return at


class Encoder:
    """Frames go into a ring and leave it in chunks of one size. Nothing allocates but `rest`.

    A frame that does not fit is dropped whole. It still uses up its sequence number, so the
    reader can count it. Both sizes are powers of two.
    """

    def __init__(self, chunk: int, size: int = 4096) -> None:
        self._size = chunk
        self._ring = bytearray(size)
        self._chunk = memoryview(bytearray(chunk))
        self._state = words(_WORDS)
        self._state[_MASK] = size - 1
        _fill_crc_table(self._state)

    def restart(self) -> None:
        """Forget what is waiting, and number frames from 0 again."""
        self._state[_WRITTEN] = self._state[_READ] = self._state[_SEQUENCE] = 0

    def put(self, kind: int, payload: object, length: int) -> bool:
        """Frame the first `length` bytes of a buffer. False if there was no room."""
        return _put(self._state, self._ring, kind, payload, length)

    def pad(self) -> None:
        """Fill the last chunk with zeros, which a decoder skips."""
        # One chunk stays out of reach, or a full ring would look empty.
        state = self._state
        if (state[_WRITTEN] - state[_READ]) & state[_MASK] <= len(self._ring) - self._size:
            _pad(state, self._ring, self._size)

    def peek(self) -> "memoryview | None":
        """The oldest whole chunk, or None. The next call reuses the buffer."""
        whole = _copy_oldest(self._state, self._ring, self._chunk, self._size)
        return self._chunk if whole else None

    @micropython.viper
    def advance(self) -> int:
        """Let go of the chunk that `peek` gave."""
        state = ptr32(self._state)
        state[_READ] = (state[_READ] + int(self._size)) & state[_MASK]
        return state[_READ]

    def rest(self) -> bytes:
        """All that is waiting. Call `restart` before any more is put."""
        start, stop = self._state[_READ], self._state[_WRITTEN]
        if start <= stop:
            return bytes(self._ring[start:stop])
        return bytes(self._ring[start:] + self._ring[:stop])


def __getattr__(name: str) -> "Any":
    """The receiving end is loaded when it is asked for, which the firmware never does."""
    if name not in ("Decoder", "framed"):
        raise AttributeError(name)
    from embecg_board import decoder

    return getattr(decoder, name)
