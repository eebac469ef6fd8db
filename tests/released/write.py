"""Adds the folder of the embecg at hand: in tests/, `python -m released.write`.

Run it once, on the commit that is released. A folder is never written again, because it stands for
what users have on their disks.
"""

import json
import pkgutil
import re
import shutil
import sys
from contextlib import chdir
from dataclasses import fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from embecg_lab.audit.golden import golden_vectors
from embecg_lab.designs import quantise_fir, quantise_sos, write_design
from scipy import signal

import embecg_lab
from embecg import __version__
from embecg_board import link, settings
from embecg_lab.board.recording import Recorder
from embecg_lab.cli import COMMANDS
from embecg_lab.conformance.vectors import write_vectors
from embecg_lab.records import Record, write_record
from embecg_lab.signal import Signal
from embecg_ref.generator import SHAPES, Noise, Rhythm, generate
from embecg_ref.setup import Setup
from released import HERE, digest, interface, outputs, readings

CHECKOUT = Path(embecg_lab.__file__).parents[2]
SETUPS = [(125, 6, 50), (250, 6, 50), (360, 6, 60), (500, 12, 60), (1000, 6, 50)]  # fs, gain, mains
WHOLE_VECTORS = ("notch/tracking", "baseline/highpass", "detector/evidence/envelope")

# The names that the manual's prose shows. Those that its examples import are found there.
SHOWN = {
    "embecg": "Pipeline.process Pipeline.gap Pipeline.flush",
    "embecg.queue": "Queue.pop Queue.__len__",
    "embecg.stage": "Stage.process Stage.formats",
    "embecg.detectors.detector": "Detector.formats",
    "embecg.delineators.delineator": "Delineator.formats",
    "embecg.analysis.module": "Module.formats",
    "embecg_board.link": "Decoder.feed framed",
    "embecg_board.ads1292": "ADS1292 ADS1292.configure ADS1292.calibrate_offset ADS1292.start "
    "ADS1292.read ADS1292.self_test ADS1292.standby ADS1292.wake ADS1292.read_into "
    "ADS1292.read_register ADS1292.write_register",
    "embecg_lab.analysis": "as_json write_json read_intervals",
    "embecg_lab.audit": "audit",
    "embecg_lab.board": "Session.millivolts",
    "embecg_lab.errors": "InputError",
    "embecg_lab.records": "Record.signal read_leads read_annotations",
    "embecg_lab.targets": "Target.run",
    "embecg_lab.testing": "assert_matches_vector",
    "embecg_ref.generator": "Shape.scaled",
}
RESULTS = ("embecg_lab.analysis:Analysis", "embecg_ref.generator:Ecg", "embecg_lab.targets:Run")


def write_json(path, value):
    """A line for each key of the first two levels."""

    def text(value, depth):
        if depth == 2 or not isinstance(value, dict) or not value:
            return json.dumps(value, separators=(",", ":"))
        lines = (f"{json.dumps(key)}: {text(item, depth + 1)}" for key, item in value.items())
        return "{\n" + ",\n".join(" " * (depth + 1) + line for line in lines) + f"\n{' ' * depth}}}"

    path.write_text(text(value, 0) + "\n", encoding="utf-8")


def write_recording(folder):
    """With every kind of frame: a stall, a missing card and an electrode off."""
    sys.path.insert(0, str(CHECKOUT / "tests"))
    from boards import scenario

    steps = (5, "stall(300, True)"), (7, "inject('electrode_off')"), (8, "chip._faults.clear()")
    chosen = {"fs": 125, "gain": 4, "mains": 60, "modules": ["hrv", "qt"], "log": "no-card"}
    stream = scenario(13, *steps, fs=125, settings=chosen).stream
    for kind in ("wfdb", "edf"):
        with Recorder(Path(kind, "rest"), kind) as recorder:
            for frame in link.Decoder().feed(stream):
                recorder.add(frame)
        shutil.copytree(kind, folder, dirs_exist_ok=True)


