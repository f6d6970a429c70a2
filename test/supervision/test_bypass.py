import numpy as np
import pytest

from pwa_safety_filter.supervision.bypass import slowed
from test.setups import FOOTPRINT
from test.supervision.test_filter_supervisor import ZERO, Rig, words


def bypassing(changes=(), **options):
    rig = Rig(changes, **options)
    rig.run(0.3, ZERO)
    assert rig.supervisor.request_bypass(rig.now, True)[0]
    return rig


def test_the_robot_can_touch_its_charger_and_asking_again_does_not_put_off_the_end(warnings):
    rig = bypassing({"bypass.timeout": 5.05, "robot.gain": [1, 1, 1]}, start=(1.3, 0, 0))
    during = rig.run(3)
    assert "2.0 s" in rig.supervisor.request_bypass(rig.now + 0.01, True)[1]
    during += rig.run(2)
    assert {(*d[:2], d.guarantee) for d in during} == {((0.1, 0, 0), "bypassed", False)}
    assert rig.furthest + 0.35 > 2
    after = rig.run(1)
    assert "bypassed" not in words(after)
    assert after[0].command[0] <= 0
    assert warnings.text.count("bypass.timeout") == 1


def test_no_corner_is_too_fast_and_the_arc_is_kept():
    filter_ = Rig({"robot.gain": [1.3, 0.7, 1]}).supervisor.snapshot.filter
    for nominal in np.random.default_rng(0).uniform(-0.5, 0.5, (100, 3)):
        command = np.array(slowed(nominal, filter_.config, filter_.body))
        vx, vy, wz = command * (1.3, 0.7, 1)
        assert max(np.hypot(vx - wz * y, vy + wz * x) for x, y in FOOTPRINT) <= 0.1
        assert command / nominal == pytest.approx([command[0] / nominal[0]] * 3)
    assert slowed((0.02, 0, 0.05), filter_.config, filter_.body) == (0.02, 0, 0.05)


def test_the_watchdogs_still_act():
    rig = bypassing()
    assert rig.run(0.6, None)[-1][:2] == (ZERO, "stale_command")
    assert rig.run(0.1, (np.nan, 0, 0))[-1][:2] == (ZERO, "invalid_input")
    assert rig.run(0.4, odometry=False)[-1][:2] == (ZERO, "stale_odometry")
    assert rig.run(0.3)[-1].status == "bypassed"


@pytest.mark.parametrize("cause", ["request", "stop", "clock"])
def test_it_is_ended_for_good(cause):
    rig = bypassing()
    rig.run(1)
    if cause == "request":
        rig.supervisor.request_bypass(rig.now, False)
    elif cause == "stop":
        rig.supervisor.request_stop(True)
        assert not rig.supervisor.request_bypass(rig.now, True)[0]
        rig.supervisor.request_stop(False)
    else:
        rig.clock_offset = -0.5
    assert "bypassed" not in words(rig.run(2))


def test_it_can_be_forbidden():
    rig = Rig({"bypass.max_speed": 0})
    assert not rig.supervisor.request_bypass(rig.now, True)[0]
    assert "bypassed" not in words(rig.run(1))


def test_the_filter_knows_what_was_sent_meanwhile():
    options = {"changes": {"robot.delay": 0.4, "robot.gain": [1, 1, 1]}, "start": (-9, 0, 0)}
    past, through = bypassing(**options), Rig(**options)
    through.run(0.3, ZERO)
    past.run(1)
    through.run(1, (0.1, 0, 0))
    past.supervisor.request_bypass(past.now, False)
    past.run(0.1)
    through.run(0.1)
    assert past.look_ahead() == pytest.approx(through.look_ahead())
