"""From a file's numbers to millivolts, and which flag to ask for where their unit is in doubt."""

import math

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import MILLIVOLTS_PER, unit_named
from embecg_lab.records.heartbeat import typical_height
from embecg_lab.records.record import Record
from embecg_lab.records.source import BLOCK, Channel, ReadOptions, Samples, warn
from embecg_ref.setup import Setup

LEAST_MV, MOST_MV = 0.03, 20  # from peak to peak in a typical two seconds
_USUAL_MV = 1.5
_HALF = 2**23
_ANY_UNIT = "--units mV, uV, V or counts (an ADS1292's)"


def to_millivolts(
    source: object, channel: Channel, samples: Samples, options: ReadOptions
) -> tuple[str, int | None]:
    """In place. Gives the unit, "mV" unless they are no voltage, and the gain of an ADS1292."""
    stated = unit_named(channel.units)
    unit = unit_named(options.units) if options.units else stated
    if options.units and not unit:
        raise InputError(f"{options.units} is not a unit: give --units mV, uV, V or counts")
    if stated and unit != stated:
        warn(source, f"the file says {stated}; reading it as {unit}, as --units asks")
    gain, zero, own = channel.gain, 0.0, channel.counts_per_mv
    if options.counts_per_mv:
        scale = 1 / options.counts_per_mv
        if own and not math.isclose(own * scale, 1, rel_tol=0.005):
            warn(source, f"the file says {own:.4g} counts per mV; taking --counts-per-mv instead")
    elif unit == "counts" and own:
        scale, zero = 1 / own, channel.zero
    elif unit == "counts":
        gain = gain or options.gain
        _make_signed(samples)
        scale = 1 / Setup(gain=gain).counts(1000)
    elif unit:
        scale = MILLIVOLTS_PER[unit]
    else:
        return channel.units or "", None
    for start in range(0, len(samples), BLOCK):
        part = samples[start : start + BLOCK]
        if scale != 1 or zero:
            part[:] = (part.astype(float) - zero) * scale
        part[np.isinf(part)] = np.nan
    return "mV", gain


def unit_flags(samples: Samples, fs: float) -> str:
    """The flags that would give these numbers a unit, the likeliest first."""
    height = typical_height(samples, fs)
    if len(samples) < fs or not 0 < height < math.inf:
        return f"{_ANY_UNIT}, or --counts-per-mv N"
    if not _from_small_converter(samples):
        sizes = {unit: MILLIVOLTS_PER[unit] for unit in ("mV", "uV", "V")}
        for unit, size in (sizes | {"counts": 1 / Setup().counts(1000)}).items():
            if 0.3 <= height * size <= 5:
                whose = " if they are an ADS1292's" if unit == "counts" else ""
                return (
                    f"--units {unit}{whose}, which makes its beats {height * size:.2g} mV high, "
                    "or --counts-per-mv with your converter's scale"
                )
    return f"{_counts_flag(height)}; if it is in mV, uV or V, give --units"


def check_amplitude(source: object, record: Record, options: ReadOptions) -> None:
    height = typical_height(record.millivolts, record.fs) if record.units == "mV" else 0
    if not height:
        return  # the pipeline reports what is flat or missing as spans
    if options.units == "counts" and record.gain and not options.counts_per_mv and height < 0.2:
        per_mv = Setup(gain=record.gain).counts(1000)
        if _from_small_converter(np.rint(record.millivolts[:BLOCK] * per_mv)):
            warn(
                source,
                f"{record.lead} spans {height:.3g} mV, an implausible amplitude for an ECG; "
                f"--units counts is for an ADS1292: give {_counts_flag(height * per_mv)}",
            )
            return
    if not LEAST_MV <= height <= MOST_MV:
        warn(
            source,
            f"{record.lead} spans {height:.3g} mV, an implausible amplitude for an ECG; "
            "check --units, or give --counts-per-mv",
        )


def _counts_flag(height: float) -> str:
    guess = float(f"{height / _USUAL_MV:.2g}")
    return (
        f"--counts-per-mv {guess:g}, which makes its beats about {_USUAL_MV} mV high, "
        "or your converter's exact scale"
    )


def _from_small_converter(samples: Samples) -> bool:
    """Whole and unsigned, in up to 16 bits."""
    some = samples[np.isfinite(samples)]
    return bool(((some >= 0) & (some < 2**16) & (some == np.rint(some))).all())


def _make_signed(counts: Samples) -> None:
    """24-bit counts written unsigned: in two's complement, or else centred on half the range."""
    lowest, highest = np.fmin.reduce(counts), np.fmax.reduce(counts)
    if not (lowest < -_HALF or highest >= _HALF):
        return
    if lowest < 0 or highest >= 2 * _HALF:
        extreme = lowest if -lowest > highest else highest
        raise InputError(
            f"{extreme:.0f} is no 24-bit count: check --units, or give --counts-per-mv"
        )
    some = counts[:BLOCK]
    some = some[np.abs(some - _HALF + 0.5) > 1]  # the two rails are neighbours in either code
    crossings = np.abs(np.diff(some))[np.diff(some >= _HALF)]
    if len(crossings) and np.median(crossings) < _HALF:
        counts -= _HALF
    else:
        np.subtract(counts, 2 * _HALF, out=counts, where=counts >= _HALF)
