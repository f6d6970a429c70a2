"""The map neither forgets a wall nor keeps a ghost, with each kind of sensor."""

import math

import numpy as np
import pytest

from pwa_safety_filter.core.result import Cause
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.lidar import LidarModel
from test.perception.setups import boxes, remembered
from test.setups import GO2_FILE
from test.walks import AHEAD, BACK, GAIN, LEFT, SENSORS, Walk

WALL, DOOR, PERSON = (2.5, -4, 2.7, 4), (1.5, -0.5, 1.55, 0.5), (1.5, -0.25, 1.8, 0.25)
JAMBS = (1.5, -4, 1.6, -0.5), (1.5, 0.5, 1.6, 4)
HALL = (-3.2, -3, -3, 3), (-3, -3.2, 9, -3), (-3, 3, 9, 3.2)
ONE_OF_EACH = ["scan", "tilted Mid-360", "depth"]


@pytest.mark.parametrize("unseen", ["stop", "slow"])
@pytest.mark.parametrize("sensor", ["front scan", "depth", "sonar"])
def test_a_wall_seen_from_afar_is_remembered_when_the_robot_backs_toward_it(sensor, unseen):
    walk = Walk(sensor, boxes(WALL, *HALL), {"perception.unseen_space": unseen})
    walk.go((0, 0, 0), 0.5)
    walk.go(LEFT, 12, until=lambda pose: pose[2] > 3.0)
    walk.go(lambda time, pose: (-0.5, 0, math.pi - pose[2]), 9)
    assert walk.x > 1.7
    assert walk.clearance() > 0.02


@pytest.mark.parametrize("behind", [[], [(6, -4, 6.2, 4)]], ids=["open", "wall"])
@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("leaves", [DOOR, PERSON], ids=["door", "person"])
def test_the_robot_walks_on_within_a_second_once_the_way_is_free(sensor, leaves, behind):
    stays = [*behind, *JAMBS] if leaves is DOOR else behind
    walk = Walk(sensor, boxes(leaves, *stays))
    walk.go(lambda time, pose: (0.5, -2 * pose[1], -2 * pose[2]), 5)
    assert 0.3 < walk.x < 1.15
    walk.show(boxes(*stays))
    assert walk.go(AHEAD, 1)[-1].command[0] > 0.15
    walk.go(AHEAD, 5, until=lambda pose: pose[0] > 2.2)
    assert walk.x > 2.2


@pytest.mark.parametrize("sensor", ["scan", "tilted Mid-360", "Go2's lidar", "depth"])
@pytest.mark.parametrize(("share", "within"), [(0.01, 0.3), (None, 3.0)], ids=["dirt", "rain"])
def test_dirt_and_rain_leave_most_of_the_way_and_never_reverse_the_robot(sensor, share, within):
    walk = Walk(sensor, boxes((-1.7, -3, -1.5, 3), *HALL))
    walk.spoil = walk.drops(share or (0.01 if sensor == "scan" else 0.002), within)
    results = walk.go(AHEAD, 8)
    assert walk.x > 0.8 * 8 * 0.5 * GAIN[0]
    assert min(result.command[0] for result in results) >= 0


@pytest.mark.parametrize("bearing", [0, 50, -100])
@pytest.mark.parametrize("sensor", ["scan", "16 lines"])
def test_returns_that_travel_with_the_body_stop_it_and_are_named(sensor, bearing):
    walk = Walk(sensor, boxes(*HALL))
    walk.go(AHEAD, 2)
    start, rays = walk.x, walk.lidar.rays
    smudge = np.abs(np.degrees(np.arctan2(rays[:, 1], rays[:, 0])) - bearing) < 4
    walk.spoil = lambda ranges: np.where(smudge, 0.3 if sensor == "scan" else 0.36, ranges)
    last = walk.go(AHEAD, 5)[-1]
    assert (last.command, last.cause) == ((0, 0, 0), Cause.STALE_SENSOR)
    assert "sensor eye has returns that travel with the body" in last.reason
    assert "clean its window" in last.reason
    assert start - 0.1 < walk.x < start + 0.9
    walk.spoil = None
    assert walk.go(AHEAD, 1.5)[-1].command[0] > 0.4


@pytest.mark.parametrize("sensor", ONE_OF_EACH)
def test_a_wall_close_alongside_does_not_travel_with_the_body(sensor):
    walk = Walk(sensor, boxes((0.7, 0.36, 9, 0.5), (0.7, -0.5, 9, -0.36)))
    assert Cause.STALE_SENSOR not in {result.cause for result in walk.go(AHEAD, 14)}
    assert walk.x > 1.1  # all of the body is between the walls


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_ghost_in_one_frame_is_forgotten_with_nothing_behind_it(sensor):
    walk = Walk(sensor, boxes((-3.2, -3, -3, 3)))
    walk.go(AHEAD, 1)
    ahead = walk.x + walk.model.mount[0] + 0.4
    walk.show(boxes((ahead, -0.1, ahead + 0.05, 0.1), (-3.2, -3, -3, 3)))
    walk.go(AHEAD, 0.1)
    assert np.abs(remembered(walk.filter.sensors) - ahead).min() < 0.1
    walk.show(boxes((-3.2, -3, -3, 3)))
    walk.go(AHEAD, 3)
    assert walk.x > ahead + 0.3


