from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import localisation as monte_carlo
from pwa_safety_filter import Status
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.filters.pose_uncertainty import PoseUncertainty, UncertaintyModel
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.sim.analytic_plants import LaggedPlant, ModelPlant
from test.setups import FOOTPRINT, POINT, WALL, build, go2, robot_like

GO = (0.6, 0.0, 0.0)
DOOR = {
    "obstacles.left.points": [2.5, 0.5, 2.7, 0.5, 2.7, 5, 2.5, 5],
    "obstacles.right.points": [2.5, -0.5, 2.7, -0.5, 2.7, -5, 2.5, -5],
}


def disc(*parts, **changes):
    return build(POINT, *parts, robot_radius=0.15, **changes)


def push(filter_, covariance, steps=70, before=lambda pose: None):
    """Drive ahead, and return the last pose and result."""
    robot = robot_like(filter_, (0, 0, 0))
    if not filter_.settings["robot.delay"]:
        robot.queue = []
    for _ in range(steps):
        before(robot.pose)
        result = filter_.step(robot.pose, GO, covariance=covariance)
        robot.advance(result.command, parts=3)
    return robot.pose, result


def test_the_margins_hold_the_turned_body_for_every_error_of_the_ellipsoid():
    rng, filter_ = np.random.default_rng(0), go2(WALL)
    still = {**filter_.settings, "robot.max_velocity": (0, 0, 0), "robot.min_velocity": (0, 0, 0)}
    shared = UncertaintyModel(
        filter_config(still), filter_.obstacles, filter_.body, BaseDynamics(0.1), 0.1
    )
    normals, corners = np.exp(1j * rng.uniform(0, 7, 20)), np.array(FOOTPRINT) @ (1, 1j)
    for _ in range(10):
        root, yaw = rng.normal(0, 0.06, (3, 3)), rng.uniform(-3, 3)
        doubt = PoseUncertainty(shared, root @ root.T, (0, 0, yaw), 0.0)
        units = rng.normal(size=(3, 4000))
        x, y, turn = root @ (units / np.linalg.norm(units, axis=0)) * stats.chi(3).isf(0.05)
        moved = (x + 1j * y + np.outer(corners, np.exp(1j * (yaw + turn)))).ravel()
        depth = np.outer(corners * np.exp(1j * yaw), normals.conj()).real.min(0)
        needed = depth - np.outer(moved, normals.conj()).real.min(0)
        assert (needed <= doubt.along(normals) + 1e-9).all()
        assert np.median(doubt.along(normals) / needed) < 1.3
        assert doubt.along(normals).max() <= doubt.reach


@pytest.mark.parametrize(("persistence", "risk"), [(None, 0.05), (0.5, 0.05 / 4)])
def test_the_share_of_epsilon_is_spent_once_for_each_error(persistence, risk):
    halved = push(disc(WALL, risk_epsilon=0.05), None)[0][0]
    filter_ = disc(WALL, localisation_persistence=persistence)
    whole = filter_.step_risk
    reached = push(filter_, np.diag([0.01, 0.25, 0]))[0][0]
    assert halved - reached == pytest.approx(0.1 * np.sqrt(-2 * np.log(risk)), abs=1e-5)
    assert filter_.step_risk == pytest.approx(1 - 0.95 ** (1 / 20))
    assert "covariance" in filter_.guarantee()
    filter_.reset()
    assert filter_.step_risk == whole


@pytest.mark.parametrize("make", [disc, go2])
def test_doubt_across_a_door_closes_it_and_says_so_but_doubt_along_it_does_not(make):
    assert push(make(DOOR), np.diag([0.09, 1e-4, 1e-5]))[0][0] > 3.2
    pose, result = push(make(DOOR), np.diag([1e-4, 0.04, 1e-5]))
    assert pose[0] < 2.5
    assert result.reason.startswith("doubt in the localisation blocks the way")


@pytest.mark.parametrize("make", [disc, go2])
def test_a_wall_that_blocks_by_itself_is_not_blamed_on_doubt(make):
    _, result = push(make(WALL), np.diag([0.01, 0.01, 1e-3]))
    assert (result.status, result.reason) == (Status.CORRECTED, "")


@pytest.mark.parametrize("make", [disc, go2])
def test_doubt_that_grows_over_a_wall_never_leads_through_it(make):
    near = {"obstacles.wall.points": [0.6, -0.3, 0.65, -0.3, 0.65, 0.3, 0.6, 0.3]}
    filter_, covariance = make(near), np.diag([0.3, 1e-4, 0])
    result = filter_.step((0, 0, 0), GO, covariance=covariance)
    assert result.status is Status.RECOVERING
    assert result.clearance > 0.2
    assert result.command[0] <= 1e-6
    assert "localisation" in result.reason


def test_sensed_obstacles_get_no_margin_for_doubt():
    def reached(covariance):
        filter_ = go2({"sensors.s.type": "range", "obstacles.far.halfspaces": [1, 0, -9]})
        sense = lambda pose: filter_.observe_range("s", 2 - pose[0], 0.3, pose)  # noqa: E731
        return push(filter_, covariance, 50, sense)[0][0]

    assert reached(np.diag([0.09, 0.09, 0.01])) == pytest.approx(reached(None), abs=0.015)


def test_a_costmaps_cells_get_none_either():
    live = disc(WALL, map_topic="costmap", map_rolling=True)
    pieces = replace(live.obstacles, labels=("map.topic",))
    assert push(live.with_obstacles(pieces), np.eye(3))[0] == pytest.approx(
        push(disc(WALL), None)[0]
    )


def test_the_traps_of_real_covariances():
    plain = push(go2(WALL), None)[0][0]
    assert push(go2(WALL), np.zeros((3, 3)))[0][0] == plain
    assert push(go2(WALL, localisation_min_std=[0.1, 0.1, 0]), np.zeros((3, 3)))[0][0] < plain - 0.2
    assert plain - 0.2 < push(go2(WALL), np.diag([1e-4, 1e-4, 1e3]))[0][0] < plain - 0.04
    lost = go2(WALL).step((-50, 0, 0), GO, covariance=np.diag([1e6, 1e6, 1e6]))
    assert (lost.command, lost.status) == ((0, 0, 0), Status.RECOVERING)
    assert lost.reason.startswith("poor_localisation")


@pytest.mark.parametrize(
    "covariance",
    [
        np.eye(6),
        "wide",
        np.full((3, 3), np.nan),
        np.diag([-1, 0, 0]),
        np.triu(np.ones((3, 3))),
        [[1, 2, 0], [2, 1, 0], [0, 0, 1]],
    ],
)
def test_a_bad_covariance_is_refused(covariance):
    with pytest.raises(InputError, match="covariance is"):
        go2(WALL).step((0, 0, 0), GO, covariance=covariance)


@pytest.mark.parametrize(
    ("robot", "make"), [(monte_carlo.IDEAL, ModelPlant), (monte_carlo.GO2, LaggedPlant)]
)
def test_pose_errors_lead_to_contacts_only_if_the_covariance_is_withheld(robot, make):
    filter_ = build(robot, monte_carlo.WALL)
    given, withheld = (
        sum(
            monte_carlo.trial(filter_, make(filter_.config), own, seed, 4.0)[0]
            for seed in range(12)
        )
        for own in (monte_carlo.COVARIANCE, None)
    )
    assert given == 0
    assert withheld >= 2
