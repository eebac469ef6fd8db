"""The unchanged main.py on the host's MicroPython, with stand-ins for the board's modules."""

import numpy as np
import pytest

from boards import misplacement, needs_micropython, scenario
from embecg import registry
from embecg.beats import GOOD_QUALITY
from embecg_board import link
from embecg_lab.conformance.agreement import first_beat_difference
from embecg_lab.link.events import Gap, Status, events_in
from embecg_lab.link.session import collect
from embecg_lab.virtual.bench import generated_signal

pytestmark = needs_micropython


def assert_accounted_for(outcome, host, slip=0):
    """Each sample is in its place or counted as lost, and the beats are the host's."""
    session = outcome.session
    assert outcome.notes["violations"] == []
    assert np.abs(misplacement(session)).max() <= slip
    counted = [gap for gap in session.gaps if gap.start < session.status.clock]
    assert session.status.lost == sum(gap.stop - gap.start for gap in counted)
    own, sent = host.run(session.signal(), session.hello.settings).beats, session.beats
    assert len(own["r"]) - 2 <= len(sent["r"])
    assert first_beat_difference({k: v[: len(sent["r"])] for k, v in own.items()}, sent) is None
    assert sent["r"][-1] > len(session.counts) - 2.2 * session.hello.fs
    return session


@pytest.mark.parametrize(
    ("board", "fs"), [("pico", 125), ("pico2", 1000), ("esp32-s3", 250), ("esp32-c3", 500)]
)
def test_every_sample_of_both_channels_arrives(micropython, board, fs):
    outcome = scenario(6.5, board=board, fs=fs, setup="world.ticks_origin = (1 << 30) - 3_000_000")
    session = assert_accounted_for(outcome, micropython)
    assert (session.lost, session.dropped_frames, outcome.faults) == (0, 0, [])
    assert len(session.counts) > 4.9 * fs
    played = generated_signal(fs, 7.5).counts
    assert np.array_equal(session.counts[:, 1], played[session.counts[:, 0]])
    assert (outcome.notes["irq"], outcome.notes["watchdog_us"]) in [(False, 0), (False, 6048e8)]


def test_methods_and_modules_are_chosen_by_the_settings(micropython):
    modules = [name for name, _ in registry.methods("module")]
    detector = {"method": registry.methods("detector")[-1][0]}
    settings = {"detector": detector, "notch": "none", "modules": modules, "gain": 12, "mains": 60}
    outcome = scenario(7, settings=settings, setup="chip._gain = 12")
    hello = assert_accounted_for(outcome, micropython).hello
    assert (hello.settings.detector, hello.settings.notch, hello.gains) == (
        detector,
        "none",
        (12, 12),
    )
    assert hello.fields == hello.settings.pipeline(250).beats.fields


def test_an_event_is_sent_while_it_lasts():
    modules = [{"method": "rhythm", "tachycardia": 60}]
    session = scenario(15, fs=125, settings={"modules": modules}).session
    (event,) = session.events
    assert (event.kind, event.heart_rate) == ("tachycardia", 72)
    trusted = session.beats["r"][session.beats["quality"] >= GOOD_QUALITY]
    assert (event.start, event.stop) == (trusted[0], len(session.counts))
    assert session.status.going_on == ["tachycardia"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fs": 300}, "embecg.json: fs must be one of"),
        ({"detector": "best"}, "no detector is called best"),
        ({"pins": {"mosi": 33}}, "embecg.json: this board has no pin 33 for mosi"),
        ({"respiration": True}, "respiration needs an ADS1292R"),
    ],
)
def test_wrong_settings_are_named_and_ctrl_c_still_works(settings, message):
    outcome = scenario(4, settings=settings, chip={"part": "ADS1292"})
    assert len(outcome.faults) >= 2
    assert all(message in fault for fault in outcome.faults)
    assert outcome.notes["end"] == "KeyboardInterrupt"


def test_a_wrong_answer_in_the_self_test_stops_the_board_measuring():
    setup = "from embecg import Pipeline\nPipeline.flush = lambda self: None"
    outcome = scenario(3, setup=setup)
    assert "self-test failed" in outcome.faults[0]
    assert outcome.sessions == []


def test_a_chip_that_is_connected_late_is_found():
    outcome = scenario(5, (2, "chip.repair('miso_low')"), setup="inject('miso_low')")
    assert "no ADS1292 found" in outcome.faults[0]
    assert len(outcome.session.counts) > 250
    assert outcome.session.faults == []


