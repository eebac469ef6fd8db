"""Turns a SciPy filter design into an integer stage's settings, and keeps those in a file.

A design is a choice for `notch`, `lowpass` or `baseline`, the same in Pipeline, Settings, the
board's settings and its own JSON file.
"""

import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from embecg import Setup, registry
from embecg.filters import custom, fir, sections
from embecg_lab.errors import InputError
from embecg_lab.files import written_whole
from embecg_ref.setup import Floats

__all__ = ["quantise_fir", "quantise_sos", "read_design", "write_design"]

Design = dict[str, Any]
_Cascade = list[tuple[Floats, Floats]]

_WORST_DEVIATION = 0.01  # of the response from the ideal, as a share of its peak
_SLOWEST_POLE = 1 - 1e-5
_QRS_HZ = 10  # where the delay is measured


def quantise_fir(taps: ArrayLike, fs: int) -> Design:
    """From `scipy.signal.firwin` and its like, with as many fractional bits as 32 will hold."""
    ideal = _numbers(taps, fs)
    if ideal.ndim != 1:
        raise InputError("FIR taps are one row of numbers")
    gain = np.abs(ideal).sum()
    bits = min(fir.MOST_BITS, math.floor(math.log2(fir.LARGEST_WEIGHT) - math.log2(gain)))
    while bits >= fir.FEWEST_BITS:
        whole = _keeping_the_sum(ideal, bits)
        if sum(map(abs, whole)) <= fir.LARGEST_WEIGHT:
            quantised = (np.array(whole) / 2**bits, np.ones(1))
            return _checked([(ideal, np.ones(1))], [quantised], fs, taps=whole, bits=bits)
        bits -= 1
    raise InputError(
        f"the filter cannot fit 32 bits: it can amplify {gain:.3g} times, "
        f"and the most is {fir.LARGEST_WEIGHT >> fir.FEWEST_BITS}"
    )


def quantise_sos(sos: ArrayLike, fs: int) -> Design:
    """From a SciPy design with `output="sos"`. The gain is spread anew over the sections."""
    rows = np.atleast_2d(_numbers(sos, fs))
    if rows.shape[1:] != (6,) or not rows[:, 3].all() or not rows[:, :3].any(axis=1).all():
        raise InputError("each second-order section is b0, b1, b2, a0, a1, a2, with a gain")
    if len(rows) > sections.MOST_SECTIONS:
        raise InputError(f"a cascade has at most {sections.MOST_SECTIONS} sections")
    ideal = [(row[:3] / row[3], row[3:] / row[3]) for row in rows]
    keeps_level = abs(math.prod(b.sum() / (a.sum() or math.nan) for b, a in ideal) - 1) < 1e-4
    whole, quantised, one = [], [], 2**sections.BITS
    for index, (_, a) in enumerate(ideal):
        _check_poles(index, a)
    for index, (b, a) in enumerate(_with_even_gains(ideal, fs)):
        poles = _rounded(a, sections.BITS)
        _check_poles(index, np.array(poles) / one)
        if keeps_level:  # exactly, or 300 mV of offset would come out changed
            b = b / b.sum() * sum(poles) / one
        if (weight := np.abs(b).sum() + np.abs(a[1:]).sum()) > sections.LARGEST_WEIGHT:
            raise InputError(
                f"the filter cannot fit 32 bits: the coefficients of section {index} come to "
                f"{weight:.3g}, and the most is {sections.LARGEST_WEIGHT}"
            )
        whole.append(_keeping_the_sum(b, sections.BITS) + poles[1:])
        quantised.append((np.array(whole[-1][:3]) / one, np.array(poles) / one))
    return _checked(ideal, quantised, fs, sections=whole, guard=_guard_bits(quantised))


def write_design(design: Design, path: Path) -> None:
    """Write `design` to `path` as the JSON that the method flags take."""
    with written_whole(path) as scratch:
        scratch.write_text(json.dumps(design) + "\n", encoding="utf-8")


def read_design(path: Path) -> Design:
    try:
        design = json.loads(path.read_bytes())
    except ValueError:
        design = None
    if not isinstance(design, dict) or design.get("method") != "custom" or "version" not in design:
        raise InputError(f"{path} is not a filter design; make one with embecg filter --design")
    try:
        _build(design)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return design


def quantise_file(path: Path, fs: int) -> Design:
    """Of `numpy.save` or `numpy.savetxt`. Rows of six numbers are sections, all else is taps."""
    try:
        with warnings.catch_warnings(action="ignore"):  # an empty file is refused below
            if path.suffix == ".npy":
                values = np.load(path)
            else:
                text = path.read_text(encoding="utf-8").replace(",", " ")
                values = np.loadtxt(text.splitlines(), ndmin=2)
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is not a table of numbers") from error
    if np.shape(values)[1:] == (6,):
        return quantise_sos(values, fs)
    return quantise_fir(np.atleast_1d(np.squeeze(values)), fs)


