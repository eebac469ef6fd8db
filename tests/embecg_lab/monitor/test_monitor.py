"""The monitor as a process, on virtual boards."""

import http.client
import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest

from boards import Pty, needs_micropython
from browsers import chromium, watched_page
from embecg_lab.board import read_log
from embecg_lab.cli import main
from embecg_lab.link.events import Finding, Gap, Hello, Samples, Status
from embecg_lab.monitor.display import Display
from embecg_lab.monitor.feed import Feed
from embecg_lab.monitor.tape import Tape
from embecg_lab.records import read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_lab.virtual.bench import Bench, generated_signal
from embecg_lab.virtual.hosted import HostedBoard
from embecg_ref.generator import generate

FS = 250
# A board whose electrode is off from the start.
LOOSE = """
from embecg_lab.virtual import boot
world = boot.create_world()
world.chip.inject("electrode_off", world.now)
boot.run_main(world)
"""
CRASHED = """
import time
with open(1, "wb") as output:
    while True:
        output.write(b"MemoryError: none left\\r\\n")
        output.flush()
        time.sleep(0.1)
"""


@contextmanager
def monitor(port, folder):
    command = [sys.executable, "-m", "embecg_lab", "monitor", "--port", str(port)]
    with subprocess.Popen(
        [*command, "--out-dir", str(folder)], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process, process.stdout.readline().split()[0]
        finally:
            process.terminate()


@contextmanager
def plugged_in(socket, **options):
    bench = Bench(generated_signal(FS, 300), {"fs": FS})
    with HostedBoard(bench, real_time=True, **options) as board, Pty(board) as device:
        socket.symlink_to(device.name)
        yield
        socket.unlink()


def ask(url, method, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request(method, path, headers=headers)
    return connection.getresponse()


def messages(stream):
    for line in stream:
        yield from json.loads(line[5:]) if line.startswith(b"data:") else ()


@needs_micropython
def test_the_page_follows_a_board_through_unplugging_and_records_it(tmp_path):
    socket = tmp_path / "tty"
    with chromium() as browser, monitor(socket, tmp_path / "out") as (process, url):
        page, errors, requests = watched_page(browser)
        page.goto(url)
        page.wait_for_selector("#banner:has-text('cannot open')")
        assert page.is_disabled("#record")

        with plugged_in(socket):
            page.click("#record")
            page.wait_for_selector("#record:text-matches('Stop 0:(0[5-9]|[1-5])')")
            shown = shown_once(page, "parseInt(shown.QT) && +shown.rate && shown.green > 300")
            assert 55 < int(shown["rate"]) < 90
            assert 300 < int(shown["QT"].split()[0]) < 460
            assert (shown["Electrodes"], shown["Samples lost on the board"]) == ("on", "0")
            assert re.fullmatch(r"\d+\.\d %", shown["Load"])
        page.wait_for_selector("#banner:has-text('Waiting for the board')")
        assert page.text_content("#heart-rate") == "\N{EN DASH}"

        with plugged_in(socket, script=LOOSE):
            page.wait_for_function("() => past.head > 3 * past.fs && state.status?.lead_off")
            shown = shown_once(page, "shown.banner === 'Electrode off: IN2P' && !shown.green")
            assert shown["Electrodes"] == "off"
            page.click("#record")
            page.wait_for_selector("#saved:has-text('saved')")

        with plugged_in(socket, script=CRASHED):
            page.wait_for_selector("#banner:has-text('MemoryError: none left')")
        assert errors == []
        assert all(request.startswith(url) for request in requests)

        process.send_signal(signal.SIGINT)
        assert "the board says: MemoryError: none left" in process.stdout.read()
        assert process.wait() == 0
        page.wait_for_selector("#banner:has-text('The monitor has stopped')")
    before, after = map(read_record, sorted(tmp_path.glob("out/*.hea"), key=lambda one: one.stem))
    assert np.isfinite(before.millivolts).sum() >= 5 * FS
    assert np.isnan(after.millivolts).mean() > 0.9


def shown_once(page, condition):
    """All that the page shows at one moment: it blanks its figures whenever the board is late."""
    found = page.wait_for_function(
        """() => {
            const { width, height } = byId("sweep");
            const { data } = byId("sweep").getContext("2d").getImageData(0, 0, width, height);
            const shown = { rate: byId("heart-rate").textContent, green: 0 };
            shown.banner = byId("banner").textContent;
            for (let i = 0; i < data.length; i += 4)
                shown.green += data[i + 1] > 200 && data[i] < 120;
            for (const term of document.querySelectorAll("dt"))
                shown[term.textContent] = term.nextSibling.textContent;
            return CONDITION && shown;
        }""".replace("CONDITION", condition),
        polling=250,
    )
    return found.json_value()


@needs_micropython
def test_only_its_own_page_is_served_and_ending_it_saves_the_recording(tmp_path):
    with monitor("sim", tmp_path) as (process, url):
        port = urlsplit(url).port
        assert url == f"http://127.0.0.1:{port}/"
        for headers in ({"Host": f"ecg.example:{port}"}, {"Origin": "http://ecg.example"}):
            for method, path in (("GET", "/"), ("GET", "/events"), ("POST", "/record/start")):
                assert ask(url, method, path, **headers).status == 403
        assert ask(url, "GET", "/", Host=f"localhost:{port}").status == 200
        assert ask(url, "GET", "/record/start").status == 404
        assert ask(url, "GET", "/server.py").status == 404

        recording = (one for one in messages(ask(url, "GET", "/events")) if "state" in one)
        assert next(recording)["state"] == "stopped"
        assert ask(url, "POST", "/record/start", Origin=url[:-1]).status == 204
        next(one for one in recording if one["seconds"] >= 2)
        process.terminate()
        assert process.wait() == 0
        assert "saved" in process.stdout.read()
    (header,) = tmp_path.glob("*.hea")
    assert len(read_record(header).millivolts) >= 2 * 500


@pytest.mark.long
def test_a_recording_from_the_emulated_pico_can_be_checked_bit_for_bit(rp2040_image, tmp_path):
    with monitor("rp2040-sim", tmp_path) as (process, url):
        said = messages(ask(url, "GET", "/events"))
        next(one for one in said if one["kind"] == "status")
        ask(url, "POST", "/record/start")
        next(one for one in said if one["kind"] == "hello")  # the board has begun afresh
        next(one for one in said if one["kind"] == "beat")
        process.terminate()
        assert process.wait() == 0
    (log,) = tmp_path.glob("*.ecglog")
    assert read_log(log).hello.from_start
    assert main(["conform", str(log)]) == 0


def test_the_trace_is_filtered_and_in_step_with_the_boards_clock():
    feed, ecg = Feed(), generate(8, FS)
    counts = np.column_stack([from_millivolts(ecg.millivolts + 100, FS).counts] * 2)
    display = Display(feed)
    display.show(Hello(FS, 2, (6, 6), Settings(), (), True, True, {}))
    for start in range(0, len(counts), 25):
        lost = 500 <= start < 600
        block = Samples(start, counts[start : start + 25], 0)
        display.show(Gap(start, start + 25, "link") if lost else block)
    display.show(Status(len(counts), 7, 0, 0, 0, 0, 1, 70, 120))

    _, *said, status = map(json.loads, next(feed.follow()))
    microvolts = {one["start"] + i: uv for one in said for i, uv in enumerate(one.get("uv", ()))}
    r = ecg.r[-3]
    peak = max(range(r - 50, r + 50), key=microvolts.get)
    assert (peak, microvolts[peak] / 1000) == pytest.approx((r, ecg.millivolts[r]), abs=0.3)
    assert (status["lost"], status["lost_on_link"], status["load"]) == (7, 100, 120)


def test_the_gravest_rhythm_is_named_first():
    feed = Feed()
    display = Display(feed)
    display.show(
        Hello(FS, 2, (6, 6), Settings(modules=({"method": "rhythm"},)), (), True, True, {})
    )
    display.show(Finding("ventricular-run", 100, 100, 3, 90))
    display.show(Finding("couplet", 500, 601, 2, 150))
    display.show(Status(2500, 0, 0, 0, 0, 0, 1, 170, 120, rhythm=1 << 2 | 1 << 8))
    hello, event, status = map(json.loads, next(feed.follow()))
    assert (hello["has_rhythm"], event["name"]) == (True, "couplet")
    assert status["going_on"] == ["ventricular tachycardia", "tachycardia"]


def test_a_late_page_gets_the_state_and_a_bounded_past():
    feed = Feed()
    feed.publish("hello", fs=FS)
    for start in range(5000):
        feed.publish("samples", start=start)
    hello, *rest = map(json.loads, next(feed.follow()))
    assert (hello["kind"], rest[-1]["start"]) == ("hello", 4999)
    assert len(rest) < 1000


def test_a_folder_that_cannot_be_made_is_reported(tmp_path):
    (tmp_path / "file").touch()
    said = []
    assert not Tape(Feed(), tmp_path / "file" / "out", "wfdb", said.append).start()
    assert said[0].startswith("cannot record")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--port", "sim", "--play", "nowhere"], "nowhere"),
        (["--port", "sim", "--http-port", "70000"], "cannot serve"),
    ],
)
def test_bad_usage_gets_one_line(capsys, flags, cause):
    assert main(["monitor", *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
