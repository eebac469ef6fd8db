"""Has the embecg at hand write its results, always from the same inputs."""

import http.client
import io
import json
import subprocess
import sys
import time
from contextlib import closing, redirect_stdout
from pathlib import Path

import numpy as np

from embecg_lab.cli import main
from embecg_lab.records import Record, write_record

FS = 125
# The methods are named, because the names of their stages are keys and their figures differ.
_METHODS = "--mains 50 --detector evidence --delineator contour"
JSON_COMMANDS = {
    "conform": f"conform {{release}}/rest.hea {_METHODS} --seconds 3",
    "conform --vectors": "conform --vectors {release}/vectors --target cpython",
    "evaluate": f"evaluate {{release}}/marked {_METHODS} --jobs 1",
    "evaluate --task waves": f"evaluate {{release}}/marked {_METHODS} --jobs 1 --task waves "
    "--annotator atr",
    "filter --compare": "filter {release}/marked/shape.hea --compare --method tracking --snr 10",
    "record": "record --port sim --seconds 3 --out-dir . --name new",
    "filter --design": "filter --design {release}/taps.txt --fs 125 --out-dir .",
    "demo": "demo --target micropython --seconds 3 --out-dir .",
    "bench": f"bench --target micropython --fs 250 --seconds 2 --no-bytecode {_METHODS}",
    "audit": f"audit --fs 125 --chosen-only --trace 0 --jobs 1 {_METHODS}",
}
_PAGE = ("/", "/monitor.css", "/monitor.js", "/sweep.js")
_EVENTS = {"link", "recording", "hello", "samples", "status", "beat"}


def embecg(command, **paths):
    """What a command that succeeds prints."""
    with redirect_stdout(io.StringIO()) as printed:
        status = main([word.format(**paths) for word in command.split()])
    assert status == 0, f"embecg {command}\n{printed.getvalue()}"
    return printed.getvalue()


def json_output(name, release):
    return json.loads(embecg(f"{JSON_COMMANDS[name]} --json", release=release))


def analyze(release):
    """Writes leads.csv, .json, .xml and .embecg, and night.json, to the working folder."""
    with np.load(release / "inputs.npz") as inputs:
        x, night = inputs["microvolts"] / 1000, inputs["rr_ms"]
    x[:FS] = np.nan
    leads = {"vx": x, "vy": 0.6 * np.roll(x, 1), "vz": -0.4 * np.roll(x, 2)}
    Path("in").mkdir()
    write_record(Path("in/leads"), [Record("leads", name, FS, y) for name, y in leads.items()])
    np.savetxt("in/night.rr", night, "%d")
    embecg("analyze in/leads --modules all --xml --annotations --out-dir .")
    embecg("analyze in/night.rr --modules apnea,apnea-threshold,hrv --out-dir .")


def abridged(value):
    """Each list keeps one item: the first of those with fewest nulls."""
    if isinstance(value, dict):
        return {key: abridged(item) for key, item in value.items()}
    if isinstance(value, list) and value:
        return [abridged(min(value, key=lambda item: json.dumps(item).count("null")))]
    return value


def monitor_answers():
    """The status and content type of each route, and the last event of each kind."""
    command = [sys.executable, "-m", "embecg_lab", "monitor", "--port", "sim", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            return _answers(process.stdout.readline().split("/")[2])
        finally:
            process.terminate()


def _answers(address):
    routes, events = {}, {}

    def ask(method, path):
        connection = http.client.HTTPConnection(address, timeout=60)
        connection.request(method, path)
        answer = connection.getresponse()
        routes[f"{method} {path}"] = [answer.status, answer.headers.get_content_type()]
        return closing(answer)

    for path in _PAGE:
        with ask("GET", path) as answer:
            answer.read()
    with ask("GET", "/events") as stream:
        deadline = time.monotonic() + 120
        for line in stream:
            for event in json.loads(line[5:]) if line.startswith(b"data:") else ():
                if event["kind"] != "beat" or event["values"]["rr_ms"]:  # the first has none
                    events[event["kind"]] = event
            if set(events) >= _EVENTS or time.monotonic() > deadline:
                break
    for path in ("/record/start", "/record/stop"):
        with ask("POST", path):
            pass
    return routes, events
