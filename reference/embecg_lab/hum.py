"""The warning about hum that the chosen notch leaves in."""

from dataclasses import replace

from embecg_lab.records import Record
from embecg_lab.records.source import warn
from embecg_lab.settings import Settings, method_name
from embecg_ref.setup import Setup
from embecg_ref.timeline import hold_through, unbroken_runs

_LISTENING_S = 60


def needs_fixed_mains(settings: Settings) -> bool:
    return method_name("notch", settings.notch) in ("lynn", "spectral")


def listen(record: Record, settings: Settings) -> int | None:
    """What a tracking notch at a fixed mains finds in the first minute."""
    from embecg_ref.filters.tracking_notch import TrackingNotch  # SciPy is slow to load

    head = replace(record, millivolts=record.millivolts[: round(_LISTENING_S * record.fs)])
    signal = head.signal(settings.gain)
    counts = signal.counts.astype(float)
    hold_through(counts, signal.gaps)
    notch = TrackingNotch(Setup(signal.fs, settings.gain, settings.hum_hz))
    for start, stop in unbroken_runs(signal.fs, len(counts), signal.gaps):
        _, notch = notch.run(counts[start:stop])
    return notch.mains_found


def hum_left(settings: Settings, found: int | None) -> str | None:
    """The warning, if the mains that was `found` is not the one that is taken out."""
    follows = settings.mains == "auto" and not needs_fixed_mains(settings)
    if follows or found in (None, settings.hum_hz):
        return None
    return f"strong hum at {found} Hz is left in, since the notch is at {settings.hum_hz} Hz"


def warn_of_hum(record: Record, settings: Settings, found: int | None) -> None:
    if message := hum_left(settings, found):
        warn(record.name, f"{message}: give --mains {found}")
