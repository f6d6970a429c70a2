"""The filter with sensors, in closed loop with a lagged base and the simulated lidar."""

from dataclasses import replace

import numpy as np
import pytest

from pwa_safety_filter import ConfigurationError, InputError, SafetyFilter, Status
from pwa_safety_filter.core.result import Cause
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.lidar import Lidar
from test.perception.setups import SCANNER, SPINNER, boxes
from test.setups import GO2_FILE

HOME, AHEAD = (0, 0, 0), (1, 0, 0)
OPEN = [np.inf] * 360, -np.pi, np.pi / 180
ROBOT = {**read_parameter_file(GO2_FILE), "perception.base_height": 0.3, "model_check": False}
POINT = {"robot.max_velocity": [1, 1, 1], "noise.std": [0.01, 0.01, 0], "robot.radius": 0.2}
POINT.update({"risk.epsilon": 0.1, "risk.horizon": 5})
WALL = boxes((2, -5, 2.1, 5))


def sensing(kind="scan", robot=ROBOT, **changes):
    return SafetyFilter.from_parameters({**robot, "sensors.lidar.type": kind, **changes})


def drive(filter_, world, model=SCANNER, nominal=AHEAD, steps=50, heights=2.0):
    """Return the poses and the results."""
    plant, lidar = LaggedPlant(filter_.config, 0.0), Lidar(world, model, heights=heights)
    plant.reset(HOME)
    path, results = [], []
    for k in range(steps):
        pose = plant.pose.tolist()
        if len(model.elevations) > 1:
            filter_.observe_points("lidar", lidar.cloud(pose, time=k / 10), pose)
        else:
            ranges = lidar.scan(pose, time=k / 10)
            filter_.observe_scan("lidar", ranges, model.angle_min, model.angle_increment, pose)
        results.append(filter_.step(pose, nominal))
        path += plant.advance(results[-1].command, 0.1)
    return np.array(path), results


@pytest.mark.parametrize(
    ("robot", "kind", "model"),
    [
        (ROBOT, "scan", SCANNER),
        (ROBOT, "pointcloud", SPINNER),
        (POINT, "scan", replace(SCANNER, hips=())),
    ],
)
def test_with_no_map_the_robot_stops_short_of_a_wall(robot, kind, model):
    filter_ = sensing(kind, robot, **{"sensors.lidar.pose": model.mount})
    path, results = drive(filter_, WALL, model)
    assert 0.02 < GroundTruth(WALL, filter_.body).clearance(path) < 0.25
    assert results[-1].clearance < 0.3
    assert {facet.label for facet in filter_.explain().facets} == {"sensors.lidar"}


def test_mapped_glass_holds_though_the_beams_pass_through_it():
    glass = {"obstacles.glass.points": [2, -5, 2.1, -5, 2.1, 5, 2, 5]}
    filter_ = sensing(**glass, **{"sensors.lidar.pose": SCANNER.mount})
    path, _ = drive(filter_, boxes((2.5, -5, 2.6, 5)))
    assert 0 < GroundTruth(WALL, filter_.body).clearance(path) < 0.25


def test_a_low_box_in_the_blind_zone_is_not_hit():
    world = boxes((2.5, -1.5, 2.7, 1.5), (6, -9, 7, 9))
    filter_ = sensing("pointcloud", **{"sensors.lidar.pose": SPINNER.mount})
    path, _ = drive(filter_, world, SPINNER, steps=90, heights=[0.2, 2])
    assert 0 < GroundTruth(world, filter_.body).clearance(path) < 0.3
    hits = filter_.sensors.sources["lidar"].state.latest.hits
    assert np.hypot(*(hits[:2].T - path[-1, :2]).T).min(initial=1) > 0.7


def test_one_stray_point_gives_no_jerk_and_a_lasting_one_counts():
    filter_, stray = sensing(), np.where(np.arange(360) == 180, 0.55, np.inf)
    commands = []
    for ranges in (OPEN[0], stray, *[OPEN[0]] * 4, stray, stray):
        filter_.observe_scan("lidar", ranges, *OPEN[1:], HOME)
        commands.append(filter_.step(HOME, (0.5, 0, 0), HOME).command[0])
    assert commands[:-1] == [0.5] * 7
    assert commands[-1] < 0.3