@pytest.mark.parametrize(("ms", "lost"), [(300, 0), (1500, 120)])
def test_the_ring_rides_out_a_stall_or_counts_what_overflows(micropython, ms, lost):
    session = assert_accounted_for(scenario(9, (3, f"stall({ms})")), micropython)
    assert lost <= session.lost <= lost * 1.25


@pytest.mark.parametrize("board", ["pico", "esp32"])
@pytest.mark.parametrize("clock_error", [-0.015, 0.015])
def test_300_ms_without_interrupts_is_a_gap_of_the_right_length(micropython, board, clock_error):
    step, chip = (3, "stall(300, masked=True)"), {"clock_error": clock_error}
    session = assert_accounted_for(scenario(8, step, board=board, fs=500, chip=chip), micropython)
    assert len(session.gaps) == 1
    assert 146 <= session.lost <= 153


@pytest.mark.parametrize("clock_error", [-0.015, 0.015])
def test_late_and_merged_soft_interrupts_never_misplace_a_sample(micropython, clock_error):
    setup = """
import random
random.seed(1)
def latency():
    luck = random.random()
    return random.random() * (100 if luck < 0.7 else 1500 if luck < 0.97 else 30000)
"""
    step, chip = (1.7, "world.latency_us = latency"), {"clock_error": clock_error}
    outcome = scenario(12, step, board="esp32", fs=500, chip=chip, setup=setup)
    session = outcome.session
    assert len(session.gaps) > 50
    assert not misplacement(session).any()
    received = np.isfinite(session.millivolts(2))
    played = generated_signal(500, 13).counts[session.counts[received, 0]]
    assert np.array_equal(session.counts[received, 1], played)  # so none is torn
    own = micropython.run(session.signal(), session.hello.settings).beats
    count = len(session.beats["r"])
    assert first_beat_difference({k: v[:count] for k, v in own.items()}, session.beats) is None


def test_a_stale_byte_costs_one_sample(micropython):
    session = assert_accounted_for(scenario(6, (3, "inject('stale_byte')")), micropython)
    assert (session.lost, session.status.bad_frames, session.status.restarts) == (1, 1, 0)


@pytest.mark.parametrize("fault", ["rdatac_lost", "brown_out"])
def test_a_chip_that_stops_is_restarted(micropython, fault):
    outcome = scenario(8, (3, f"inject({fault!r})"))
    session = assert_accounted_for(outcome, micropython, slip=1)
    assert (len(session.gaps), session.status.restarts) == (1, 1)
    assert session.lost < 0.6 * 250


@pytest.mark.parametrize(
    ("fault", "message"), [("drdy_cut", "DRDY never falls"), ("pwdn_low", "PWDN is high")]
)
def test_a_wire_that_comes_off_is_named_until_it_is_back(micropython, fault, message):
    outcome = scenario(11, (2, f"inject({fault!r})"), (5, f"chip.repair({fault!r})"))
    session = assert_accounted_for(outcome, micropython, slip=1)
    assert message in session.faults[0]
    assert 3 * 250 <= session.lost <= 4.5 * 250


@pytest.mark.parametrize(
    ("fault", "problem", "kind"),
    [("electrode_off", "electrode off: IN2P", "gap"), ("offset", "at its rail", "railed")],
)
def test_lead_off_and_saturation_suspend_detection(micropython, fault, problem, kind):
    outcome = scenario(14.5, (5.5, f"inject({fault!r})"), (8.5, f"chip.repair({fault!r})"))
    session = outcome.session
    statuses = [event for event in outcome.events if isinstance(event, Status)]
    assert problem in statuses[5].problem
    assert [statuses[i].present for i in (3, 5, -1)] == [1, 0, 1]
    assert statuses[-1].problem is None
    railed = np.flatnonzero(session.counts[:, 1] == 2**23 - 1)
    assert len(railed) == pytest.approx(750, abs=30)
    r = session.beats["r"]
    assert not np.any((r >= railed[0]) & (r <= railed[-1]))
    assert np.sum(r > railed[-1]) >= 4
    assert any(span.kind == kind and span.start <= railed[0] for span in session.spans)
    assert session.lost == 0
    own = micropython.run(session.signal(), session.hello.settings).beats
    assert first_beat_difference({k: v[: len(r)] for k, v in own.items()}, session.beats) is None


