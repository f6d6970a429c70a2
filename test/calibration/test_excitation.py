import numpy as np
import pytest

from pwa_safety_filter.calibration.calibrate import calibrate
from pwa_safety_filter.calibration.excitation import ExcitationPattern
from pwa_safety_filter.parameters import filter_config
from test.calibration.test_calibrate import as_log
from test.logs.recordings import record
from test.setups import WALKER, WALL


@pytest.mark.parametrize("room", [1.0, 3.0])
@pytest.mark.parametrize("most", [None, [0.3, 0.3, 1.0]])
def test_it_stays_in_its_room_on_a_base_that_it_knows_nothing_of_and_shows_the_lag(room, most):
    pattern = ExcitationPattern(filter_config({**WALKER, **WALL}), (0, 0), room)
    rows = record(150, pattern, changes={"robot.max_acceleration": most})
    assert 0.4 * room < np.hypot(rows[:, 1], rows[:, 2]).max() < room
    found = calibrate(as_log(rows), {})
    assert found.response.lag_is_fitted
    assert found.parameters["robot.gain"] == pytest.approx((0.85, 0.65, 1), abs=0.06)
