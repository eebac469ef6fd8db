"""Many inputs in one command: names for their outputs, a progress bar, and failures kept apart."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from embecg_lab.cli import complain
from embecg_lab.errors import InputError, TargetError
from embecg_lab.records.location import files_of, header_of, record_name
from embecg_lab.targets.target import Progress

_LONG = 5_000_000  # samples, from which a log that is no terminal gets the bar too


def run_batch(
    sources: Sequence[str],
    folder: Path,
    suffixes: Sequence[str],
    handle: Callable[[str, Path], None],
) -> int:
    """Call `handle(source, stem)` for each input; it writes `f"{stem}{suffix}"` for `suffixes`.

    A bad input gets its one line and the rest go on. Returns the exit status.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    status = 0
    for source, stem in output_stems(sources, folder, suffixes).items():
        try:
            handle(source, stem)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            complain(error)
            status = 2
        except TargetError as error:
            complain(f"{source}: {error}")
            status = max(status, 1)
    return status


def output_stems(sources: Sequence[str], folder: Path, suffixes: Sequence[str]) -> dict[str, Path]:
    """`folder/<record>`, unless that is another input's too or would overwrite a recording.

    An input that is named twice appears once.
    """
    paths: dict[Path, str] = {}
    for source in sources:
        paths.setdefault(Path(os.path.abspath(header_of(source) or source)), source)
    names = {path: record_name(source) for path, source in paths.items()}
    # Compared without case, as Windows and macOS do.
    uses = Counter(name.casefold() for name in names.values())
    uses_in_folder = Counter((path.parent, name.casefold()) for path, name in names.items())
    inputs = {str(path).casefold() for source in sources for path in files_of(source)}
    holds_inputs = os.path.realpath(folder) in {os.path.realpath(path.parent) for path in paths}

    def endangers(name: str) -> bool:
        outputs = [Path(os.path.realpath(folder / f"{name}{suffix}")) for suffix in suffixes]
        return any(
            str(path).casefold() in inputs or (holds_inputs and _is_other_table(path))
            for path in outputs
        )

    stems, taken = {}, {name for name, count in uses.items() if count == 1}
    for path, source in paths.items():
        name = names[path]
        siblings = uses_in_folder[path.parent, name.casefold()]
        if uses[name.casefold()] == 1:
            taken.discard(name.casefold())
        elif uses[name.casefold()] > siblings:
            name = f"{path.parent.name}-{name}"
        if siblings > 1:
            name = f"{name}-{path.suffix[1:]}"
        if endangers(name):
            name = f"{name}-beats"
        free, number = name, 1
        while free.casefold() in taken or endangers(free):
            number += 1
            free = f"{name}-{number}"
        taken.add(free.casefold())
        stems[source] = folder / free
    return stems


def _is_other_table(path: Path) -> bool:
    """Beside the inputs, a CSV file that is not a beat table may well be a recording."""
    if path.suffix != ".csv" or not os.path.isfile(path):
        return False
    with path.open("rb") as file:
        return not file.read(7).startswith(b"r,p_on,")


@contextmanager
def progress_bar(name: str, samples: int) -> Iterator[Progress | None]:
    """On standard error: on a terminal, or anywhere for a record of many hours."""
    terminal = sys.stderr.isatty()
    if not terminal and samples < _LONG:
        yield None
        return
    from tqdm import tqdm

    with tqdm(
        desc=name,
        total=samples,
        unit=" samples",
        unit_scale=True,
        leave=not terminal,
        mininterval=0.1 if terminal else 2,
    ) as bar:
        yield bar.update
