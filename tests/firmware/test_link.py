import json
import struct
import zlib
from array import array
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embecg.beats import ABSENT, FIELDS, WRAP
from embecg_board import link
from embecg_lab.board import read_log
from embecg_lab.errors import InputError
from embecg_lab.link.console import Console
from embecg_lab.link.events import Beat, Dropped, Gap, Hello, Samples, events_in
from embecg_lab.settings import Settings

HELLO = json.dumps(
    {
        "fs": 500,
        "channel": 2,
        "gains": [6, 6],
        "pipeline": asdict(Settings()),
        "fields": [*FIELDS, "extra"],
        "samples": True,
    }
).encode()


def frame(kind, sequence, payload, version=1):
    """From the documented layout, without the encoder."""
    body = b"\xec\x47" + struct.pack("<BBIH", version, kind, sequence, len(payload)) + payload
    return body + struct.pack("<I", zlib.crc32(body))


def samples(first, values, lead_off=0):
    payload = bytearray(5 + 6 * len(values))
    one, two = array("i", values), array("i", [-1 - value for value in values])
    assert link.pack_samples(payload, first, lead_off, one, two, len(values)) == len(payload)
    return link.SAMPLES, bytes(payload)


def stream(*messages, first=0):
    return [frame(kind, first + i, payload) for i, (kind, payload) in enumerate(messages)]


def test_version_1_is_pinned():
    encoder = link.Encoder(64)
    kind, payload = samples(0x01020304, [0x7FFFFF, -2], lead_off=12)
    encoder.put(link.FAULT, b"", 0)
    encoder.put(kind, payload, len(payload))
    assert payload.hex() == "040302010c" + "ffff7f000080" + "feffff010000"
    assert encoder.rest() == frame(6, 0, b"") + frame(1, 1, payload)


@given(st.lists(st.binary(max_size=300), max_size=40))
def test_payloads_survive_the_ring(payloads):
    encoder, decoder, frames = link.Encoder(64, 512), link.Decoder(), []
    for payload in payloads:
        assert encoder.put(link.FAULT, payload, len(payload))
        encoder.pad()
        while chunk := encoder.peek():
            frames += decoder.feed(bytes(chunk))
            encoder.advance()
    assert frames == [(link.FAULT, i, payload) for i, payload in enumerate(payloads)]


def test_a_full_ring_drops_whole_frames_and_skips_their_numbers():
    encoder = link.Encoder(64, 256)
    assert [encoder.put(6, bytes(size), size) for size in (100, 100, 100, 5)] == [1, 1, 0, 1]
    encoder.pad()
    assert [one[1] for one in link.Decoder().feed(encoder.rest())] == [0, 1, 3]


@given(st.lists(st.binary(max_size=30), min_size=6, max_size=6), st.integers(1, 50))
def test_garbage_between_frames_costs_nothing(garbage, step):
    received = b"".join(
        b"\xec\x47" + junk + frame(6, i, b"\xec\x47\x01") for i, junk in enumerate(garbage)
    )
    decoder = link.Decoder()
    pieces = [received[i : i + step] for i in range(0, len(received), step)]
    frames = [one for piece in pieces for one in decoder.feed(piece)]
    assert [one[1] for one in frames + decoder.feed(b"", last=True)] == list(range(6))


