"""How far an integer stage may be from its twin, from its declared formats alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from embecg_ref.setup import Floats

Formats = dict[str, Any]

_FLOAT_NOISE = 1e-3  # LSB: float64 rounding in the twin, which has poles close to 1
_NUDGE = 1 / 32  # of a tracker's bound: half an LSB without hum
_TRIALS = 8


def impulse_response(b: Floats, a: Floats) -> Floats:
    """Long enough for the slowest pole to fall below 1e-12."""
    radius = max(np.abs(np.roots(a)), default=0.0)
    if radius >= 1:
        return np.array([np.inf])
    tail = int(np.log(1e-12) / np.log(radius)) if radius > 0 else 0
    return np.asarray(signal.lfilter(b, a, signal.unit_impulse(len(b) + len(a) + tail)))


def l1_norm(b: Floats, a: Floats) -> float:
    """The largest gain from peak input to peak output."""
    return float(np.abs(impulse_response(b, a)).sum())


def quantised_sections(formats: Formats) -> list[tuple[Floats, Floats]]:
    return [
        (np.array(b, dtype=float) / a[0], np.array(a, dtype=float) / a[0])
        for b, a, _ in formats["sections"]
    ]


def wrong_coefficient(formats: Formats, twin: Any) -> str | None:
    """Names a declared coefficient that is not its ideal, quantised.

    Without this check a wrong coefficient would only widen the bound.
    """
    sections = formats.get("sections", ())
    if sections and len(sections) != len(twin.sections):
        return f"{len(sections)} sections, but the twin has {len(twin.sections)}"
    for index, (b, a, _) in enumerate(sections):
        for name, declared, ideal in zip("ba", (b, a), twin.sections[index], strict=True):
            if len(declared) != len(ideal):
                return f"{name} of section {index} has {len(declared)} taps, not {len(ideal)}"
            errors = np.abs(np.array(declared, dtype=float) - ideal * a[0])
            if errors.max() > formats["coefficient_error"] + 1e-6:
                k = int(errors.argmax())
                return f"{name}[{k}] of section {index} is {declared[k]}, not {ideal[k] * a[0]:.1f}"
    return None


def error_bound(formats: Formats, twin: Any, rest: float, swing: float) -> float:
    """In LSB, for an input that starts at `rest` and stays within `swing` of it."""
    if "sections" not in formats:
        return float(formats["error"])
    bound = _FLOAT_NOISE
    stages = zip(formats["sections"], quantised_sections(formats), twin.sections, strict=True)
    for (_, _, rounding), (b, a), (ideal_b, ideal_a) in stages:
        # A carried remainder is less than 1 and enters as its first difference.
        shaping = np.array([1.0, -1.0]) if rounding == "feedback" else np.ones(1)
        rounding_error = l1_norm(shaping, a) * (1.0 if rounding == "feedback" else 0.5)
        ours, ideal = impulse_response(b, a), impulse_response(ideal_b, ideal_a)
        difference = np.polynomial.polynomial.polysub(ours, ideal)
        gain, ideal_gain = b.sum() / a.sum(), ideal_b.sum() / ideal_a.sum()
        coefficient_error = np.abs(difference).sum() * swing + abs((gain - ideal_gain) * rest)
        bound = bound * np.abs(ours).sum() + rounding_error + coefficient_error
        rest, swing = rest * ideal_gain, swing * np.abs(ideal).sum()
    return float(bound)


def bound_on(formats: Formats, twin: Any, x: Floats, errors: Floats | float = 0) -> float:
    """In LSB, for the input `x`, on which the stage was found to be `errors` from its twin.

    A stage that gives `largest_hum` declares its `error` at that hum. From `error_without_hum`
    the bound grows in proportion to the hum that the twin measures in `x`. A tracker that has not
    settled magnifies any small change, so errors beyond that are set against the twin's own.
    """
    if "largest_hum" not in formats:
        return error_bound(formats, twin, x[0], np.abs(x - x[0]).max())
    least, share = formats["error_without_hum"], twin.hum(x) / formats["largest_hum"]
    bound = float(least + share * (formats["error"] - least))
    if np.max(errors) <= bound:
        return bound
    wider = bound + 2 * _sway(twin, x, bound * _NUDGE)
    # A moment's sway does not excuse an error that lasts.
    return float(wider.max()) if np.median(errors) <= np.median(wider) else bound


def against_twin(
    formats: Formats, twin: Any, x: Floats, output: NDArray[Any], restarted: bool = False
) -> tuple[Floats, float]:
    """A stage's errors and their bound. Of a twin that has `equals`, the nearest one counts."""
    errors = np.abs(output - twin(x))
    if hasattr(twin, "equals") and errors.max() > bound_on(formats, twin, x):
        twin = min(twin.equals(restarted), key=lambda one: np.abs(output - one(x)).sum())
        errors = np.abs(output - twin(x))
    return errors, bound_on(formats, twin, x, errors)


def _sway(twin: Any, x: Floats, size: float) -> Floats:
    """At each sample, the most that noise of `size` LSB changes what the twin takes out of `x`."""
    random, taken, sway = np.random.default_rng(0), x - twin(x), np.zeros(len(x))
    for _ in range(_TRIALS):
        nudged = x + random.uniform(-size, size, len(x))
        sway = np.maximum(sway, np.abs(nudged - twin(nudged) - taken))
    return sway
