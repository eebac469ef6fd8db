"""Picks a task and its records, and scores them on several cores."""

import atexit
import multiprocessing
import re
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from tqdm import tqdm

from embecg_lab.errors import InputError
from embecg_lab.evaluation.analyser import Analyser, Lead
from embecg_lab.evaluation.breathing import Apnea, Respiration
from embecg_lab.evaluation.detection import Beats
from embecg_lab.evaluation.fibrillation import FibrillationByBeat, FibrillationByRecord
from embecg_lab.evaluation.intervals import Turbulence, Variability
from embecg_lab.evaluation.repolarisation import KorsLoops, QtIntervals, StChanges
from embecg_lab.evaluation.rhythm import Alarms, VentricularFibrillation
from embecg_lab.evaluation.task import Figures, Task
from embecg_lab.evaluation.wavelets import Wavelets
from embecg_lab.evaluation.waves import Waves

_TASKS: tuple[type[Task[Any]], ...] = (
    Waves, Beats, Respiration, Apnea, FibrillationByRecord, KorsLoops, Alarms,
    FibrillationByBeat, StChanges, QtIntervals, Variability, Turbulence, Wavelets,
    VentricularFibrillation,
)  # fmt: skip
TASKS = {task.name: task for task in _TASKS}
"""By name. Without a name, the first that a database has annotations for is taken."""

_worker_analyser: Analyser


def choose_task(
    database: Path, name: str | None = None, annotator: str | None = None, lead: Lead = None
) -> Task[Any]:
    headers = sorted(database.glob("*.hea"))
    if not headers:
        raise InputError(f"{database}: not a folder of WFDB records")
    tasks = [TASKS[name]] if name else list(TASKS.values())
    if annotator:
        tasks.sort(key=lambda task: annotator not in task.annotators)
    endings = []
    for task in tasks:
        for ending in [annotator] if annotator else task.annotators_for(lead, headers[0]):
            if task(ending).records(database):
                return task(ending)
            endings.append(f".{ending}")
    raise InputError(f"{database}: no annotations; looked for {', '.join(dict.fromkeys(endings))}")


def evaluate(
    database: Path,
    task: Task[Any],
    analyser: Analyser,
    names: Sequence[str] = (),
    jobs: int = 1,
) -> Figures:
    """The figures of each record, their total, and why any record could not be scored.

    `names` are records or shell patterns; without any, all annotated records are scored.
    """
    records = _chosen(task.records(database), names, f"{database}: no .{task.annotator} record")
    outcomes = _outcomes(task, records, analyser, min(jobs, len(records)))
    bar = tqdm(outcomes, database.name, len(records), leave=False, unit="record", disable=None)
    results = dict(zip((record.name for record in records), bar, strict=True))
    failed = {name: str(one) for name, one in results.items() if isinstance(one, InputError)}
    tallies = {name: one for name, one in results.items() if name not in failed}
    if not tallies:
        raise InputError(next(iter(failed.values())))
    return {
        "records": {name: task.figures([tally]) for name, tally in tallies.items()},
        "total": task.figures(list(tallies.values())),
        "failed": failed,
    }


def _chosen(records: list[Path], names: Sequence[str], complaint: str) -> list[Path]:
    for name in names:
        if not any(fnmatchcase(record.name, name) for record in records):
            raise InputError(f"{complaint} is called {name}")
    chosen = [one for one in records if any(fnmatchcase(one.name, name) for name in names or "*")]
    return sorted(chosen, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(9), path.name))


def _outcomes(task: Task[Any], records: list[Path], analyser: Analyser, jobs: int) -> Iterator[Any]:
    if jobs == 1:
        try:
            yield from (_score(task, record, analyser) for record in records)
        finally:
            analyser.close()
        return
    # Spawned workers run their exit handlers, and forked ones do not. Each opens its own target.
    context = multiprocessing.get_context("spawn")
    analyser.close()
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (analyser,))
    try:
        yield from pool.map(_score_in_worker, [task] * len(records), records)
    finally:
        pool.shutdown(cancel_futures=True)


def _score(task: Task[Any], record: Path, analyser: Analyser) -> Any:
    try:
        return task.score(record, analyser)
    except (InputError, OSError) as error:
        return InputError(str(error))


def _start_worker(analyser: Analyser) -> None:
    global _worker_analyser
    _worker_analyser = analyser
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    atexit.register(analyser.close)


def _score_in_worker(task: Task[Any], record: Path) -> Any:
    return _score(task, record, _worker_analyser)
