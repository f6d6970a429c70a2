"""Unseen space, flight and retreat, in closed loop."""

import math

import numpy as np
import pytest

from pwa_safety_filter.core.result import Cause
from pwa_safety_filter.perception.local_map.view import Blocker
from pwa_safety_filter.sim.planners import Reckless
from test.perception.setups import boxes
from test.walks import AHEAD, BACK, GAIN, LEFT, Walk

FORWARD = ["scan", "front scan", "tilted Mid-360", "depth"]
BEHIND = boxes((-0.7, -3, -0.6, 3))
CORRIDOR = boxes((-9, 0.5, 9, 0.6), (-9, -0.6, 9, -0.5))


@pytest.mark.parametrize("sensor", ["scan", "front scan", "depth"])
def test_the_shipped_robot_does_not_back_into_a_wall_that_it_never_saw(sensor):
    walk = Walk(sensor, BEHIND)
    walk.go(BACK, 5)
    assert walk.clearance() > 0.05
    assert Blocker.UNSEEN in [facet.label for facet in walk.filter.explain().facets]


@pytest.mark.parametrize("sensor", ["scan", "front scan", "depth"])
@pytest.mark.parametrize("seed", range(4))
def test_reckless_driving_in_a_corridor_touches_no_wall(sensor, seed):
    walk = Walk(sensor, CORRIDOR, seed=seed)
    walk.go(Reckless(walk.filter.config, seed), 10)
    assert walk.clearance() > 0


@pytest.mark.parametrize("sensor", FORWARD)
def test_one_forward_sensor_is_enough_to_turn_round_start_and_back_along_the_trail(sensor):
    walk = Walk(sensor, boxes((-9, -9, -8, 9), (8, -9, 9, 9)))
    walk.go(LEFT, 7, until=lambda pose: pose[2] > 3.0)
    assert walk.time < 7
    assert math.hypot(*walk.plant.pose[:2]) < 0.15
    walk = Walk(sensor, boxes((8, -9, 9, 9)))
    walk.go(AHEAD, 5)
    assert walk.x > 2.9
    results = walk.go(BACK, 4)
    assert walk.x < 0.9
    assert all(result.guarantee for result in results[:30])


@pytest.mark.parametrize("nominal", [BACK, (-0.02, 0, 0), (0, 0.3, 0), LEFT])
def test_a_step_into_unseen_space_is_slow_and_says_that_it_has_no_guarantee(nominal):
    walk = Walk("depth", changes={"perception.unseen_space": "slow"})
    results = walk.go(nominal, 1.5)
    assert {(result.guarantee, result.cause) for result in results} == {(False, Cause.UNSEEN_SPACE)}
    vx, vy, wz = np.abs([result.command for result in results]).max(0) * GAIN
    assert 0 < math.hypot(vx, vy) + wz * walk.filter.body.arm <= 0.251


@pytest.mark.parametrize("space", ["stop", "slow"])
@pytest.mark.parametrize("nominal", [BACK, (0, 0.3, 0), LEFT])
def test_no_unseen_speed_is_strict_turning_included(nominal, space):
    walk = Walk(
        "front scan", changes={"perception.unseen_speed": 0, "perception.unseen_space": space}
    )
    sent = np.array([result.command for result in walk.go(nominal, 3)])
    assert walk.filter.body.travel((0, 0, 0), sent.sum(0) * 0.1) < 0.03
    walk.go(AHEAD, 3)
    assert walk.x > 1


def test_a_wall_that_closes_in_pushes_the_robot_back_by_no_more_than_a_hand():
    walk = Walk("scan", boxes((2, -3, 2.2, 3)))
    walk.go(AHEAD, 5)
    furthest = walk.x
    for _ in range(40):
        walk.show(boxes((walk.x + 0.41 + walk.rng.uniform(0, 0.04), -3, 2.2, 3)))
        (last,) = walk.go(AHEAD, 0.1)
    assert furthest - walk.x <= 0.1
    assert last.command == (0, 0, 0)
    assert "eye" in last.reason


@pytest.mark.parametrize("sensor", ["scan", "depth"])
def test_a_blind_robot_goes_slowly_back_the_way_it_came_and_nowhere_else(sensor):
    walk = Walk(sensor, boxes((8, -9, 9, 9)))
    walk.go((0.5, 0, 0.3), 3)
    walk.go((0, 0, 0), 1)
    came = np.array(walk.path)
    walk.spoil = lambda ranges: np.full(len(ranges), np.nan)
    walk.go((0, 0, 0), 1)
    for nominal in (AHEAD, (0, 0.4, 0)):
        assert {result.command for result in walk.go(nominal, 0.5)} == {(0, 0, 0)}
    first, results = len(walk.path), walk.go(BACK, 20)
    assert (results[0].cause, results[0].guarantee) == (Cause.RETREAT, False)
    assert "sensor eye" in results[0].reason
    assert max(math.hypot(*result.command[:2]) for result in results) * GAIN[0] <= 0.21
    assert math.hypot(*walk.plant.pose[:2]) < 0.15
    back = np.array(walk.path[first:])
    assert np.linalg.norm(back[:, None, :2] - came[:, :2], axis=2).min(1).max() < 0.06


def test_a_robot_that_its_margins_hold_backs_out_but_not_into_what_has_come_since():
    wide, narrow = (boxes((1, y, 4, 1), (1, -1, 4, -y)) for y in (0.45, 0.19))
    walk = Walk("scan", wide)
    walk.go(lambda time, pose: (0.4, -2 * pose[1], -2 * pose[2]), 9, until=lambda pose: pose[0] > 2)
    walk.go((0, 0, 0), 1)
    walk.show(narrow)
    walk.go(BACK, 14, until=lambda pose: pose[0] < 0.65)
    assert walk.x < 0.65

    walk = Walk("level Mid-360", boxes((8, -9, 9, 9)))
    walk.go(AHEAD, 4)
    walk.path.clear()
    walk.show(boxes((1, -3, 1.1, 3), (8, -9, 9, 9)))
    walk.go(BACK, 8)
    assert walk.clearance() > 0.05