def write_scaled_edf(folder):
    """One lead needs more than EDF's 16 bits, and the other sits on an offset."""
    ecg = np.rint(generate(2, 125).millivolts * 41596).astype(np.int32)
    wide, narrow = Signal(40 * ecg - 3000001, 125, ((100, 110),)), Signal(ecg // 4 + 2000003, 125)
    leads = [Record.from_signal("wide", "I", wide, 12), Record.from_signal("wide", "II", narrow, 2)]
    for suffix in (".edf", ".bdf"):
        write_record(folder / f"wide{suffix}", leads)


def write_settings(folder):
    taps = signal.firwin(15, 30, fs=125)
    np.savetxt(folder / "taps.txt", taps, "%.6f")
    sections = quantise_sos(signal.butter(2, 0.5, "highpass", fs=125, output="sos"), 125)
    write_design(quantise_fir(taps, 125), folder / "fir.json")
    write_design(sections, folder / "sections.json")
    # As `embecg flash` writes it; and with every setting changed.
    (folder / "embecg.json").write_text(json.dumps(settings.defaults("pico"), indent=2) + "\n")
    changed = settings.defaults("esp32") | {
        **{"fs": 125, "gain": 12, "mains": 60, "channel": 2, "input": "test", "spi_hz": 1000000},
        **{"lead_off": False, "rld": False, "respiration": True, "watchdog": False, "log": "/sd"},
        **{"notch": "none", "lowpass": {"method": "hamming", "cutoff_hz": 40}},
        **{"baseline": sections, "detector": "hilbert", "delineator": "wavelet"},
        **{"modules": ["af", "st"], "link": {"uart": 1, "tx": 4, "rx": 5, "baud": 57600}},
    }
    (folder / "changed.json").write_text(json.dumps(settings.parse("pico", json.dumps(changed))))


def write_shape(folder):
    points = {"qrs": [[24, -0.2], [56, 1.4], [80, -0.4], [104, 0.05]], "t": [200, 312, 400, 0.4]}
    write_json(folder / "shape.json", {"version": 1, **points, "p": SHAPES["normal"].p})
    outputs.embecg(
        "synth --shape {folder}/shape.json --name shape --fs 125 --seconds 6 --heart-rate 60 "
        "--variability-ms 0 --out-dir {folder}/marked",
        folder=folder,
    )


def write_stages(folder):
    """Every vector's digest, and the first seconds of a few as files. Returns the stimuli."""
    stimuli, digests = {}, {}
    for setup in SETUPS:
        vectors = list(golden_vectors(Setup(*setup)))
        key = " ".join(map(str, setup))
        stimuli[key] = vectors[0].input
        digests[key] = {one.stage: [one.delay, digest(one.output)] for one in vectors}
    write_json(folder / "stages.json", digests)
    few = [one for one in golden_vectors(Setup(125)) if one.stage in WHOLE_VECTORS]
    heads = [replace(one, input=one.input[:200], output=one.output[:200]) for one in few]
    write_vectors(folder / "vectors", heads)
    return stimuli


def write_inputs(folder, stimuli):
    rhythm = Rhythm(heart_rate=80, variability_ms=30, pattern="N" * 24 + "V" + "N" * 99)
    ecg = generate(
        66, outputs.FS, rhythm=rhythm, noise=Noise(), st_shift_mv=0.15, respiration_depth=0.15
    )
    night = 1500 + 150 * np.sin(np.arange(660) / 5) + 40 * np.sin(np.arange(660) * 2.2)
    whole = {"microvolts": 1000 * ecg.millivolts, "rr_ms": night}
    whole = {name: np.rint(values).astype(np.int16) for name, values in whole.items()}
    np.savez_compressed(folder / "inputs.npz", **whole, **stimuli)


def write_readings(folder, stimulus):
    answers = {name: readings.record_reading(folder / name) for name in readings.RECORDS}
    answers |= {name: readings.design_reading(folder / name, stimulus) for name in readings.DESIGNS}
    write_json(
        folder / "readings.json", {"log": readings.log_reading(folder / "rest.ecglog")} | answers
    )


def write_outputs(folder):
    outputs.analyze(folder)
    for name in ("leads.csv", "leads.json", "leads.xml"):
        shutil.copy(name, folder)
    write_json(folder / "night.json", outputs.abridged(json.loads(Path("night.json").read_text())))
    printed = {name: outputs.json_output(name, folder) for name in outputs.JSON_COMMANDS}
    text = json.dumps(outputs.abridged(printed)).replace(f"{folder}/", "")
    write_json(folder / "printed.json", json.loads(text))
    routes, events = outputs.monitor_answers()
    write_json(folder / "monitor.json", {"routes": routes, "events": outputs.abridged(events)})


def write_manual(folder):
    pages = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
    texts = {page.name: page.read_text(encoding="utf-8") for page in pages}
    examples = {
        name: code
        for name, text in texts.items()
        if (code := "".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)))
    }
    lines = re.findall(r"^    +(embecg [^#\n]*)", "\n".join(texts.values()), re.M)
    parts = {re.sub(r"[][]", "", part).strip() for line in lines for part in line.split("&&")}
    commands = sorted(part for part in parts if "NAME" not in part)
    write_json(folder / "manual.json", {"examples": examples, "commands": commands})

    imports = re.findall(r"^from (embecg\S*) import (.*)", "\n".join(examples.values()), re.M)
    names = {
        f"{module}:{name}"
        for module, shown in (*imports, *SHOWN.items())
        for name in shown.replace(",", " ").split()
    }
    modules = [one.name for one in pkgutil.walk_packages(embecg_lab.__path__, "embecg_lab.")]
    described = {
        "names": {name: interface.parameters(name) for name in sorted(names)},
        "results": {
            name: [field.name for field in fields(pkgutil.resolve_name(name))] for name in RESULTS
        },
        "methods": interface.methods(),
        "beats": interface.beat_constants(),
        "shapes": list(SHAPES),
        "modules": [name for name in modules if "._" not in name],
    }
    write_json(folder / "python.json", described)
    flags = {
        command: {
            flag: interface.described(one) for flag, one in interface.actions(command).items()
        }
        for command in COMMANDS
    }
    write_json(folder / "flags.json", flags)


def main():
    folder = HERE / __version__
    folder.mkdir()
    with TemporaryDirectory() as scratch, chdir(scratch):
        write_recording(folder)
        write_scaled_edf(folder)
        write_settings(folder)
        write_shape(folder)
        stimuli = write_stages(folder)
        write_inputs(folder, stimuli)
        write_readings(folder, stimuli["125 6 50"])
        write_manual(folder)
        write_outputs(folder)


if __name__ == "__main__":
    main()
