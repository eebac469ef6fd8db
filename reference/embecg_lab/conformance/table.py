"""A conformance result as text."""

from typing import TYPE_CHECKING

from embecg_lab.conformance.check import Conformance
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
        lines.append(
            f"integer {beats.integer} beats, float {beats.twin}, both within one sample "
            f"{beats.both} ({100 * beats.share:.2f} %); differences: {len(beats.differences)}"
        )
        for one in beats.differences[:_MOST_LISTED]:
            integer, twin = (
                "absent" if x is None else f"{x:.10g}" for x in (one.integer, one.twin)
            )
            lines.append(f"  beat at {one.r}: {one.field} is {integer}, in float {twin}")
        if len(beats.differences) > _MOST_LISTED:
            lines.append(f"  and {len(beats.differences) - _MOST_LISTED} more, which --json lists")
    if board and not board.failure:
        lines.append(str(board))
    failure = (board.failure if board else None) or result.failure
    lines.append(f"FAIL: {failure}" if failure else "PASS")
    return "\n".join(lines)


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
