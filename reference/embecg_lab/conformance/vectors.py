"""Golden vectors: their files, and the check of another implementation against them."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from embecg import __version__
from embecg_lab.conformance.check import first_sample_difference
from embecg_lab.errors import InputError
from embecg_lab.files import written_whole
from embecg_lab.settings import Choice, Settings
from embecg_lab.signal import Counts, Signal
from embecg_lab.targets import Target

VERSION = 1
MANIFEST = "manifest.json"
_BITS = 24


@dataclass(frozen=True)
class Vector:
    """A stage starts as if the first sample of `input` had always been there."""

    name: str  # of its files, and in C
    stage: str
    kind: str
    choice: Choice
    part: str | None  # a detector's stage, fed by the one before it
    fs: int
    gain: int
    mains: int
    delay: int
    formats: dict[str, Any]
    input: Counts
    output: Counts


@dataclass(frozen=True)
class VectorCheck:
    name: str
    checked: bool  # False if there was no output to check
    difference: str | None = None


def write_vectors(folder: Path, vectors: Iterable[Vector]) -> int:
    """Returns how many. The manifest comes last, so that it never lists a missing file."""
    entries = []
    for vector in vectors:
        entry: dict[str, Any] = asdict(vector)
        entry |= {"samples": len(vector.input), "header": f"{vector.name}.h"}
        _write(folder / entry["header"], _c_header(vector))
        for side, short in (("input", "in"), ("output", "out")):
            samples = entry[side].tolist()
            files = {suffix: f"{vector.name}.{short}.{suffix}" for suffix in ("csv", "hex")}
            _write(folder / files["csv"], "".join(f"{x}\n" for x in samples))
            _write(folder / files["hex"], "".join(f"{x % 2**_BITS:06x}\n" for x in samples))
            entry[side] = files | {"sha256": _digest(entry[side])}
        entries.append(entry)
    manifest = {"version": VERSION, "embecg": __version__, "bits": _BITS, "vectors": entries}
    _write(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
    return len(entries)


def read_vectors(folder: Path) -> list[Vector]:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} has no {MANIFEST}: make one with embecg audit --vectors")
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        if manifest["version"] > VERSION:
            raise InputError(f"{path} is of version {manifest['version']}: update embecg")
        return [_vector(folder, entry) for entry in manifest["vectors"]]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a manifest of vectors: {error!r}") from error


def read_samples(path: Path) -> Counts:
    """Whole numbers, after a heading if need be; or in a .hex file, words of 24 or 32 bits."""
    is_hex, samples = path.suffix == ".hex", []
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        for word in re.split("//|#", line)[0].replace(",", " ").split():
            try:
                samples.append(_signed(word) if is_hex else int(word))
            except ValueError:
                if not (word[0] == "@" if is_hex else number == 1 and word[0].isalpha()):
                    raise InputError(f"{path}, line {number}: {word[:20]} is no sample") from None
    if any(abs(x + 0.5) > 2**31 for x in samples):
        raise InputError(f"{path}: a sample has more than 32 bits")
    return np.array(samples, dtype=np.int32)


def check_files(vectors: Iterable[Vector], outputs: Path) -> list[VectorCheck]:
    """Against NAME.out.csv and NAME.out.hex in `outputs`, as far as they are there."""
    if not outputs.is_dir():
        raise InputError(f"{outputs}: no such folder")
    checks = []
    for vector in vectors:
        paths = [outputs / f"{vector.name}.out.{suffix}" for suffix in ("csv", "hex")]
        found = [_check(vector, read_samples(path)) for path in paths if path.is_file()]
        found.sort(key=lambda check: check.difference is None)
        checks.append(found[0] if found else VectorCheck(vector.name, False))
    if not any(check.checked for check in checks):
        raise InputError(f"{outputs} has no NAME.out.csv or NAME.out.hex for any of the vectors")
    return checks


def check_function(vector: Vector, function: Callable[[Counts], ArrayLike]) -> VectorCheck:
    return _check(vector, function(vector.input.copy()))


def check_target(vectors: Iterable[Vector], target: Target) -> list[VectorCheck]:
    checks = []
    outputs: dict[str, dict[str, Any]] = {}  # of each detector's stages, from its first's input
    for vector in vectors:
        signal = Signal(vector.input, vector.fs)
        settings = Settings(vector.gain, vector.mains, "none", "none", "none", vector.choice)
        if vector.part is None:
            output = target.run_stage(
                signal, vector.kind, vector.choice, Settings(vector.gain, vector.mains)
            )
        else:
            key = f"{settings} at {vector.fs}"
            if key not in outputs:
                outputs[key] = target.run(signal, settings, capture=True).signals
            output = outputs[key].get(vector.part, np.empty(0))
        checks.append(_check(vector, output))
    return checks


def _check(vector: Vector, output: ArrayLike) -> VectorCheck:
    return VectorCheck(vector.name, True, first_sample_difference(vector.output, np.ravel(output)))


def _vector(folder: Path, entry: dict[str, Any]) -> Vector:
    values = {name: entry[name] for name in Vector.__annotations__}
    for side in ("input", "output"):
        path = folder / entry[side]["csv"]
        values[side] = read_samples(path)
        if _digest(values[side]) != entry[side]["sha256"]:
            raise InputError(f"{path} has changed since it was exported: keep outputs elsewhere")
    return Vector(**values)


def _signed(word: str) -> int:
    digits = word.lower().removeprefix("0x").replace("_", "")
    value = int(digits, 16)
    if not digits.isalnum() or value >> 32:
        raise ValueError(word)
    bits = 32 if value >> _BITS else _BITS
    return value - ((value >> (bits - 1)) << bits)


def _digest(samples: Counts) -> str:
    return sha256(samples.astype("<i4").tobytes()).hexdigest()


def _write(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def _c_header(vector: Vector) -> str:
    name = f"embecg_{vector.name}"
    lines = [
        f"/* {vector.stage} at {vector.fs} Hz, from rest at the first input sample. */",
        f"#ifndef {name.upper()}_H",
        f"#define {name.upper()}_H",
        "#include <stdint.h>",
        f"#define {name.upper()}_LENGTH {len(vector.input)}",
    ]
    for side, samples in (("input", vector.input), ("output", vector.output)):
        lines.append(f"static const int32_t {name}_{side}[{len(samples)}] = {{")
        for start in range(0, len(samples), 10):
            lines.append("    " + " ".join(f"{x}," for x in samples[start : start + 10].tolist()))
        lines.append("};")
    return "\n".join([*lines, "#endif\n"])
