"""The log on a card, and the Bluetooth Heart Rate service."""

import struct

import numpy as np
import pytest

from boards import RADIO, needs_micropython, scenario
from embecg_lab.board import read_log
from embecg_lab.board.check import check_recording

pytestmark = needs_micropython

# A real FAT file system on a small card in RAM.
CARD = """
import vfs
class Card:
    blocks = bytearray(512 * 80)
    def readblocks(self, n, into):
        into[:] = self.blocks[512 * n : 512 * n + len(into)]
    def writeblocks(self, n, content):
        self.blocks[512 * n : 512 * n + len(content)] = content
    def ioctl(self, request, _):
        return {4: 80, 5: 512}.get(request, 0)
vfs.VfsFat.mkfs(Card())
vfs.mount(vfs.VfsFat(Card()), "/sd")
def pull_card():
    os.mkdir("card")
    vfs.mount(vfs.VfsFat(Card()), "/reader")  # sees only what has reached the card
    with open("/reader/00001.ecglog", "rb") as source, open("card/log", "wb") as copy:
        copy.write(source.read())
"""


def saved(tmp_path, content):
    (tmp_path / "log.ecglog").write_bytes(content)
    return tmp_path / "log.ecglog"


def test_each_session_appends_to_a_new_log_that_equals_the_link(tmp_path, micropython):
    setup = "os.mkdir('card')\nwith open('card/00007.ecglog', 'w') as file: file.write('mine')"
    steps = [(2, r"port.received = b'#restart\r'")]
    outcome = scenario(8, *steps, settings={"log": "card"}, setup=setup)
    assert sorted(outcome.files) == ["00007.ecglog", "00008.ecglog", "00009.ecglog"]
    assert outcome.files["00007.ecglog"] == b"mine"
    log = saved(tmp_path, outcome.files["00009.ecglog"])
    sent = outcome.sessions[1]
    assert np.array_equal(read_log(log).counts[: len(sent.counts)], sent.counts)
    check = check_recording(log, micropython)
    assert check.failure is None
    assert check.beats >= 5


def test_a_power_cut_loses_little_more_than_a_second(tmp_path):
    outcome = scenario(6, (5.7, "pull_card()"), settings={"log": "/sd", "link": None}, setup=CARD)
    assert outcome.stream == b""
    assert 3.5 * 250 < len(read_log(saved(tmp_path, outcome.files["log"])).counts) < 5 * 250


def test_a_full_card_is_named_and_sampling_goes_on(tmp_path):
    outcome = scenario(9.5, (9, "pull_card()"), fs=1000, settings={"log": "/sd"}, setup=CARD)
    sent, logged = outcome.session, read_log(saved(tmp_path, outcome.files["log"]))
    assert sent.faults == ["the log has stopped: the card is full"]
    assert (sent.lost, sent.dropped_frames) == (0, 0)
    assert 2000 < len(logged.counts) < 4000 < 8000 < len(sent.counts)
    assert np.array_equal(logged.counts, sent.counts[: len(logged.counts)])


def test_a_missing_card_or_radio_is_named_and_sampling_goes_on():
    session = scenario(4, settings={"log": "no-card", "bluetooth": True}).session
    assert "is it mounted?" in session.faults[0]
    assert "Bluetooth is off" in session.faults[1]
    assert len(session.counts) > 700


@pytest.mark.parametrize(
    ("step", "failure", "when"),
    [
        ("active", "MemoryError('no room')", 0),
        ("register", "ValueError('no room')", 0),
        ("notify", "MemoryError('no room')", 2),
        ("advertise", "OSError('no room')", 2),
    ],
)
def test_any_failure_of_the_radio_is_named_and_survived(step, failure, when):
    fail = f"BLE.failing, BLE.failure = {step!r}, {failure}\n"
    client = "radio.subscribed = True" if step == "notify" else "radio.handler(2, (1, 0, b''))"
    steps, setup = ([(when, fail + client)], RADIO) if when else ([], RADIO + fail)
    steps.append((3.5, "notes['was_active'] = notes['active']"))
    outcome = scenario(4, *steps, board="pico-w", settings={"bluetooth": True}, setup=setup)
    session = outcome.session
    assert session.faults == [f"Bluetooth is off: {failure[:-1]},)"]
    assert (session.lost, outcome.notes["was_active"]) == (0, False)
    assert len(session.counts) > 2.4 * 250


def test_heart_rate_notifications_follow_the_specification():
    steps = (
        (1, "radio.handler(1, (64, 0, b'')); radio.subscribed = True"),
        (9, "inject('electrode_off')"),
        (12.5, "BLE.failing, BLE.failure = 'notify', OSError(128)"),  # its queue is full
        (13.5, "BLE.failing = None; radio.handler(2, (64, 0, b''))"),
        (14.5, "radio.handler(1, (65, 0, b''))"),  # who does not subscribe
    )
    outcome = scenario(16, *steps, board="esp32", settings={"bluetooth": True}, setup=RADIO)
    notes, beats = outcome.notes, outcome.session.beats
    assert notes["services"] == [[0x180D, [[0x2A37, 0x10], [0x2A38, 0x02]]]]
    assert notes["written"] == [[19, "01"]]
    assert (
        notes["advertised"] == ["020106" + "03030d18" + "03194103" + "0709" + b"embecg".hex()] * 2
    )
    assert (notes["active"], outcome.faults) == (False, [])
    assert not notes["library_first"]

    intervals, rates, contacts = [], [], []
    for time, handle, text in notes["notified"]:
        flags, rate, *rr = struct.unpack(f"<BB{len(text) // 4 - 1}H", bytes.fromhex(text))
        assert (handle, flags & ~0b10) == (16, 0b100 | (0b10000 if rr else 0))
        assert time < 13.5
        intervals += rr
        rates.append(rate)
        contacts.append(flags >> 1 & 1)
    sent = beats["rr_ms"][np.isfinite(beats["rr_ms"])]
    assert len(sent) >= 7
    assert intervals == np.rint(sent * 1.024).tolist()
    assert (contacts[6], contacts[-1], rates[-1]) == (1, 0, 0)
    assert rates[6] == pytest.approx(72, abs=3)


def test_a_notification_holds_the_newest_nine_intervals():
    step = """
from embecg_board.heart_rate import HeartRateService
service = HeartRateService()
radio.subscribed = True
for second in range(54, 66):
    service.add_interval(1000 * second)
service.notify(300, True)
"""
    (notified,) = scenario(0.6, (0, step), setup=RADIO).notes["notified"]
    newest = [1024 * second for second in range(57, 64)] + [0xFFFF] * 2
    assert bytes.fromhex(notified[2]) == struct.pack("<BB9H", 0x16, 255, *newest)
