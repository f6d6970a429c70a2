"""Odometry and bases that go wrong, on the shipped configuration."""

import numpy as np
import pytest

from pwa_safety_filter import Status
from pwa_safety_filter.sim.planners import ThrownSticks
from test.setups import WALL, go2, robot_like, rotated

FAR = {"obstacles.wall.halfspaces": [-1, 0, -900]}
ZERO = (0, 0, 0)


def run(filter_, robot, nominal, steps, seen=lambda k, poses: poses[-1], sent=lambda k, u: u):
    """Return the results and the true poses. `seen` makes the odometry, `sent` the base's input."""
    results, poses = [], []
    for k in range(steps):
        poses.append(robot.pose)
        wish = nominal(k / 10, robot.pose) if callable(nominal) else nominal
        results.append(filter_.step(seen(k, np.array(poses)), wish))
        robot.advance(sent(k, np.array(results[-1].command)), parts=4)
    return results, np.array(poses)


def alarm_at(results):
    return next((k for k, r in enumerate(results) if r.reason.startswith("model_mismatch")), None)


def newest(change):
    return lambda k, poses: change(poses[-1])


JITTER = np.random.default_rng(0).normal(0, (0.003, 0.003, 0.005), (2000, 3))
ODOMETRY = {
    "frozen from the start": lambda k, poses: poses[0],
    "frozen under noise": lambda k, poses: poses[0] + JITTER[k],
    "position frozen": newest(lambda p: (0, 0, p[2])),
    "yaw frozen": newest(lambda p: (p[0], p[1], 0)),
    "y and yaw mirrored": newest(lambda p: p * (1, -1, -1)),
    "x and y swapped": newest(lambda p: p[[1, 0, 2]]),
    "mounted backwards": newest(lambda p: p + (0, 0, np.pi)),
    "mounted sideways": newest(lambda p: p + (0, 0, np.pi / 2)),
    "millimetres": newest(lambda p: p * (1000, 1000, 1)),
    "feet": newest(lambda p: p * (3.28, 3.28, 1)),
    "a quarter of the scale": newest(lambda p: p * (0.25, 0.25, 1)),
    "degrees": newest(lambda p: p * (1, 1, 57.3)),
    "two seconds late": lambda k, poses: poses[max(k - 20, 0)],
    "running away": lambda k, poses: poses[-1] + (0, -0.004 * k * k, 0),
}
BASES = {
    "ignores commands": lambda k, u: 0 * u,
    "drives in reverse": lambda k, u: u * (-1, 1, 1),
    "turns the wrong way": lambda k, u: u * (1, 1, -1),
    "three times as fast": lambda k, u: 3 * u,
    "obeys someone else": lambda k, u: (-0.3, 0.4, 0),
}


@pytest.mark.parametrize("fault", [*ODOMETRY, *BASES])
@pytest.mark.parametrize("stand_up_time", [0, 3])
def test_a_gross_fault_is_a_lasting_stop_that_says_what_was_expected_and_seen(fault, stand_up_time):
    if stand_up_time and fault == "two seconds late":
        stand_up_time = 1  # it sets off just as a base does that takes two seconds to stand up
    filter_ = go2(FAR, robot_stand_up_time=stand_up_time)
    options = {"seen": ODOMETRY[fault]} if fault in ODOMETRY else {"sent": BASES[fault]}
    results, _ = run(filter_, robot_like(filter_, ZERO), (0.5, 0, 0.8), 80, **options)
    assert alarm_at(results) <= max(32, 10 * stand_up_time + 10)
    after = results[alarm_at(results) :]
    assert {(r.command, r.status, r.reason) for r in after} == {
        (ZERO, "recovering", after[0].reason)
    }
    assert "should give vx" in after[0].reason
    assert ", but the " in after[0].reason
    filter_.reset()
    assert filter_.step(ZERO, (0.5, 0, 0)).status == Status.PASSED


@pytest.mark.parametrize("speed", [0.15, 0.4, 1.0])
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("gap", [2.5, 1.5, 1.0, 0.6, 0.3])
def test_a_pose_that_freezes_on_the_way_to_a_wall_is_stopped_in_time(speed, noise, gap):
    def seen(k, poses):
        return poses[min(poses[:, 0].searchsorted(1.65 - gap), k)] + noise * JITTER[k]

    filter_ = go2(WALL)
    results, poses = run(filter_, robot_like(filter_, (0.8 - gap, 0, 0)), (speed, 0, 0), 200, seen)
    assert poses[:, 0].max() < 1.65
    assert alarm_at(results) or (noise and gap < 0.5 and results[-1].command[0] < 0.05)


def test_a_base_that_walks_on_when_told_to_stop_is_named():
    filter_ = go2(FAR)
    results, _ = run(filter_, robot_like(filter_, ZERO), ZERO, 30, sent=lambda k, u: (0.4, 0, 0))
    assert "should give vx 0.00 m/s" in results[alarm_at(results)].reason


def test_a_twist_that_is_always_zero_is_named():
    filter_ = go2(FAR)
    robot = robot_like(filter_, ZERO)
    for _ in range(45):
        result = filter_.step(robot.pose, (0.6, 0, 0), ZERO)
        robot.advance(result.command)
    assert "twist shows vx 0.00" in result.reason


IMPERFECT = {
    "jitter": {"seen": lambda k, poses: poses[-1] + 4 * JITTER[k]},
    "rounded to centimetres": {"seen": newest(lambda p: p.round(2))},
    "repeated for 0.3 s": {"seen": lambda k, poses: poses[k - k % 3]},
    "0.2 s late": {"seen": lambda k, poses: poses[max(k - 2, 0)]},
    "jumps": {"seen": lambda k, poses: poses[-1] + np.multiply((0.25, -0.2, 0.3), k // 25 % 2)},
    "leaps": {"seen": lambda k, poses: poses[-1] + np.multiply((3, 1, 0), k // 40)},
    "a third too slow": {"sent": lambda k, u: u * 2 / 3},
    "a third too fast": {"sent": lambda k, u: u * 4 / 3},
    "stumbles": {"sent": lambda k, u: (-0.5, 0.6, 1.5) if k % 60 > 56 else u},
    "a dead band": {"sent": lambda k, u: u * (np.abs(u) > 0.1)},
}


@pytest.mark.parametrize("flaw", IMPERFECT)
def test_ordinary_imperfection_is_no_alarm(flaw):
    filter_ = go2(FAR, robot_max_lateral_acceleration=None)
    options = IMPERFECT[flaw]
    sticks = ThrownSticks(filter_.config, 0)
    results, poses = run(filter_, robot_like(filter_, ZERO), sticks, 900, **options)
    assert alarm_at(results) is None
    assert np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1).sum() > 40


@pytest.mark.parametrize("error", [-0.004, 0.0, 0.004])
def test_the_same_pose_again_with_a_slightly_different_age_keeps_the_velocity(error):
    filter_ = go2(FAR)
    for k in range(10):
        filter_.step(rotated(0.5, (0.06 * k, 0, 0.5)), (0.5, 0, 0), age=0.02)
    result = filter_.step(rotated(0.5, (0.06 * 9, 0, 0.5)), (0.5, 0, 0), age=0.12 + error)
    assert filter_.velocity == pytest.approx((0.6, 0, 0))
    assert result.status == Status.PASSED
