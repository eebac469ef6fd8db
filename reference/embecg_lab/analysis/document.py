"""An analysis as JSON."""

import json
import math
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from embecg import __version__
from embecg_lab.analysis.modules import MODULES, attribute
from embecg_lab.analysis.result import Analysis
from embecg_lab.files import written_whole

FORMAT, VERSION = "embecg-analysis", 1
_HEAD = ("record", "leads", "fs", "samples", "facts", "mains", "target", "beats_from")
_DECIMALS = 4


def as_json(analysis: Analysis) -> dict[str, Any]:
    """Plain values, with None for whatever is unknown. The beats themselves go in the CSV file."""
    results = {name: getattr(analysis, attribute(name)) for name in MODULES}
    return {
        "format": FORMAT,
        "version": VERSION,
        "embecg": __version__,
        **{name: getattr(analysis, name) for name in _HEAD},
        "beats": len(analysis.beats["r"]),
        "spans": [_plain(span._asdict()) for span in analysis.spans],
        "modules": {name: _plain(result) for name, result in results.items() if result},
        "skipped": analysis.skipped,
        "failed": analysis.failed,
    }


def write_json(analysis: Analysis, path: Path) -> None:
    """Write `as_json(analysis)` to `path`, whole or not at all."""
    with written_whole(path) as scratch:
        scratch.write_text(_text(as_json(analysis), "") + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {one.name: _plain(getattr(value, one.name)) for one in fields(value)}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.round(_DECIMALS), np.array(None)).tolist()
    if isinstance(value, np.generic):
        return _plain(value.tolist())
    if isinstance(value, float):
        return round(value, _DECIMALS) if math.isfinite(value) else None
    return value


def _text(value: Any, indent: str) -> str:
    """A line for each key, so that a day's series does not bury the figures."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    inner = indent + "  "
    lines = (f"{inner}{json.dumps(name)}: {_text(item, inner)}" for name, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
