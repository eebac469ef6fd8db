"""embecg record, demo and the check of a recording, on the virtual board."""

import itertools
import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from boards import Pty, Tape, needs_micropython, scenario
from embecg_board import link
from embecg_lab.board import read_log
from embecg_lab.board.check import check_recording
from embecg_lab.board.connection import frames
from embecg_lab.board.recording import Recorder
from embecg_lab.cli import main
from embecg_lab.errors import InputError
from embecg_lab.link.port import SerialPort, Unplugged, find_port
from embecg_lab.records import Record, read_annotations, read_record, write_record
from embecg_lab.virtual.bench import Bench, generated_signal
from embecg_lab.virtual.hosted import HostedBoard


def record_tape(monkeypatch, folder, stream, *options, quiet=False):
    tape = Tape(stream, quiet)
    monkeypatch.setattr("embecg_lab.cli.record.open_chosen_port", lambda *_, **__: tape)
    return main(["record", "--out-dir", str(folder), "--name", "a", *options])


def rewritten(stream, change):
    frames = (change(*frame) for frame in link.Decoder().feed(stream))
    return b"".join(link.framed(*frame) for frame in frames if frame)


@pytest.fixture(scope="module")
def troubled(micropython):
    """12 s with a gap and an electrode off."""
    steps = (4, "stall(300, True)"), (7, "inject('electrode_off')"), (8, "chip._faults.clear()")
    return scenario(13, *steps)


def test_sim_plays_a_record_and_the_recording_conforms(tmp_path, capsys, excerpt):
    write_record(tmp_path / "played", [Record.from_signal("p", "II", excerpt.head(20), 6)])
    (tmp_path / "settings.json").write_text('{"fs": 250, "mains": 60}')
    options = ["--play", str(tmp_path / "played"), "--settings", str(tmp_path / "settings.json")]
    command = ["record", "--port", "sim", "--seconds", "6", "--out-dir", str(tmp_path), "--json"]
    assert main([*command, "--name", "a", *options]) == 0
    (result,) = json.loads(capsys.readouterr().out)["recordings"]
    assert (result["samples"], result["lost"], result["fs"]) == (1500, 0, 250)
    assert wfdb.rdrecord(tmp_path / "a").p_signal.shape == (1500, 2)
    assert len(wfdb.rdann(str(tmp_path / "a"), "atr").sample) == result["beats"] >= 9
    assert check_recording(tmp_path / "a").failure is None
    assert main([*command, "--name", "a"]) == 2
    assert "exists" in capsys.readouterr().err


@pytest.mark.parametrize(("kind", "name"), [("wfdb", "a.hea"), ("edf", "a.edf")])
def test_unplugging_in_a_frame_leaves_a_record_with_its_gaps(
    monkeypatch, tmp_path, capsys, troubled, kind, name
):
    assert record_tape(monkeypatch, tmp_path, troubled.stream[:-150], "--format", kind) == 1
    assert capsys.readouterr().err == "embecg: electrode off: IN2P\nembecg: tape was unplugged\n"
    stored, sent = read_record(tmp_path / name).signal(), troubled.session.signal()
    assert len(stored.counts) >= len(sent.counts) - 26
    assert stored.gaps == sent.gaps
    assert len(stored.gaps) == 2
    notes = read_annotations(tmp_path / name).notes
    assert {"gap", "end of gap", "lead-off", "end of lead-off"} <= set(notes)
    assert check_recording(tmp_path / name).failure is None


def test_the_check_catches_a_wrong_beat_a_missing_beat_and_a_changed_record(
    monkeypatch, tmp_path, troubled
):
    def failure(change):
        (tmp_path / "b.ecglog").write_bytes(rewritten(troubled.stream, change))
        return check_recording(tmp_path / "b.ecglog").failure

    def moved(kind, number, payload):
        return kind, number, bytes([payload[0] ^ (kind == link.BEAT)]) + payload[1:]

    assert "beat 0 at sample" in failure(moved)
    assert "0 beats, not" in failure(lambda kind, *rest: (99 if kind == link.BEAT else kind, *rest))

    record_tape(monkeypatch, tmp_path, troubled.stream)
    counts = np.fromfile(tmp_path / "a.dat", "<i4")
    counts[[200, 202]] += (1, -1)
    counts.tofile(tmp_path / "a.dat")
    assert "differs from the board's log in sample 100" in check_recording(tmp_path / "a").failure


def test_the_check_stops_where_the_link_lost_a_frame(tmp_path, troubled):
    log = tmp_path / "a.ecglog"
    log.write_bytes(rewritten(troubled.stream, lambda *frame: frame[1] != 70 and frame))
    check = check_recording(log)
    assert (check.failure, 0 < check.checked < check.samples) == (None, True)
    log.write_bytes(troubled.stream[3000:])
    with pytest.raises(InputError, match="lacks the first samples"):
        check_recording(log)


def test_a_reboot_starts_a_second_record_and_the_run_up_is_dropped(tmp_path, troubled):
    stream = troubled.stream[-6000:] + troubled.stream + troubled.stream[:6000]
    with Recorder(tmp_path / "a") as recorder:
        for frame in link.Decoder().feed(stream, last=True):
            recorder.add(frame)
    assert [one.path.name for one in recorder.recordings] == ["a.hea", "a-2.hea"]
    assert recorder.recordings[0].samples == len(troubled.session.counts)


