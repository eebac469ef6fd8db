"""The OpenBCI GUI's recordings: a counter, electrodes in microvolts, other inputs and times."""

import re

from embecg_lab.records.column_names import is_time_name
from embecg_lab.records.source import UNSTATED, Channel
from embecg_lab.records.text.dialect import Dialect
from embecg_lab.records.text.layout import Layout
from embecg_lab.records.text.recorders.recorder import Recorder


def openbci(lines: list[str]) -> Recorder | None:
    if not re.match(r"\W*%OpenBCI Raw E[EX]G", lines[0]):
        return None
    stated = re.search(r"%Number of channels = (\d{1,3})", "\n".join(lines))

    def channels(layout: Layout) -> dict[int, Channel]:
        names = {cell: name for cell, (name, _) in layout.headings.items() if cell}
        if any(name.startswith("EXG") for name in names.values()):  # from version 5
            return {
                cell: Channel(name, "uV" if name.startswith("EXG") else UNSTATED)
                for cell, name in names.items()
                if not is_time_name(name, None)
            }
        inputs = range(1, min(layout.clocks, default=layout.width))
        boards = (size for size in (16, 8, 4) if size <= len(inputs))
        count = int(stated[1]) if stated else next(boards, len(inputs))
        return {
            cell: Channel(f"channel {cell}", "uV")
            if cell <= count
            else Channel(f"aux {cell - count}", UNSTATED)
            for cell in inputs
        }

    # In some locales it writes decimal commas, and only the space tells them from the others.
    commas = ", " in lines[-1] and re.search(r"\d,\d", lines[-1])
    return Recorder(channels, dialect=Dialect(", ") if commas else None)