@pytest.mark.parametrize(
    ("sensor", "nothing"), [("tilted Mid-360", np.inf), ("depth", np.inf), ("scan", 0.0)]
)
def test_readings_that_turn_empty_erase_no_wall_and_soon_are_blindness(sensor, nothing):
    walk = Walk(sensor, boxes(WALL))
    walk.go(AHEAD, 2)
    known = len(remembered(walk.filter.sensors))
    walk.spoil = lambda ranges: np.full(len(ranges), nothing)
    results = walk.go(AHEAD, 3)
    assert len(remembered(walk.filter.sensors)) == known > 0
    assert results[2].cause is not Cause.STALE_SENSOR
    assert all("sensor eye is blind" in result.reason for result in results[7:])
    assert walk.clearance() > 0.05


def test_a_scan_made_from_a_depth_image_starts_in_a_hall_and_backs_from_a_wall():
    model = LidarModel((0.33, 0, 0.34, 0, 0, 0), 1.2, 160, range_min=0.45, range_max=3.0, hips=())
    walk = Walk(("scan", model), boxes((4, -4, 4.2, 4)))
    walk.spoil = lambda ranges: np.where(np.isfinite(ranges), ranges, np.nan)
    assert not any(result.guarantee for result in walk.go(AHEAD, 2))
    walk.go(AHEAD, 9)
    assert walk.x > 2.8
    assert walk.clearance() > 0.05
    walk.go(BACK, 3)
    assert walk.x < 2


@pytest.mark.parametrize("sensor", ["level Mid-360", "16 lines", "tilted Mid-360", "depth"])
def test_a_low_box_that_has_sunk_under_the_lowest_beam_stays(sensor):
    world = boxes((3.4, -2, 3.6, 2), (7, -9, 7.2, 9))
    walk = Walk(sensor, world, heights=[0.22, 2.0])
    walk.go(AHEAD, 10)
    assert walk.x > 2.5
    assert walk.clearance() > 0.03


def test_a_box_counts_in_a_cloud_that_a_driver_has_thinned_to_voxels():
    own = {"sensors.eye.type": "pointcloud", "sensors.eye.pose": (0.3, 0, 0.45, 0, 0, 0)}
    filter_ = SafetyFilter.from_file(GO2_FILE, own)
    floor = np.mgrid[-1:4:0.05, -3:3:0.05, 0:1].reshape(3, -1)
    face = np.mgrid[0.9:1:1, -0.1:0.11:0.05, 0.05:0.27:0.05].reshape(3, -1)
    for _ in range(5):
        filter_.observe_points("eye", np.hstack([floor, face]).T - (0.3, 0, 0.45), (0, 0, 0))
        filter_.hold()
    assert len(remembered(filter_.sensors)) == 5


def test_glass_that_a_sonar_found_is_not_cleared_by_a_lidar():
    sonar = {
        "sensors.sonar.type": "range",
        "sensors.sonar.pose": [0.35, 0, 0],
        "sensors.sonar.timeout": 60,
    }
    walk = Walk("scan", changes=sonar)
    walk.filter.observe_range("sonar", 1.2, 0.6, (0, 0, 0))
    walk.go(AHEAD, 2.5)
    assert walk.x < 1.15


def two_scans():
    filter_ = SafetyFilter.from_file(GO2_FILE, {"sensors.a.type": "scan", "sensors.b.type": "scan"})

    def look(name, distance):
        filter_.observe_scan(name, [distance] * 40 + [5.0] * 320, -0.35, math.pi / 180, (0, 0, 0))
        filter_.hold()
        return np.abs(remembered(filter_.sensors) - 1).min(initial=9) < 0.05

    return look


def test_one_lidar_clears_what_another_saw_earlier_but_not_what_it_still_sees():
    look = two_scans()
    assert look("a", 1.0)
    assert [look("b", 0.7) for _ in range(6)][-1]
    assert not look("b", 5.0)
    look = two_scans()
    assert look("a", 1.0)
    assert all(look("b", 5.0) for _ in range(20))


def test_clearing_the_memory_frees_a_robot_from_what_no_sensor_can_clear():
    walk = Walk("level Mid-360", boxes((2.8, -2, 3, 2), (7, -9, 7.2, 9)), heights=[0.25, 2.0])
    walk.go(AHEAD, 6)
    walk.show(boxes((7, -9, 7.2, 9)))
    assert walk.go(AHEAD, 1.5)[-1].command[0] < 0.1
    walk.filter.clear_memory()
    assert walk.filter.step(walk.plant.pose, AHEAD).cause is Cause.STALE_SENSOR
    assert walk.go(AHEAD, 1)[-1].command[0] > 0.4


@pytest.mark.parametrize(("memory", "kept"), [(1.0, False), (9.0, True)])
def test_what_has_left_the_view_fades_with_travel_and_becomes_unknown(memory, kept):
    walk = Walk("front scan", boxes((0.5, 1.2, 0.55, 1.25)), {"sensors.eye.memory": memory})
    walk.go(AHEAD, 4.5)
    view, post = walk.filter.sensors.view, np.array([0.52 + 1.2j])
    assert (np.abs(view.obstacles.centres - post).min(initial=9) < 0.1) == kept
    assert kept or not view.is_seen(post).item()
    if kept:
        assert view.obstacles.radii.min() == pytest.approx(0.024 + 0.02 * (walk.x - 0.3), abs=0.01)
