"""The log on a card, and the Bluetooth Heart Rate service."""

import struct

import numpy as np
import pytest

from boards import needs_micropython, scenario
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

RADIO = """
import sys
class BLE:
    def __init__(self):
        global radio
        radio = self
        notes.update({"advertised": [], "notified": [], "written": []})
    def active(self, on):
        notes["active"] = on
    def config(self, gap_name):
        pass
    def irq(self, handler):
        self.handler = handler
    def gatts_register_services(self, services):
        notes["services"] = services
        return ((16, 18),)
    def gatts_write(self, handle, value):
        notes["written"].append([handle, value.hex()])
    def gap_advertise(self, interval_us, payload):
        notes["advertised"].append(payload.hex())
    def gatts_notify(self, central, handle, value):
        if world.now > 13e6:
            raise OSError(128)
        notes["notified"].append([central, handle, bytes(value).hex()])
sys.modules["bluetooth"] = standin.Namespace(BLE=BLE, UUID=int)
"""


def saved(tmp_path, content):
    (tmp_path / "log.ecglog").write_bytes(content)
    return tmp_path / "log.ecglog"


def test_each_session_appends_to_a_new_log_that_equals_the_link(tmp_path, micropython):
    setup = "os.mkdir('card')\nwith open('card/00007.ecglog', 'w') as file: file.write('mine')"
    steps = [(1.5, r"port.received = b'#restart\r'")]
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
    outcome = scenario(9, (8.5, "pull_card()"), fs=1000, settings={"log": "/sd"}, setup=CARD)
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


def test_heart_rate_notifications_follow_the_specification():
    steps = (
        (1, "radio.handler(1, (64, 0, b''))"),
        (9, "inject('electrode_off')"),
        (14.5, "radio.handler(2, (64, 0, b''))"),
    )
    outcome = scenario(15, *steps, board="esp32", settings={"bluetooth": True}, setup=RADIO)
    notes, beats = outcome.notes, outcome.session.beats
    assert notes["services"] == [[0x180D, [[0x2A37, 0x10], [0x2A38, 0x02]]]]
    assert notes["written"] == [[18, "01"]]
    assert (
        notes["advertised"] == ["020106" + "03030d18" + "03194103" + "0709" + b"embecg".hex()] * 2
    )
    assert (notes["active"], outcome.faults) == (False, [])

    intervals, rates, contacts = [], [], []
    for central, handle, text in notes["notified"]:
        flags, rate, *rr = struct.unpack(f"<BB{len(text) // 4 - 1}H", bytes.fromhex(text))
        assert (central, handle, flags & ~0b10) == (64, 16, 0b100 | (0b10000 if rr else 0))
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
radio.handler(1, (1, 0, b''))
for second in range(54, 66):
    service.add_interval(1000 * second)
service.notify(300, True)
"""
    (notified,) = scenario(0.6, (0, step), setup=RADIO).notes["notified"]
    newest = [1024 * second for second in range(57, 64)] + [0xFFFF] * 2
    assert bytes.fromhex(notified[2]) == struct.pack("<BB9H", 0x16, 255, *newest)
