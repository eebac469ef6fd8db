"""Prints the share of a part's sites that the audit proves, and lists the others by line.

python tools/prove.py detector/evidence notch/tracking presence --fs 250 1000 --run
"""

import argparse
import sys
from collections.abc import Iterator

from embecg_lab.audit.measuring.checked import Observed
from embecg_lab.audit.methods import MethodAudit, declared_parts, judged, ordeal_run
from embecg_lab.audit.presenting.tables import unproved_table
from embecg_lab.audit.program import load_program
from embecg_lab.audit.proving.coverage import ranges
from embecg_lab.audit.stages import StageAudit, stage_proof, stage_ranges
from embecg_lab.audit.units import METHOD_KINDS, stage_units
from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_ref.setup import Setup


def audited(name: str, setup: Setup, run: bool) -> Iterator[StageAudit | MethodAudit]:
    """The part of that name, and for a detector its stages too."""
    program = load_program()
    kind, method, stage = [*name.split("/"), "", ""][:3]
    for unit in stage_units(setup):
        if not f"{unit.name}/".startswith(f"{name}/"):
            continue
        try:
            built = unit.build(program.plain, setup)
        except InputError as refusal:
            print(f"{unit.name} at {setup.fs} Hz: {refusal}")
            yield StageAudit(unit.name, setup.fs)
            continue
        found = ranges(program, stage_proof(program, built, setup)[1], {})
        yield (
            stage_ranges(program, unit, setup)
            if run
            else StageAudit(unit.name, setup.fs, ranges=found)
        )
    if (kind in METHOD_KINDS and not stage) or kind in ("presence", "pipeline"):
        choice = {"modules": (method,)} if kind == "module" else {kind: method} if method else {}
        settings = Settings(setup.gain, setup.mains_choice, notch="none", **choice)  # type: ignore[arg-type]
        observed = ordeal_run(program, setup, settings) if run else Observed()
        parts = observed.parts or declared_parts(program, setup.fs, settings)
        part = next((one for one in parts if one.name == name), parts[-1])
        results = judged(program, part, observed)
        found = [*observed.faults.values(), *(fault for one in results for fault in one.faults)]
        yield from (
            MethodAudit(name, setup.fs, found, None, one.ranges)
            for one in results
            if one.name == name
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", metavar="PART", help="as the audit names it")
    parser.add_argument("--fs", type=int, nargs="+", default=[250])
    parser.add_argument("--gain", type=int, default=6)
    parser.add_argument("--run", action="store_true", help="checked execution too")
    parser.add_argument("--quiet", action="store_true", help="leave the sites out")
    options = parser.parse_args()
    failed = False
    for name in options.parts:
        for fs in options.fs:
            try:
                results = list(audited(name, Setup(fs, options.gain), options.run))
            except ValueError as refusal:
                parser.error(str(refusal))
            if not results:
                parser.error(f"no part is called {name}")
            for one in results:
                if found := one.ranges:
                    counts = f"{found.proved} proved, {len(found.unproved)} not"
                    print(f"{one.name} at {fs} Hz: {found.share:.1%}, {counts}")
                    if found.unproved and not options.quiet:
                        print(unproved_table([one]).text(), end="\n\n")
                for fault in one.faults:
                    print(f"FAIL: {fault}")
                failed |= bool(one.faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