@pytest.mark.parametrize(
    ("settings", "stray", "real"),
    [
        *(({}, bit, 0b0100) for bit in (0b00001, 0b00010, 0b10000)),
        ({"channel": 1}, 0b11100, 0b0001),
        ({"lead_off": False}, 0b11111, 0),
    ],
)
def test_only_the_analysed_channels_electrodes_make_a_gap(settings, stray, real):
    steps = (5, "inject('electrode_off')"), (5.5, "chip.repair('electrode_off')")
    outcome = scenario(6, *steps, settings=settings, chip={"stray_lead_off": stray})
    sent = link.Decoder().feed(outcome.stream)  # as the board sent them, before the host's own mask
    assert {payload[4] for kind, _, payload in sent if kind == link.SAMPLES} == {0, real}
    session = outcome.session
    railed = np.flatnonzero(session.counts[:, 1] == 2**23 - 1)
    assert session.signal().gaps == (((railed[0], railed[-1] + 1),) if real else ())
    assert session.hello.channel == 1 or len(session.beats["r"]) >= 3  # channel 1 only counts


def test_a_c3_without_a_usb_host_sends_on_its_uart():
    session = scenario(4, board="esp32-c3", setup="port.on_usb = False").session
    assert (session.lost, session.dropped_frames) == (0, 0)
    assert len(session.counts) > 2.4 * 250


@pytest.mark.parametrize("board", ["pico", "esp32-c3"])
def test_a_host_that_stops_reading_never_stalls_sampling(board):
    steps = (2, "port.host_reads = False"), (9, "port.host_reads = True")
    session = scenario(12, *steps, board=board).session
    assert session.status.lost == 0
    assert [gap.cause for gap in session.gaps] == ["link"]
    assert session.dropped_frames > 30
    assert not misplacement(session).any()


def test_a_corrupted_link_loses_only_the_frames_that_were_hit():
    outcome = scenario(8)
    whole, stream = outcome.session, bytearray(outcome.stream)
    for at in range(1500, len(stream) - 1500, 2000):
        stream[at : at + 3] = b"\xec\x47\x01\x01junk"
    (session,) = collect(events_in([bytes(stream)]))
    assert {gap.cause for gap in session.gaps} == {"link"}
    assert session.lost <= 26 * len(range(1500, len(stream) - 1500, 2000))
    kept = np.isfinite(session.millivolts(2))
    assert np.array_equal(session.counts[kept], whole.counts[kept])


@pytest.mark.parametrize(("baud", "fs", "fits"), [(115200, 1000, True), (19200, 500, False)])
def test_a_uart_carries_the_samples_or_says_that_it_leaves_them_out(baud, fs, fits):
    modules = [name for name, _ in registry.methods("module")]
    settings = {"link": {"uart": 0, "tx": 0, "rx": 1, "baud": baud}, "modules": modules}
    session = scenario(8, fs=fs, settings=settings).session
    assert session.hello.has_samples is fits
    assert (len(session.counts) > 6.5 * fs) is fits
    assert (session.dropped_frames, session.status.lost) == (0, 0)
    assert len(session.beats["r"]) >= 6


def test_the_host_can_ask_for_a_new_session():
    outcome = scenario(5, (3, r"port.received = b'#re#rest\x02#restart\r\x04'"))
    first, second = outcome.sessions
    assert second.hello.from_start
    assert second.counts[0, 0] > first.counts[-1, 0]
    assert not any(isinstance(event, Gap) for event in outcome.events)
    assert outcome.notes["violations"] == []


@pytest.mark.parametrize(("on", "end"), [(True, "WatchdogReset"), (False, "KeyboardInterrupt")])
def test_the_watchdog_ends_a_hang(on, end):
    outcome = scenario(23, (2, "stall(20_000, masked=True)"), settings={"watchdog": on}, fs=125)
    assert outcome.notes["end"] == end
    assert not misplacement(outcome.session).any()


# The stand-ins allocate, so the heap is locked only outside them.
HEAP_LOCK = """
import micropython
locking = inside = False
def unlocked(method):
    def call(self, argument):
        global inside
        if inside:
            return method(self, argument)
        if locking:
            micropython.heap_unlock()
        inside = True
        result = method(self, argument)
        inside = False
        if locking:
            micropython.heap_lock()
        return result
    return call
standin.World._ticks = unlocked(standin.World._ticks)
standin.World._sleep_ms = unlocked(standin.World._sleep_ms)
standin.Port.write = unlocked(standin.Port.write)
os.mkdir("card")
"""


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_streaming_allocates_nothing(board):
    steps = (
        (1.5, "locking = True"),
        (5, "stall(300, True)"),
        (6, "inject('electrode_off')"),
        (6.5, "chip.repair('electrode_off')"),
    )
    settings = {"log": "card", "modules": [name for name, _ in registry.methods("module")]}
    outcome = scenario(12, *steps, board=board, settings=settings, setup=HEAP_LOCK)
    assert outcome.faults == []
    assert len(outcome.session.beats["r"]) >= 8
