"""embecg conform on what an earlier release's firmware recorded."""

import json
import shutil
import struct

import numpy as np
import pytest

from embecg import __version__, beats
from embecg_board import link
from embecg_lab.board.check import check_recording
from embecg_lab.cli import main
from released import HERE
from released.outputs import embecg

OLD = HERE / "1.0.0"


def rewritten(folder, hello=None, field=None, by=0):
    """A copy of the recording, with other facts or with a field of its third beat moved."""
    for path in OLD.glob("rest*"):
        shutil.copyfile(path, folder / path.name)
    frames = link.Decoder().feed((OLD / "rest.ecglog").read_bytes())
    third = [number for kind, number, _ in frames if kind == link.BEAT][2]
    with (folder / "rest.ecglog").open("wb") as log:
        for kind, number, payload in frames:
            if kind == link.HELLO:
                payload = json.dumps(json.loads(payload) | (hello or {})).encode()
            elif number == third and field is not None:
                payload = bytearray(payload)
                (value,) = struct.unpack_from("<i", payload, 4 * field)
                struct.pack_into("<i", payload, 4 * field, value + by)
            log.write(link.framed(kind, number, bytes(payload)))
    return folder / "rest.ecglog"


@pytest.mark.parametrize("name", ["rest.ecglog", "rest.hea", "rest.edf"])
def test_it_says_so_and_passes(name):
    printed = embecg("conform {path} --seconds 4 --target cpython", path=OLD / name)
    assert "older firmware (1.0.0): the board's 12 beats in 1550 samples" in printed


def test_other_decisions_fail_only_in_a_recording_of_this_version(tmp_path):
    moved = {"field": beats.T_PEAK, "by": 3}
    assert check_recording(rewritten(tmp_path, **moved)).failure is None
    assert check_recording(rewritten(tmp_path, {"firmware": __version__}, **moved)).failure


def test_newer_firmware_may_have_methods_that_are_unknown_here(tmp_path):
    hello = {"firmware": "1.100.0", "pipeline": {"detector": "future", "modules": []}}
    assert "newer firmware (1.100.0)" in str(check_recording(rewritten(tmp_path, hello)))


@pytest.mark.parametrize(
    ("field", "by", "message"),
    [
        (beats.R, -200, "it is not after the one before"),
        (beats.P_PEAK, 30, "its marks are out of order"),
        (beats.R, 1, "rr_ms does not follow"),
        (beats.HEART_RATE, 1, "heart_rate does not follow"),
        (beats.P_ON, -1, "pr_ms does not follow"),
        (beats.QRS_OFF, 1, "qrs_ms does not follow"),
        (beats.QT_MS, 1, "qt_ms does not follow"),
    ],
)
def test_a_beat_that_contradicts_itself_fails(tmp_path, field, by, message):
    failure = check_recording(rewritten(tmp_path, field=field, by=by)).failure
    assert failure.startswith("the board's beat 2 at")
    assert message in failure


def test_a_record_that_differs_from_its_log_fails(tmp_path, capsys):
    rewritten(tmp_path)
    counts = np.fromfile(tmp_path / "rest.dat", "<i4")
    counts[[200, 202]] += (1, -1)  # which keeps the header's checksum
    counts.tofile(tmp_path / "rest.dat")
    assert main(["conform", str(tmp_path / "rest"), "--seconds", "4", "--target", "cpython"]) == 1
    assert "differs from the board's log in sample 100" in capsys.readouterr().out


def test_a_damaged_frame_is_reported(tmp_path):
    stream = bytearray((OLD / "rest.ecglog").read_bytes())
    stream[stream.index(b"\xec\x47\x01\x01", 9000) + 20] ^= 1
    (tmp_path / "rest.ecglog").write_bytes(stream)
    assert "then the link lost a frame" in str(check_recording(tmp_path / "rest.ecglog"))
