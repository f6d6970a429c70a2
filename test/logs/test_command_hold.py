"""A simulated robot under a keyboard, which sends a command only when it changes."""

import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.calibration.segments import segments
from pwa_safety_filter.logs.log import Log, Series
from test.logs.recordings import record

KEYS = np.array([(0.5, 0, 0), (0, 0, 0.8), (-0.4, 0, 0), (0, 0, 0), (0.3, 0.2, -0.5)])


def usable_seconds(timeouts, holds=None):
    """A key is pressed every 4 s; the base stops after that key's timeout."""

    def acting(time, _):
        key = int(time // 4)
        return KEYS[key % 5] * (time % 4 < timeouts[key % 5])

    rows, presses = record(40, acting), np.arange(10)
    commands = Series(4.0 * presses, KEYS[presses % 5])
    log = Log("keys", Series(rows[:, 0], rows[:, 1:4]), commands, holds_commands=holds)
    return sum(stretch.duration for stretch in segments(log))


def test_a_base_that_goes_on_is_seen_to_hold_its_commands(warnings):
    assert usable_seconds([9] * 5) == pytest.approx(40, abs=0.1)
    assert "taken to hold until the next" in warnings.text
    with pytest.raises(InputError, match="under 10 s"):
        usable_seconds([9] * 5, holds=False)


@pytest.mark.parametrize("timeouts", [[0.5] * 5, [2] * 5, [9, 0.5, 9, 9, 0.5]])
def test_one_that_stops_needs_the_flag(timeouts):
    with pytest.raises(InputError, match="--hold-commands"):
        usable_seconds(timeouts)
    assert usable_seconds(timeouts, holds=True) == pytest.approx(40, abs=0.1)
