import numpy as np
import pytest

from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.sim.analytic_plants import make_plant
from test.setups import WALKER, WALL, ModelRobot

ZERO = (0, 0, 0)


def plant(name, **changes):
    made = make_plant(name, filter_config({**WALKER, **WALL, "noise.std": [0, 0, 0], **changes}))
    made.reset((0, 0, 0))
    return made


@pytest.mark.parametrize("name", ["model", "lagged"])
def test_a_step_response_has_its_closed_form(name):
    robot = plant(name, **{"robot.delay": 0.07, "robot.gain": [0.8, 1, 1]})
    for _ in range(5):
        robot.advance((1, 0, 0), 0.1)
    speed = 0.8 * (1 - np.exp(-0.43 / 0.25))
    assert robot.velocity == pytest.approx((speed, 0, 0), abs=1e-6)
    assert robot.pose == pytest.approx((0.8 * 0.43 - 0.25 * speed, 0, 0), abs=1e-5)


@pytest.mark.parametrize("name", ["model", "lagged"])
def test_a_plant_is_the_documented_model(name):
    most = [1.0, 0.6, 3.0]
    robot, reference = plant(name, **{"robot.max_acceleration": most}), ModelRobot(ZERO, most=most)
    for command in np.random.default_rng(0).uniform(-1, 1, (30, 3)):
        robot.advance(command, 0.1)
        reference.advance(command, parts=50)
    assert robot.pose == pytest.approx(reference.pose, abs=2e-3)


def test_the_lagged_plant_drives_a_circle():
    robot = plant("lagged", **{"robot.response_time": 0, "robot.delay": 0})
    robot.advance((1, 0, 1), np.pi)
    assert robot.pose == pytest.approx((0, 2, np.pi), abs=1e-3)


def test_the_noise_has_the_configured_size():
    robot = plant("model", **{"robot.response_time": 0, "noise.std": [0.03, 0.01, 0]})
    poses = [robot.advance((0, 0, 0), 0.4)[-1] for _ in range(1000)]
    assert np.diff(poses, axis=0).std(0) == pytest.approx((0.06, 0.02, 0), rel=0.08)
