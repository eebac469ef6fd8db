"""What the bit-exact targets do around the arithmetic."""

from unittest.mock import Mock

import numpy as np
import pytest

from embecg_lab.errors import InputError, TargetError
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import open_target, rp2040_sim


def test_progress_is_told_of_every_block_and_gap(micropython):
    signal = Signal(np.zeros(9000, np.int32), 100, ((300, 500),))
    for target in (open_target("cpython"), micropython):
        done = []
        target.run(signal, Settings(), progress=done.append)
        assert done == [300, 200, target.block, 8500 - target.block]


def test_an_unknown_option_of_a_stage_is_bad_input():
    signal, choice = Signal(np.zeros(10, np.int32), 100), {"method": "highpass", "colour": 1}
    with pytest.raises(InputError, match="colour"):
        open_target("cpython").run_stage(signal, "baseline", choice, Settings())


@pytest.mark.parametrize(("error", "boots"), [("MemoryError", 2), ("ValueError", 1)])
def test_the_emulator_starts_afresh_only_for_lack_of_memory(monkeypatch, error, boots):
    emulator = Mock()
    prepared, failure = b"100 200", TargetError(f"rp2040-sim: {error}")
    emulator.return_value.execute.side_effect = [prepared, b"", failure, prepared, failure]
    monkeypatch.setattr(rp2040_sim, "Emulator", emulator)
    target = rp2040_sim.Rp2040Sim({})
    target._start({})
    with pytest.raises(TargetError, match=error):
        target._start({})
    assert emulator.call_count == boots
