"""Plays episodes through the compiled detector, and notes what its network is asked."""

import ctypes
import re
import tempfile
from array import array
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg import Setup, registry
from embecg.detectors.evidence import Evidence, decision, layout
from embecg.detectors.evidence.envelope import Envelope
from embecg.layout import MOST_FOUND
from embecg_lab.signal import Counts, from_millivolts
from embecg_lab.toolchain.c.compiler import compile_c, host_compilers
from embecg_lab.toolchain.c.host import HostKernels
from embecg_lab.toolchain.c.translator import translate
from embecg_ref.setup import Floats
from episode import Episode

PLACES = {place.name: place.start for place in layout.EVIDENCE.places}
_ORIGIN = 1 << 20
_PADDING_FRAMES = 14
_MOST_A_SECOND = 20  # judgements


@dataclass(frozen=True)
class Filtered:
    """An episode, less its samples, as far as no weight affects it."""

    episode: Episode
    clean: Counts
    envelope: Counts
    length: int  # without the padding
    delay: int


class Played(NamedTuple):
    """Times are in seconds."""

    beats: Floats
    quality: Counts
    known_at: Floats
    features: NDArray[np.int16]  # a row for each judgement, in Q8
    r: Floats
    odds: Floats


class Nudge(NamedTuple):
    """Log-odds that are added for a while, to lead the detector astray."""

    start: float = 0
    stop: float = 0
    odds: float = 0


_UNNUDGED = Nudge()
_kernels = cache(HostKernels)


def filtered(episode: Episode, lowpass: str = "triangle") -> Filtered:
    setup = Setup(episode.fs, mains=50)
    counts = from_millivolts(episode.millivolts.clip(-400, 400), episode.fs).counts
    stages = [registry.create("notch", "tracking", setup)]
    stages += [registry.create("lowpass", lowpass, setup)] if lowpass != "none" else []
    delay = sum(stage.delay for stage in stages)
    signals = [np.pad(counts, (0, _PADDING_FRAMES * setup.frame + delay), mode="edge")]
    for stage in (*stages, Envelope(setup)):
        source, target = signals[-1], np.empty_like(signals[-1])
        stage.prime(int(source[0]))
        run = _kernels().compiled(stage.kernel)
        run(stage.state, source.ctypes.data, target.ctypes.data, 0, len(source))
        signals.append(target)
    bare = replace(episode, millivolts=np.empty(0))
    return Filtered(bare, signals[-2], signals[-1], len(counts), delay)


@cache
def _player() -> Any:
    source = translate([decision.decide, decision.restart, decision.finish])
    source = re.sub(r"evidence_network_log_odds(?=\(.*\)\n\{)", "shipped_log_odds", source)
    player = Template(Path(__file__).with_name("player.c").read_text(encoding="utf-8"))
    source += player.substitute(
        PLACES, all_inputs=layout.ALL_INPUTS, most_found=MOST_FOUND, certain=layout.CERTAIN
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "player.so")
        path.write_bytes(compile_c(host_compilers()[0], source, ("-O2", "-shared", "-fPIC")))
        return ctypes.CDLL(str(path)).play


@cache
def _state(fs: int) -> Counts:
    return np.array(Evidence(Setup(fs)).state, np.int32)


def play(one: Filtered, weights: "array[int]", nudge: Nudge = _UNNUDGED) -> Played:
    fs, width = one.episode.fs, layout.ALL_INPUTS + 2
    most = _MOST_A_SECOND * (len(one.clean) // fs + 1)
    beats, asked = np.empty((most, 3), np.int32), np.empty((most, width), np.int32)
    noted, state = np.zeros(1, np.int32), _state(fs).copy()
    arguments = (state, np.asarray(weights), one.clean, one.envelope, one.length, len(one.clean))
    zero = _ORIGIN + one.delay
    nudged = np.array([zero + nudge.start * fs, zero + nudge.stop * fs, nudge.odds * layout.ONE])
    more = (_ORIGIN, beats, asked, noted, nudged.astype(np.int32))
    count = _player()(*(x if isinstance(x, int) else x.ctypes for x in (*arguments, *more)))
    beats, asked = beats[:count], asked[: noted[0] // width]
    beats = beats[(beats[:, 0] >= zero) & (beats[:, 0] < zero + one.length)]
    return Played(
        (beats[:, 0] - zero) / fs,
        beats[:, 1],
        (beats[:, 2] - zero) / fs,
        asked[:, :-2].astype(np.int16),
        (asked[:, -2] - zero) / fs,
        asked[:, -1] / layout.ONE,
    )
