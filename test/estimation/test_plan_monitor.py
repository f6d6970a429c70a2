"""The bound watches itself."""

import numpy as np
import pytest

from pwa_safety_filter.core.result import Cause
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from test.setups import WALL, go2, robot_like

FAR = {"obstacles.wall.halfspaces": [-1, 0, -900]}
UNCHECKED = {**FAR, "model_check": False}
ZERO, WALK = (0, 0, 0), (0.4, 0, 0)


class Rig:
    """The shipped filter on a base with `changes`, whose odometry comes at 50 Hz."""

    def __init__(self, world=FAR, changes=(), **own):
        self.filter, self.time, self.furthest = go2(world, **own), 0.0, 0.0
        quiet = {**self.filter.settings, "noise.std": ZERO, "robot.delay": 0.06, **dict(changes)}
        self.plant = LaggedPlant(filter_config(quiet))
        self.plant.reset(ZERO)
        self.filter.observe_odometry(ZERO, 0.0)

    def go(self, nominal, steps, spoil=lambda k, pose: pose, **options):
        results = []
        for _ in range(steps):
            asked = nominal(self.time, self.plant.pose) if callable(nominal) else nominal
            results.append(self.filter.step(self.plant.pose, asked, **options))
            for k, pose in enumerate(self.plant.advance(results[-1].command, 0.1)):
                self.time += 0.02
                self.filter.observe_odometry(spoil(k, pose), self.time)
            self.furthest = max(self.furthest, self.plant.pose[0])
        return results


@pytest.mark.parametrize("instant", range(4))
def test_every_pose_of_the_odometry_is_tested_and_not_only_that_of_a_step(instant):
    rig = Rig()
    assert not any(result.exceeded for result in rig.go(WALK, 20))
    rig.go(WALK, 1, lambda k, pose: pose + (0, 0.08 * (k == instant), 0))
    assert rig.go(WALK, 1)[0].exceeded
    assert rig.filter.checked_steps.exceeded == 1


def test_a_correction_of_the_localisation_is_not_an_error_of_the_robot():
    filter_ = go2(FAR)
    robot = robot_like(filter_, ZERO)
    for k in range(40):
        result = filter_.step(
            robot.pose + (0, 0.15 * (k % 2), 0), WALK, robot.velocity, odometry=robot.pose
        )
        robot.advance(result.command)
        assert not result.exceeded


def test_only_certified_plans_count():
    filter_, rng = go2(WALL), np.random.default_rng(0)
    results = [filter_.step((2 + rng.uniform(0, 0.2), 0, 0), ZERO) for _ in range(20)]
    assert not any(result.exceeded for result in results)
    assert filter_.checked_steps.tested == 0
    filter_ = go2(FAR)
    for _ in range(5):
        filter_.step(ZERO, WALK)
        filter_.amend((0, 0.3, 0))
    assert filter_.checked_steps.tested == 0


@pytest.mark.parametrize("run_up", [0, 8])
def test_weak_brakes_never_take_the_robot_into_a_wall_with_no_sign(run_up):
    rig = Rig(
        {"obstacles.wall.halfspaces": [-1, 0, -2 - run_up]},
        {"robot.max_deceleration": [0.4, 0.4, 9]},
    )
    results = rig.go((1, 0, 0), 60 + 10 * run_up)
    if run_up:  # from full speed it needs 2 m to stop, and the model knows of 0.4 m
        assert any(result.stop_exceeded for result in results)
    else:
        assert rig.furthest < 1.65


@pytest.mark.parametrize(("braking", "exceeded"), [(2.05, 0), (0.6, 12)])
def test_stops_are_counted_apart_and_widen_their_own_tube(braking, exceeded):
    rig = Rig(changes={"robot.max_deceleration": [braking, 1.6, 9]}, world=UNCHECKED)
    for _ in range(12):
        rig.go((0.8, 0, 0), 15)
        rig.go(ZERO, 25)
    stops = rig.filter.checked_stops
    assert (stops.tested, stops.exceeded >= exceeded / 2, stops.exceeded <= exceeded) == (12, 1, 1)
    assert (stops.widening > 1.2, "stops, but the risk" in rig.filter.excess()) == (
        exceeded > 0,
    ) * 2


def test_a_stop_is_watched_while_the_caller_holds_the_robot():
    rig = Rig(changes={"robot.max_deceleration": [0.4, 0.4, 9]})
    rig.go((0.8, 0, 0), 15)
    for _ in range(12):
        rig.filter.hold()
        rig.time += 0.1
        rig.filter.observe_odometry(rig.plant.advance(ZERO, 0.1)[-1], rig.time)
    assert rig.filter.checked_stops.exceeded == 1


@pytest.mark.parametrize(("noise", "most"), [(0.3, 2), (3.5, 2), (3.5, 1), (6, 2)])
def test_a_wrong_model_widens_the_tube_up_to_the_cap_and_a_right_one_does_not(noise, most):
    std = np.multiply(go2(FAR).config.noise.std, noise)
    rig = Rig(
        changes={
            "noise.std": std,
            "robot.max_acceleration": None,
            "robot.max_deceleration": None,
            "robot.response_time": 0.0,
        }
        if noise > 1
        else {"noise.std": std},
        risk_max_widening=most,
        world=UNCHECKED,
    )
    results = rig.go(WALK, 600)
    steps, late = rig.filter.checked_steps, np.mean([it.exceeded for it in results[300:]])
    if noise < 1:
        assert (steps.widening, rig.filter.excess()) == (1, "")
    elif most == 1:
        assert steps.widening == 1
        assert late > 0.03
    else:
        assert 1.2 < steps.widening <= 2 + 1e-9
        assert "times as wide" in rig.filter.excess()
        assert late < 0.02 or steps.widening == pytest.approx(2, rel=0.01)


def test_a_fall_stops_the_robot_and_ends_the_guarantee():
    result = go2(FAR).step(ZERO, WALK, tilt=(1.2, 0.1))
    assert (result.command, result.cause, result.guarantee) == (ZERO, Cause.FALLEN, False)
    assert "tilted by 69 degrees" in result.reason
    assert go2(FAR).step(ZERO, WALK, tilt=(0.1, 0.6)).guarantee


def test_an_unknown_heading_ends_the_guarantee_and_slows_the_robot_near_the_map():
    unknown = np.diag([1e-4, 1e-4, 1e3])
    near, far = (go2(WALL).step((x, 0, np.pi), (1, 0, 0), covariance=unknown) for x in (0.5, -5))
    assert not near.guarantee
    assert not far.guarantee
    assert "heading as unknown" in far.assumption
    assert (near.command[0], far.command[0]) == (pytest.approx(0.25), 1)


def test_no_guarantee_is_claimed_while_the_counts_refute_it_and_they_can_recover():
    rig = Rig(UNCHECKED, risk_epsilon=0.9, risk_horizon=3)
    assert all(result.guarantee for result in rig.go(WALK, 10))
    jolted = rig.go(WALK, 40, lambda k, pose: pose + (0, 0.08 * (k == 1), 0))
    assert jolted[2].guarantee
    assert (jolted[-1].guarantee, jolted[-1].cause) == (False, None)
    assert "exceeded more often" in jolted[-1].assumption
    assert rig.go(WALK, 700)[-1].guarantee
