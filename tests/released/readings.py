"""What the embecg at hand reads from stored files. A release keeps its own answers beside them."""

from array import array

import numpy as np
from embecg_lab.designs import read_design

from embecg import Setup, registry
from embecg_lab.board import read_log
from embecg_lab.records import ReadOptions, read_annotations, read_record
from released import digest

RECORDS = ("rest.hea", "rest.edf", "rest.ecglog", "wide.edf", "wide.bdf")
DESIGNS = ("fir.json", "sections.json")


def log_reading(path):
    session = read_log(path)
    hello = session.hello
    return {
        "hello": [hello.fs, hello.channel, list(hello.gains), list(hello.fields)],
        "settings": [hello.settings.gain, hello.settings.mains, list(hello.settings.modules)],
        "facts": [hello.facts[name] for name in ("firmware", "board", "chip")],
        "counts": digest(session.counts),
        "beats": {name: digest(session.beats[name]) for name in hello.fields},
        "gaps": [[gap.start, gap.stop, gap.cause] for gap in session.gaps],
        "lead_off": [list(stretch) for stretch in session.lead_off],
        "spans": [list(span) for span in session.spans],
        "faults": session.faults,
        "status": [session.status.clock, session.status.lost, session.status.heart_rate],
        "dropped_frames": session.dropped_frames,
    }


def record_reading(path):
    leads = []
    for index in range(2):
        record = read_record(path, ReadOptions(lead=index))
        counts = record.millivolts.astype(float) * Setup(gain=record.gain).counts(1000000) / 1000
        gaps = [list(gap) for gap in record.signal(record.gain).gaps]
        leads.append([record.lead, record.fs, record.gain, gaps, digest(counts)])
    if not path.name.startswith("rest.") or path.suffix == ".ecglog":
        return {"leads": leads}
    marks = read_annotations(path)
    return {
        "leads": leads,
        "marks": [marks.samples.tolist(), list(marks.symbols), list(marks.notes)],
    }


def design_reading(path, stimulus):
    design = read_design(path)
    stage = registry.create("lowpass", design, Setup(design["fs"]))
    return [stage.delay, digest(filtered(stage, stimulus))]


def filtered(stage, samples):
    block = array("i", np.asarray(samples).tolist())
    stage.process(block)
    return block