def test_any_flipped_bit_costs_one_frame():
    frames = stream((6, b"one"), (6, b"two"), (6, b"three"))
    for bit in range(8 * len(frames[1])):
        damaged = bytearray(frames[1])
        damaged[bit // 8] ^= 1 << bit % 8
        found = link.Decoder().feed(frames[0] + damaged + frames[2], last=True)
        assert [one[2] for one in found] == [b"one", b"three"]


@given(st.integers(1, 80))
def test_text_between_frames_is_told_from_damage_and_from_the_repl(step):
    frames = stream(*(samples(20 * i, list(range(i, 4000, 200))) for i in range(3)))
    received = (
        b'MicroPython v1.25.0 on 2025-04-15\r\nType "help()" for more information.\r\n>>> \r\n'
        + b"MPY: soft reboot\r\n\x1b[0;31mE (312) BLE_INIT: Malloc failed\x1b[0m\r\n"
        + frames[0]
        + bytes(9)
        + frames[1][3:]
        + frames[2][:11]
        + b'\0Traceback (most recent call last):\r\n  File "main.py"\r\nMemoryError:\r\n'
    )
    decoder, console, lines = link.Decoder(), Console(), []
    for at in range(0, len(received) + step, step):
        decoder.feed(received[at : at + step], last=at >= len(received))
        lines += console.lines(decoder.skipped)
    assert lines == [
        "E (312) BLE_INIT: Malloc failed",
        "Traceback (most recent call last):",
        '  File "main.py"',
        "MemoryError:",
    ]


def test_stray_lead_off_bits_in_a_log_make_no_gap(tmp_path):
    messages = samples(0, [1, 2], 0b10011), samples(2, [3], 0b00101), samples(3, [4], 0b00001)
    (tmp_path / "log").write_bytes(b"".join(stream((link.HELLO, HELLO), *messages)))
    assert read_log(tmp_path / "log").signal().gaps == ((2, 3),)


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "log").write_bytes(frame(link.HELLO, 0, HELLO, version=2))
    with pytest.raises(InputError, match="version 2 is newer than 1: upgrade"):
        read_log(tmp_path / "log")


@pytest.mark.parametrize("content", [b"", b"text", frame(link.HELLO, 0, b"{}")])
def test_what_is_no_log_is_refused(tmp_path, content):
    (tmp_path / "log").write_bytes(content)
    with pytest.raises(InputError, match=r"not a board's log|malformed"):
        read_log(tmp_path / "log")


def test_a_dropped_frame_becomes_a_gap_in_its_place():
    frames = stream((link.HELLO, HELLO), samples(0, [1, 2]), samples(2, [3, 4]), samples(4, [5]))
    events = list(events_in(frames[:2] + frames[3:]))
    assert events[2:4] == [Dropped(1), Gap(2, 4, "link")]
    assert events[4].counts.tolist() == [[5, -6]]


def test_an_event_whose_end_was_lost_ends_where_the_next_of_its_kind_begins(tmp_path):
    def event(start, stop):
        return link.EVENT, array("i", [start, stop, 0, 5, 40]).tobytes()

    told = event(10, ABSENT), event(10, 20), event(40, ABSENT), event(40, 60)
    frames = stream((link.HELLO, HELLO), samples(0, [0] * 100), *told)
    (tmp_path / "cut.ecglog").write_bytes(b"".join(frames[:3] + frames[5:]))
    events = read_log(tmp_path / "cut.ecglog").events
    assert [(one.start, one.stop) for one in events] == [(10, 40), (40, 60)]


def test_a_late_listener_keeps_what_came_before_the_hello_and_times_do_not_wrap():
    row = array("i", [1, WRAP - 1, *[ABSENT] * (len(FIELDS) - 2), -7]).tobytes()
    messages = samples(WRAP - 1, [1, 2]), samples(0, [3, 4]), (link.BEAT, row), (link.HELLO, HELLO)
    hello, early, late, beat = events_in(stream(*messages, first=WRAP - 9))
    assert (type(hello), type(early), type(beat)) == (Hello, Samples, Beat)
    assert not hello.from_start
    assert (early.start, late.start) == (WRAP - 1, WRAP + 1)
    assert [beat.values[name] for name in ("r", "p_on", "q", "extra")] == [
        WRAP + 2,
        WRAP - 1,
        None,
        -7,
    ]


def test_a_log_cut_at_any_byte_is_read_up_to_its_last_whole_frame(tmp_path):
    frames = stream((link.HELLO, HELLO), *(samples(2 * i, [i, i]) for i in range(4)))
    ends, content = np.cumsum([len(one) for one in frames]), b"".join(frames)
    for cut in range(ends[0], len(content) + 1):
        (tmp_path / "log").write_bytes(content[:cut])
        whole = np.sum(ends[1:] <= cut)
        assert (
            read_log(tmp_path / "log").counts[:, 0].tolist() == np.repeat(range(whole), 2).tolist()
        )