def test_a_point_close_behind_does_not_hold_the_robot():
    filter_ = sensing()
    filter_.observe_scan("lidar", [0.45] * 3 + OPEN[0][3:], *OPEN[1:], HOME)
    assert filter_.step(HOME, (0.5, 0, 0)).command[0] > 0.45


def test_the_robot_goes_slowly_toward_what_was_never_seen():
    filter_ = sensing(**{"sensors.lidar.pose": SCANNER.mount, "perception.unseen_space": "slow"})
    path, results = drive(filter_, boxes(), nominal=(-1, 0, 0), steps=30)
    assert -path[-1, 0] / 3 == pytest.approx(0.25, abs=0.04)
    assert {(it.guarantee, it.cause) for it in results} == {(False, Cause.UNSEEN_SPACE)}
    filter_.reset()
    assert drive(filter_, boxes(), steps=5)[1][-1][:2] == (AHEAD, Status.PASSED)


def test_a_map_shows_free_space_too(tmp_path):
    (tmp_path / "m.pgm").write_bytes(b"P5 20 20 255 " + bytes([254] * 400))
    keys = (
        "resolution: 1\norigin: [-10, -10, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.1"
    )
    (tmp_path / "m.yaml").write_text(f"image: m.pgm\n{keys}")
    filter_ = sensing(**{"map.file": tmp_path / "m.yaml", "sensors.lidar.pose": SCANNER.mount})
    assert drive(filter_, boxes(), nominal=(-1, 0, 0), steps=3)[1][-1].command == (-1, 0, 0)


def test_a_ranger_alone_caps_no_speed_and_stops_the_robot():
    filter_ = sensing("range")
    filter_.observe_range("lidar", 0.45, 0.5, HOME)
    assert filter_.step(HOME, AHEAD).command[0] < 0.1
    assert filter_.step(HOME, (-1, 0, 0)).command[0] < -0.9


def test_a_silent_or_blind_sensor_gives_zero_and_is_named():
    filter_ = sensing()

    def stops():
        result = filter_.step(HOME, AHEAD)
        named = result.reason.startswith("stale_sensor: sensor lidar")
        assert named == (result[:2] == ((0, 0, 0), Status.RECOVERING))
        return named

    assert stops()
    filter_.observe_scan("lidar", [np.nan] * 360, *OPEN[1:], HOME)
    assert stops()
    filter_.observe_scan("lidar", *OPEN, HOME, age=0.2)
    filter_.hold()
    assert [stops() for _ in range(4)] == [False, False, False, True]
    filter_.observe_scan("lidar", *OPEN, HOME)
    filter_.reset()
    assert stops()


def test_a_jump_of_the_localisation_does_not_move_what_was_sensed():
    filter_ = sensing()
    filter_.observe_scan("lidar", [1.0] * 360, *OPEN[1:], (5, 5, 1))
    gaps = [filter_.step(pose, HOME, odometry=(5, 5, 1)).clearance for pose in (HOME, (9, -3, 2))]
    assert gaps[0] == pytest.approx(gaps[1])
    assert 0.5 < gaps[0] < 1 - np.hypot(0.35, 0.155)


def test_readings_outlive_a_change_of_map_or_parameters():
    old = sensing()
    old.observe_scan("lidar", [1.0] * 360, *OPEN[1:], HOME)
    clearance = old.step(HOME, HOME).clearance
    for new in (old.with_obstacles(WALL), sensing(**{"risk.epsilon": 0.05})):
        new.take_over(old)
        result = new.step(HOME, HOME)
        assert (result.reason, result.clearance) == ("", pytest.approx(clearance))


def test_bad_settings_and_arguments_are_named():
    for changes, words in (
        ({"sensors.top.topic": "points"}, "sensors.top.type is not set"),
        ({"sensors.lidar.min_height": 2}, "min_height is 2.0"),
        ({"sensors.lidar.timout": 1}, "did you mean sensors.lidar.timeout"),
        ({"robot.max_velocity": [100, 0, 1]}, "robot.max_velocity"),
    ):
        with pytest.raises(ConfigurationError, match=words):
            sensing(**changes)
    with pytest.raises(InputError, match="'top' is not a scan sensor"):
        sensing().observe_scan("top", *OPEN, HOME)
    with pytest.raises(InputError, match="pose is"):
        sensing().observe_scan("lidar", *OPEN, (0, np.nan, 0))
    with pytest.raises(InputError, match="age is -1"):
        sensing().observe_scan("lidar", *OPEN, HOME, age=-1)
