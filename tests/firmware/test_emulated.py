"""The shipped files on the emulated RP2040, with the simulated chip on its SPI bus."""

import hashlib
import json
import re
from unittest import mock

import numpy as np
import pytest

from benchmarks.firmware_load import (
    ALL_MODULES,
    DEFAULT_MODULES,
    like_an_esp32,
    lockable_board,
    measure,
)
from boards import Pty, counting_bench, misplacement
from embecg_board import link, settings
from embecg_lab.board import read_log
from embecg_lab.board.check import check_recording
from embecg_lab.board.connection import frames, listen
from embecg_lab.board.flash import flash
from embecg_lab.cli import main
from embecg_lab.conformance import conform
from embecg_lab.errors import InputError
from embecg_lab.link.events import Fault, Hello, Reader, Samples, Status, events_in
from embecg_lab.link.repl import Repl
from embecg_lab.link.session import collect
from embecg_lab.targets import open_target
from embecg_lab.targets.emulator import IMAGE_VARIABLE, create_device
from embecg_lab.toolchain.c.compiler import zig
from embecg_lab.toolchain.mpy import board_files
from embecg_lab.virtual.bench import Bench, generated_signal, recorded_signal
from embecg_lab.virtual.emulated import EmulatedBoard

pytestmark = pytest.mark.usefixtures("rp2040_image")


def run_for(board, seconds):
    end, stream = board.seconds() + seconds, b""
    while board.seconds() < end:
        stream += board.read()
    return stream


def test_usb_that_is_not_read_a_stale_byte_and_ctrl_c():
    """On one board, because booting is the costly part."""
    board = EmulatedBoard(counting_bench(generated_signal(1000, 20)))
    stream = b""
    while not any(isinstance(event, Samples) for event in events_in([stream])):
        assert board.seconds() < 5
        stream += run_for(board, 0.1)

    usb, held = board.device.mcu.usb_ctrl, []
    usb._indicate_buffer_ready = lambda *transfer: held.append(transfer)
    stream += run_for(board, 1.3)  # longer than the ring of samples lasts
    del usb._indicate_buffer_ready
    for transfer in held:
        usb._indicate_buffer_ready(*transfer)
    board.chip.inject("stale_byte", 0)
    stream += run_for(board, 0.8)
    (session,) = collect(events_in([stream]))
    assert session.dropped_frames > 0
    assert 0 < session.status.load < 200
    assert (session.status.lost, session.status.bad_frames) == (1, 1)
    assert not misplacement(session).any()

    board.write(b"\x03")
    assert run_for(board, 0.2).endswith(b">>> ")
    assert run_for(board, 6) == b""  # the watchdog has let go
    board.write(b"6 * 7\r")
    assert b"42" in run_for(board, 0.1)
    assert board.chip.violations == []


def test_files_are_verified_and_a_wrong_or_unflashed_board_is_refused():
    with Pty(EmulatedBoard(Bench(generated_signal(500, 2)), files={})) as pty:
        with pytest.raises(InputError, match="Pico with RP2040: use --board pico"):
            flash(pty.name, "esp32")
        with Repl(pty.name) as repl:
            content = bytes(range(256)) * 13
            repl.write("file", content)
            assert repl.differing({"file": content, "none": b""}) == ["none"]
            assert repl.differing({"file": content[1:]}) == ["file"]
        with pytest.raises(InputError, match=r"lacks this version .* run embecg flash"):
            open_target(f"serial:{pty.name}")


def measured(fs, modules, kernels=None):
    board = lockable_board(Bench(generated_signal(fs, 20), {"modules": modules}), kernels)
    load = measure(board)
    print(fs, modules, kernels, load)
    board.write(link.RESTART)  # which does allocate: so the lock was on
    assert b"MemoryError" in run_for(board, 1)
    assert board.chip.violations == []
    return load