@needs_micropython
def test_a_board_that_cannot_measure_says_why(monkeypatch, tmp_path, capsys):
    stream = scenario(8, setup="inject('miso_high')", settings={"bluetooth": True}).stream
    assert record_tape(monkeypatch, tmp_path, stream) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert re.search("is not measuring: Bluetooth is off.*; no ADS1292 found", last)
    assert list(tmp_path.iterdir()) == []


def test_a_traceback_is_shown_and_what_came_before_it_is_kept(
    monkeypatch, tmp_path, capsys, troubled
):
    crash = b"\0Traceback (most recent call last):\r\nMemoryError: \r\n>>> "
    assert record_tape(monkeypatch, tmp_path, troubled.stream[:4100] + crash, quiet=True) == 1
    assert capsys.readouterr().err.splitlines() == [
        "embecg: the board says: Traceback (most recent call last):",
        "embecg: the board says: MemoryError:",
        "embecg: tape is not running the firmware; it last said: MemoryError:",
    ]
    assert wfdb.rdrecord(tmp_path / "a").sig_len > 250


def test_silence_is_the_boards_and_not_a_stall_of_this_computer(troubled):
    tape = Tape(troubled.stream, quiet=True)
    hours = itertools.count(step=3600)
    tape.seconds = lambda: next(hours)
    received = []
    with pytest.raises(Unplugged, match="is silent"):
        received.extend(frames(tape))
    assert received == link.Decoder().feed(troubled.stream, last=True)


def wait_for_samples(log, is_running):
    while is_running() and not (log.exists() and log.stat().st_size > 6000):
        time.sleep(0.05)


def test_a_serial_device_that_vanishes_leaves_a_valid_record(tmp_path):
    with HostedBoard(Bench(generated_signal(250, 10))) as board, Pty(board) as pty:
        command = ["record", "--port", pty.name, "--out-dir", str(tmp_path), "--name", "a"]
        with ThreadPoolExecutor() as threads:
            status = threads.submit(main, command)
            wait_for_samples(tmp_path / "a.ecglog", lambda: not status.done())
            pty.unplug()
    assert status.result() == 1
    assert (
        wfdb.rdrecord(tmp_path / "a").sig_len == len(read_log(tmp_path / "a.ecglog").counts) > 300
    )


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_leaves_a_valid_record(tmp_path):
    program = "import signal, runpy; signal.signal(2, signal.default_int_handler); "
    command = [sys.executable, "-c", program + "runpy.run_module('embecg_lab', None, '__main__')"]
    options = ["record", "--port", "sim", "--out-dir", tmp_path, "--name", "a"]
    with subprocess.Popen([*command, *options]) as process:
        wait_for_samples(tmp_path / "a.ecglog", lambda: process.poll() is None)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert wfdb.rdrecord(tmp_path / "a").sig_len > 500


def test_ports_are_found_by_their_vendor(monkeypatch):
    ports = [SimpleNamespace(device="modem", vid=None)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    with pytest.raises(InputError, match="no board found"):
        find_port()
    ports.append(SimpleNamespace(device="pico", vid=0x2E8A))
    assert find_port() == "pico"
    ports.append(SimpleNamespace(device="esp", vid=0x10C4))
    with pytest.raises(InputError, match="choose from esp, pico"):
        find_port()


@pytest.mark.parametrize(("platform", "by_hand"), [("win32", True), ("linux", False)])
def test_a_cp210x_is_opened_and_closed_without_a_reset(monkeypatch, platform, by_hand):
    class Lines:
        """Notes DTR and RTS while the port is open. RTS without DTR resets an ESP32."""

        dtr, rts, is_open = True, True, False

        def __setattr__(self, name, value):
            vars(self)[name] = value
            if self.is_open:
                seen.append((self.dtr, self.rts))

        def open(self):
            self.is_open = True

        def close(self):
            self.is_open = False

    seen, ports = [], [SimpleNamespace(device="COM3", vid=0x10C4)]
    monkeypatch.setattr("serial.Serial", lambda *_, **__: Lines())
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    monkeypatch.setattr("embecg_lab.link.port.sys", SimpleNamespace(platform=platform))
    SerialPort("com3").close()
    assert seen == [(0, 0), (1, 0)] * by_hand + [(1, 1), (1, 0), (0, 0)]


@pytest.mark.parametrize("command", ["flash", "record --out-dir ."])
def test_a_missing_port_is_one_line(monkeypatch, tmp_path, capsys, command):
    monkeypatch.chdir(tmp_path)
    assert main([*command.split(), "--port", str(tmp_path / "none")]) == 2
    assert capsys.readouterr().err.startswith("embecg: cannot open")


@pytest.mark.parametrize(
    "target", [pytest.param("micropython", marks=needs_micropython), "cpython"]
)
def test_the_demo_runs_without_the_image(monkeypatch, tmp_path, capsys, target):
    monkeypatch.setattr("embecg_lab.cli.demo.local_image", lambda: None)
    if target == "cpython":
        for module in ("cli.demo", "virtual.hosted"):
            monkeypatch.setattr(f"embecg_lab.{module}.find_interpreter", lambda: None)
    assert main(["demo", "--out-dir", str(tmp_path), "--seconds", "5"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith(f"Target: {target},")
    assert "1250 samples received, 0 lost" in printed
    assert "Heart rate 72 a minute" in printed
    assert "\nPASS\n" in printed
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