def _numbers(values: ArrayLike, fs: int) -> Floats:
    _build({"method": "custom", "fs": fs})
    try:
        numbers = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError("a filter's coefficients must be a table of real numbers") from error
    if not np.isfinite(numbers).all() or not numbers.any():
        raise InputError("a filter's coefficients must be finite, and not all zero")
    return numbers


def _rounded(values: Floats, bits: int) -> list[int]:
    import fxpmath.objects

    fixed: Any = fxpmath.objects.Fxp  # it has no annotations
    whole = fixed(values, signed=True, n_word=40, n_frac=bits, rounding="around").val
    return [int(value) for value in whole]


def _keeping_the_sum(values: Floats, bits: int) -> list[int]:
    """Rounds the running sum, so that a gain of 0 or 1 at 0 Hz stays exact."""
    return [int(step) for step in np.diff(_rounded(np.cumsum(values), bits), prepend=0)]


def _check_poles(index: int, a: Floats) -> None:
    radius = max(np.abs(np.roots(a)), default=0)
    if radius > _SLOWEST_POLE:
        problem = "is unstable" if radius >= 1 else "cannot fit 32 bits"
        raise InputError(f"the filter {problem}: section {index} has a pole at radius {radius:.7f}")


def _response(cascade: _Cascade, fs: int) -> Any:
    from scipy import signal

    # Evenly, and at every pole, where a narrow filter does all that it does.
    poles = [abs(np.angle(pole)) * fs / (2 * np.pi) for _, a in cascade for pole in np.roots(a)]
    hz = np.concatenate([np.geomspace(0.01, 5, 500), np.linspace(0, fs / 2, 4000)])
    return np.array([signal.freqz(b, a, np.append(hz, poles), fs=fs)[1] for b, a in cascade])


def _with_even_gains(cascade: _Cascade, fs: int) -> _Cascade:
    """SciPy puts the whole gain in the first section. Give each but the last a peak of 1."""
    peaks = np.abs(np.cumprod(_response(cascade, fs), axis=0)).max(axis=1)
    levels = [1, *peaks[:-1], 1]
    return [(b * levels[k] / levels[k + 1], a) for k, (b, a) in enumerate(cascade)]


def _guard_bits(cascade: _Cascade) -> int:
    """As many as leave room for the largest output of any section, on any 24-bit input."""
    from scipy import signal

    from embecg_lab.conformance.bounds import impulse_response, l1_norm

    response = signal.unit_impulse(sum(len(impulse_response(b, a)) for b, a in cascade))
    gain, rounding = 1.0, 4.0
    for b, a in cascade:
        response = signal.lfilter(b, a, response)
        gain = max(gain, np.abs(response).sum())
        rounding = rounding * max(1, l1_norm(b, a)) + l1_norm(np.array([1.0, -1.0]), a)
    room = 2**sections.SPARE_BITS - rounding / 2**23
    if gain >= room:
        raise InputError(
            f"the filter cannot fit 32 bits: it can amplify {gain:.3g} times, "
            f"and there is room for {max(0, room):.3g}"
        )
    return min(sections.SPARE_BITS - 1, math.floor(math.log2(room / gain)))


def _checked(
    ideal: _Cascade,
    quantised: _Cascade,
    fs: int,
    **coefficients: object,
) -> Design:
    from scipy import signal

    ours, theirs = np.split(_response(quantised + ideal, fs), 2)
    peak = np.abs(theirs.prod(axis=0)).max()
    deviation = np.abs(ours.prod(axis=0) - theirs.prod(axis=0)).max() / peak
    if deviation > _WORST_DEVIATION:
        raise InputError(
            f"the filter cannot fit 32 bits: rounding its coefficients moves its response by "
            f"{100 * deviation:.1f} %, and the most is {100 * _WORST_DEVIATION:g} %"
        )
    with warnings.catch_warnings(action="ignore"):  # a zero at this very frequency counts as 0
        delay = sum(signal.group_delay(section, [_QRS_HZ], fs=fs)[1][0] for section in ideal)
    # Half a sample is rounded down, as every stage does.
    delay = int(np.clip(np.floor(np.nan_to_num(delay) + 0.49), 0, 10 * fs))
    design = {"method": "custom", "version": custom.VERSION, "fs": fs, "delay": delay}
    _build(design | coefficients)
    return design | coefficients


def _build(design: Design) -> None:
    try:
        registry.create("lowpass", design, Setup(design.get("fs", 0)))
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from error
