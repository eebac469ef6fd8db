"""The shipped files on the emulated RP2040, with the simulated chip on its SPI bus."""

import json
from functools import cache

import numpy as np
import pytest

from benchmarks.firmware_load import ALL_MODULES, lockable_board, measure
from boards import Pty, counting_bench, misplacement
from embecg_board import link
from embecg_lab.board import read_log
from embecg_lab.board.check import check_recording
from embecg_lab.board.flash import flash
from embecg_lab.cli import main
from embecg_lab.conformance import conform
from embecg_lab.errors import InputError
from embecg_lab.link.events import Samples, events_in
from embecg_lab.link.repl import Repl
from embecg_lab.link.session import collect
from embecg_lab.targets import open_target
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


@cache
def measured(fs, modules):
    board = lockable_board(Bench(generated_signal(fs, 20), {"modules": modules}))
    load = measure(board)
    board.write(link.RESTART)  # which does allocate: so the lock was on
    assert b"MemoryError" in run_for(board, 1)
    assert board.chip.violations == []
    return load


@pytest.mark.long
@pytest.mark.parametrize(("fs", "modules"), [(500, ()), (500, ALL_MODULES), (1000, ALL_MODULES)])
def test_it_keeps_up_without_allocating(fs, modules):
    load = measured(fs, modules)
    assert load.lost == 0
    assert load.beats >= 4


@pytest.mark.long
@pytest.mark.parametrize("modules", [(), ALL_MODULES])
def test_it_takes_a_tenth_of_the_core_at_most(modules):
    assert measured(500, modules).cpu_percent <= 10


@pytest.mark.long
@pytest.mark.xfail(reason="the library's machine code takes too much of the heap", strict=True)
@pytest.mark.parametrize(("modules", "least"), [((), 100_000), (ALL_MODULES, 80_000)])
def test_it_leaves_heap_free(modules, least):
    assert measured(500, modules).free_bytes >= least


@pytest.mark.long
def test_from_a_bare_pico_to_a_recording(data, tmp_path, capsys, monkeypatch):
    for module in ("connection", "repl"):  # the emulator is far slower than a board
        monkeypatch.setattr(f"embecg_lab.board.{module}._PATIENCE_S", 900)
    played = recorded_signal(str(data / "mitdb" / "208"), 500)
    own = {"main.py": b"mine = 1", "notes.txt": b"notes", "embecg.json": b'{"mains": 60}'}
    board = EmulatedBoard(counting_bench(played), files=own)
    with Pty(board) as pty:
        assert main(["flash", "--board", "pico", "--port", pty.name]) == 0
        assert "ADS1292R found" in capsys.readouterr().out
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
            assert conform(played.head(3), target).failure is None
            kept = target._repl.evaluate(
                "[open(name).read() for name in ('main.py.bak', 'notes.txt')]"
            )
        assert kept == ["mine = 1", "notes"]
    assert board.chip.violations == []