@pytest.mark.long
@pytest.mark.skipif(not zig(), reason="needs embecg[native]")
@pytest.mark.parametrize(("modules", "least"), [(DEFAULT_MODULES, 100_000), (ALL_MODULES, 80_000)])
def test_it_keeps_up_without_allocating_and_leaves_heap_free(modules, least):
    load = measured(500, modules)
    assert (load.lost, load.beats >= 4, load.cpu_percent <= 10) == (0, True, True)
    assert load.free_bytes >= least


@pytest.mark.long
@pytest.mark.parametrize(("fs", "kernels"), [(1000, None), (500, "viper")])
def test_so_does_every_module_at_the_highest_rate_and_as_viper(whole, fs, kernels):
    if not whole:
        pytest.skip("takes minutes: give --whole")
    load = measured(fs, ALL_MODULES, kernels)
    assert (load.lost, load.beats >= 4, load.cpu_percent <= fs / 50) == (0, True, True)


@pytest.fixture
def pico_w(monkeypatch, rp2040_image):
    image = next(rp2040_image.parent.glob("RPI_PICO_W-*.uf2"), None)
    if image is None:
        pytest.skip("needs a Pico W image beside the Pico's")
    monkeypatch.setenv(IMAGE_VARIABLE, str(image))


@pytest.mark.long
@pytest.mark.skipif(not zig(), reason="needs embecg[native]")
@pytest.mark.usefixtures("pico_w")
def test_a_pico_w_has_room_for_every_module():
    chosen = {"modules": ALL_MODULES, "bluetooth": False}  # the emulator has no radio to start
    board = EmulatedBoard(Bench(generated_signal(500, 2), chosen))
    hello = next(event for event in listen(board) if isinstance(event, Hello | Fault))
    print(hello.facts["free"], "bytes free")
    assert (hello.facts["board"], hello.facts["free"] >= 45_000) == ("pico-w", True)


@pytest.mark.long
def test_the_compact_build_with_soft_interrupts_and_a_small_heap(data, whole, tmp_path):
    samples, restarts = (5000, 5) if whole else (1000, 0)
    played = recorded_signal(str(data / "mitdb" / "208"), 250).head(60)
    board = like_an_esp32(
        counting_bench(played, settings=settings.pipeline_options(settings.defaults("esp32")))
    )
    logs, reader = [], Reader()
    for frame in frames(board):
        for event in reader.take(frame):
            assert not isinstance(event, Fault), event
            if isinstance(event, Hello):
                print(event.facts["free"], "bytes free")
                logs.append(b"")
                asked = False
            elif isinstance(event, Status):
                print(f"{event.load / 10} % load", end=", ")
            elif isinstance(event, Samples) and not asked and (logs[1:] or event.stop >= samples):
                board.write(link.RESTART)
                asked = True
        logs[-1] += link.framed(*frame)
        if len(logs) > restarts and asked:
            break
    (tmp_path / "a.ecglog").write_bytes(logs[0])
    session = read_log(tmp_path / "a.ecglog")
    assert (session.lost, session.dropped_frames, len(session.counts) >= samples) == (0, 0, True)
    assert not misplacement(session).any()
    with open_target("cpython") as host:
        check = check_recording(tmp_path / "a.ecglog", host)
    print(check)
    assert (check.failure, check.checked, check.beats >= samples // 200) == (
        None,
        check.samples,
        True,
    )
    assert board.chip.violations == []


def flashed(capsys, own, fault=None):
    """The status, output and complaints of `flash`, on a board that has the firmware already."""
    files = board_files("pico") | {"embecg.json": b'{"fs": 250}'} | own
    digests = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
    board = EmulatedBoard(Bench(generated_signal(250, 10)), files)
    if fault:
        board.chip.inject(fault, 0)
    # To hash them on the emulator takes half a minute, and other tests do it.
    known = mock.patch.object(Repl, "digests", lambda _, paths: {p: digests.get(p) for p in paths})
    with Pty(board) as pty, known:
        status = main(["flash", "--port", pty.name])
    printed = capsys.readouterr()
    print(*printed, sep="")
    return status, *printed


