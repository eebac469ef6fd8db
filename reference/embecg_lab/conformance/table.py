"""A conformance result as text."""

from typing import TYPE_CHECKING

from embecg_lab.conformance.check import Conformance
from embecg_lab.conformance.parts import PartCheck
from embecg_lab.conformance.tally import shown
from embecg_lab.conformance.vectors import VectorCheck

if TYPE_CHECKING:
    from embecg_lab.board.check import RecordingCheck

_MOST_LISTED = 20


def conformance_table(result: Conformance, board: "RecordingCheck | None" = None) -> str:
    """`board` is the check of the beats that came with a recording."""

    def verdict(difference: str | None) -> str:
        return "-" if not result.compared else "DIFFERS" if difference else "identical"

    title = f"{result.target} = cpython" if result.compared else "second target"
    width = max(len(title), 9)
    lines = [f"{'stage':<28}{title:<{width}}  {'error, LSB':>11}  {'bound':>9}"]
    for check in result.stages:
        lines.append(
            f"{check.stage:<28}{verdict(check.target_difference):<{width}}  "
            f"{check.error:>11.2f}  {check.bound:>9.2f}  {'FAILS' if check.fault else 'ok'}"
        )
    if beats := result.beats:
        lines.append(f"{'beats and spans':<28}{verdict(result.beat_difference)}")
        lines += _part_lines(result.parts)
        lines.append(
            f"from end to end: integer {beats.integer} beats, float {beats.twin}, "
            f"both within one sample {beats.both} ({100 * beats.share:.2f} %); "
            f"differences: {len(beats.differences)}"
        )
        for one in beats.differences[:_MOST_LISTED]:
            integer, twin = (shown(one.field, x) for x in (one.integer, one.twin))
            lines.append(f"  beat at {one.r}: {one.field} is {integer}, in float {twin}")
        if len(beats.differences) > _MOST_LISTED:
            lines.append(f"  and {len(beats.differences) - _MOST_LISTED} more, which --json lists")
    if board and not board.failure:
        lines.append(str(board))
    failure = (board.failure if board else None) or result.failure
    lines.append(f"FAIL: {failure}" if failure else "PASS")
    return "\n".join(lines)


def _part_lines(parts: list[PartCheck]) -> list[str]:
    """Each part by the field that is nearest to its limit."""
    heading = [f"{'part, on the same inputs':<28}{'field':<15}compared  differ  not ties  limit"]
    lines = []
    for part in parts:
        if one := part.tightest:
            figures = f"{one.compared:>8}{one.differing:>8}{one.unexplained:>10}{one.allowed:>7}"
            lines.append(
                f"{part.part:<28}{one.field:<15}{figures}  {'FAILS' if part.fault else 'ok'}"
            )
    return heading + lines if lines else []


def vector_table(checks: list[VectorCheck]) -> str:
    done = [check for check in checks if check.checked]
    width = max(len(check.name) for check in done)
    lines = [
        f"{one.name:<{width}}  {f'DIFFERS at {one.difference}' if one.difference else 'identical'}"
        for one in done
    ]
    if len(done) < len(checks):
        lines.append(f"not checked, for want of an output: {len(checks) - len(done)} more")
    failures = (f"FAIL: {one.name} differs at {one.difference}" for one in done if one.difference)
    return "\n".join([*lines, next(failures, "PASS")])
