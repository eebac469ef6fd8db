"""How long the report of a day at 250 Hz takes to open and to zoom. Needs Linux and chromium.

python benchmarks/report_open.py [--hours 24] [--page FILE]

Exits with 1 if opening takes 5 s, or a view of one beat lacks a sample.
"""

import argparse
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from long_record import FS, make, peak_mb
from playwright.sync_api import Browser, sync_playwright

MOST_SECONDS = 5
OPENINGS = 3
VIEWS = {
    "whole_record": "() => view.show(0, Infinity)",
    "one_hour": "() => view.centre(0.4 * TRACE.seconds, 3600)",
    "ten_seconds": "() => view.centre(0.8 * TRACE.seconds, 10)",
    "one_beat": "() => (showOneBeat(), view.painting)",
}
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
SAMPLES_IN_VIEW = """() => byId("paper").data.find(({ name }) => name === "ecg")
    .x.filter((x) => x >= view.from && x < view.to).length / view.span"""


def write_report(path: Path, hours: float) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        record, _ = make(Path(folder), "wfdb", hours)
        command = [sys.executable, "-m", "embecg_lab", "report", str(record), "--out", str(path)]
        with Path(folder, "log").open("w+") as log:
            process, megabytes = subprocess.Popen(command, stdout=log, stderr=log), 0.0
            while process.poll() is None:
                megabytes = max(megabytes, peak_mb(process.pid))
                time.sleep(0.05)
            if process.returncode:
                log.seek(0)
                sys.exit(f"report failed: {log.read()}")
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = used.ru_utime + used.ru_stime
    return {"writing_cpu_seconds": round(seconds), "writing_peak_mb": round(megabytes)}


def open_report(browser: Browser, path: Path) -> dict[str, float]:
    """From the request until the trace and the overview are painted and the controls work."""
    page = browser.new_page(viewport={"width": 1280, "height": 760})
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable")
    began = time.perf_counter()
    page.goto(path.absolute().as_uri(), timeout=120_000)
    page.wait_for_selector("body[data-ready]")
    page.evaluate(PAINTED)
    figures = {"open_seconds": round(time.perf_counter() - began, 2)}
    metrics = {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}
    figures["open_cpu_seconds"] = round(metrics["ProcessTime"], 2)  # of the page's process
    for name, script in VIEWS.items():
        began = time.perf_counter()
        page.evaluate(script)
        page.evaluate(PAINTED)
        figures[f"{name}_seconds"] = round(time.perf_counter() - began, 2)
    figures["one_beat_hz"] = round(page.evaluate(SAMPLES_IN_VIEW))
    page.close()
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument(
        "--page", type=Path, help="keep the report here; if it exists, only open it"
    )
    options = parser.parse_args()
    if not (chromium := shutil.which("chromium")):
        sys.exit("needs chromium on PATH")
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        path = options.page or Path(folder, "day.html")
        written = {} if path.exists() else write_report(path, options.hours)
        print(json.dumps({**written, "file_mb": round(path.stat().st_size / 1e6, 1)}), flush=True)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            for _ in range(OPENINGS):
                figures = open_report(browser, path)
                print(json.dumps(figures), flush=True)
                passed &= figures["open_seconds"] < MOST_SECONDS
                passed &= abs(figures["one_beat_hz"] - FS) <= 1
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