@pytest.mark.long
def test_flash_names_a_missing_chip(capsys):
    status, out, complaints = flashed(capsys, {}, "miso_low")
    assert (status, "cannot be judged until the chip works" in out) == (0, True)
    (line,) = complaints.splitlines()
    assert "no ADS1292 found, its ID reads 00, 00, 00: check power" in line


@pytest.mark.long
@pytest.mark.usefixtures("pico_w")
def test_flash_names_the_missing_radio_of_a_pico_w_whose_link_is_elsewhere(capsys):
    own = {"embecg.json": '{"fs": 125, "link": null}'.encode("utf-16")}
    status, out, complaints = flashed(capsys, own)
    assert (status, "Pico W with RP2040" in out, "0 samples lost" in out) == (0, True, True)
    assert "the board says: [CYW43] Failed to start" in complaints
    assert "Bluetooth is off: OSError(22,); install the MicroPython made for" in complaints


@pytest.mark.long
@pytest.mark.parametrize("taken", [160_000, 205_000])
def test_flash_names_a_heap_that_is_too_small(capsys, taken):
    """Too small for the methods, and too small even to send a frame that says so."""
    status, out, complaints = flashed(capsys, {"boot.py": b"mine = bytearray(%d)" % taken})
    assert (status, "self-test passed" in out) == (1, False)
    cause = "allocation failed|MemoryError"  # with no room at all, the error has no message
    assert re.search(f'the heap is too small .*({cause}).*fewer "modules"', complaints)


def test_what_is_not_an_rp2040_image_is_refused(monkeypatch, tmp_path):
    (tmp_path / "image.uf2").write_bytes(bytes(32) + b"Raspberry Pi Pico2 with RP2350")
    monkeypatch.setenv(IMAGE_VARIABLE, str(tmp_path / "image.uf2"))
    with pytest.raises(InputError, match="for a Pico or a Pico W"):
        create_device({})


@pytest.mark.long
def test_from_a_bare_pico_to_a_recording(data, tmp_path, capsys):
    played = recorded_signal(str(data / "mitdb" / "208"), 500)
    own = {"main.py": b"mine = 1", "notes.txt": b"notes", "embecg.json": b'{"mains": 60}'}
    board = EmulatedBoard(counting_bench(played), files=own)
    with Pty(board) as pty:
        assert main(["flash", "--board", "pico", "--port", pty.name]) == 0
        printed = capsys.readouterr()
        assert "ADS1292R found" in printed.out
        assert f"with {'compiled' if zig() else 'viper'} kernels" in printed.out
        assert re.search(r"\d+ kB of heap free, load \d+\.\d %, 0 samples lost", printed.out)
        assert ("electrodes on" in printed.out, printed.err) == (True, "")
        options = ["--seconds", "20", "--out-dir", str(tmp_path), "--name", "a", "--json"]
        assert main(["record", "--port", pty.name, *options]) == 0
        (result,) = json.loads(capsys.readouterr().out)["recordings"]
        assert (result["samples"], result["lost"], result["dropped_frames"]) == (10_000, 0, 0)
        session = read_log(tmp_path / "a.ecglog")
        assert session.hello.settings.mains == 60
        assert not misplacement(session).any()
        assert np.array_equal(session.counts[:, 1], played.counts[session.counts[:, 0]])
        with open_target("cpython") as host:
            check = check_recording(tmp_path / "a", host)
        print(check)
        assert (check.failure, check.checked) == (None, check.samples)
        assert check.beats >= 25

        with open_target(f"serial:{pty.name}") as target:  # which interrupts the firmware
            assert target.kernels == ("c" if zig() else "viper")
            assert conform(played.head(3), target).failure is None
            kept = target._repl.evaluate(
                "[open(name).read() for name in ('main.py.bak', 'notes.txt')]"
            )
        assert kept == ["mine = 1", "notes"]
    assert board.chip.violations == []
