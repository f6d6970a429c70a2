"""The ground, in closed loop. The nose is 0.35 m ahead of x, and each feature begins at 2 m."""

import math

import numpy as np
import pytest

from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.local_map.ground_layer import GroundLayer
from pwa_safety_filter.perception.local_map.local_map import LocalMap, MapRules
from pwa_safety_filter.perception.local_map.view import Blocker
from pwa_safety_filter.perception.local_map.walkability import Hazard
from pwa_safety_filter.safety_filter import SafetyFilter
from test.perception.local_map.hillside import Hillside, box, profile, ramp, stairs
from test.setups import WALL, go2
from test.walks import AHEAD, BACK, GAIN, Walk

LOOKING_DOWN = ["tilted Mid-360", "Go2's lidar", "depth"]
FLAT = profile((0, 0))
PASSABLE = {
    "5 degrees up": ramp(5),
    "10 degrees up": ramp(10),
    "15 degrees down": ramp(-15),
    "kerb up": stairs(0.1, count=1),
    "kerb down": stairs(-0.12, count=1),
}
UNSEEN_BELOW = {Blocker.DROP, Blocker.SLOPE, Blocker.MISSING_GROUND}
IMPASSABLE = {
    "ledge": (stairs(-0.3, count=1), {Blocker.DROP}),
    "void": (stairs(-50, count=1), {Blocker.MISSING_GROUND}),
    "trench": (profile((2, 0), (2, -0.5), (2.5, -0.5), (2.5, 0)), UNSEEN_BELOW),
    "stairs down": (stairs(-0.17), UNSEEN_BELOW),
    "stairs up": (stairs(0.17), {Blocker.STEP, Blocker.SLOPE}),
    "high kerb": (stairs(0.2, count=1), {Blocker.STEP}),
}


@pytest.mark.parametrize("sensor", LOOKING_DOWN)
@pytest.mark.parametrize("ground", PASSABLE)
def test_ramps_and_kerbs_are_passed_at_speed(sensor, ground):
    walk = Hillside(sensor, PASSABLE[ground])
    walk.go(AHEAD, 9, until=lambda pose: pose[0] > 4.5)
    assert walk.time < 1.25 * 4.5 / (0.5 * GAIN[0])


@pytest.mark.parametrize("sensor", LOOKING_DOWN)
@pytest.mark.parametrize("ground", IMPASSABLE)
def test_the_robot_stops_where_it_cannot_walk_and_names_it(sensor, ground):
    segments, names = IMPASSABLE[ground]
    walk = Hillside(sensor, segments)
    walk.go(AHEAD, 5)
    assert 0.5 < max(pose[0] for pose in walk.path) < 1.7
    assert walk.filter.covers_drops
    assert sensor == "depth" or walk.blockers() & names  # a camera stands off, to keep it in view


@pytest.mark.parametrize("degrees", [30, -30])
def test_too_steep_a_slope_is_not_walked_onto(degrees):
    walk = Hillside("tilted Mid-360", ramp(degrees))
    walk.go(AHEAD, 6)
    assert 1 < walk.x < 2.05  # the front feet are 0.19 m ahead of that
    assert walk.blockers() & {Blocker.SLOPE, Blocker.DROP}


def test_a_heap_of_small_steps_is_not_climbed_by_degrees():
    walk = Hillside("tilted Mid-360", stairs(0.08, run=0.1))
    walk.go(AHEAD, 10)
    assert walk.x < 1.85


@pytest.mark.parametrize("sensor", LOOKING_DOWN)
def test_a_low_box_on_a_slope_down_is_not_hit(sensor):
    walk = Hillside(sensor, ramp(-15), [box(3, -math.tan(math.radians(15)), 0.2, 0.2)])
    walk.go(AHEAD, 8)
    assert 1 < walk.x < 2.63


@pytest.mark.parametrize(("underside", "passes"), [(0.33, False), (1.2, True)])
def test_a_shelf_blocks_at_body_height_and_not_overhead(underside, passes):
    walk = Hillside("tilted Mid-360", FLAT, [box(2, underside, 0.6, 0.05)])
    walk.go(AHEAD, 6)
    assert walk.x > 3 if passes else 1.2 < walk.x < 1.63


@pytest.mark.parametrize("sensor", LOOKING_DOWN)
@pytest.mark.parametrize(
    "fault", [{"crouch": 0.12}, {"off_level": 0.105}, {"off_level": -0.105}], ids=str
)
def test_a_crouch_or_a_tilted_frame_neither_makes_the_floor_a_wall_nor_hides_a_box(sensor, fault):
    walk = Hillside(sensor, FLAT, [box(4, 0, 0.2, 0.2)], **fault)
    walk.go(AHEAD, 9)
    assert 2.6 < walk.x < 3.63


@pytest.mark.parametrize("way", [AHEAD, BACK], ids=["ahead", "back"])
@pytest.mark.parametrize(
    "ground", [ramp(-25, -0.8, 1.6), stairs(0.17, start=-0.7)], ids=["slope", "stairs"]
)
def test_a_robot_that_is_put_on_a_slope_or_on_stairs_can_be_driven_off(ground, way):
    walk = Hillside("tilted Mid-360", ground, start=(0, 0, 0 if way is AHEAD else math.pi))
    walk.go(AHEAD, 10, until=lambda pose: abs(pose[0]) > 1.3)
    assert abs(walk.x) > 1.3


@pytest.mark.parametrize("rise", [0.17, -0.17])
def test_raising_the_limits_at_run_time_lets_a_driver_take_stairs(rise):
    walk = Hillside("tilted Mid-360", stairs(rise))
    walk.go(AHEAD, 5)
    assert walk.x < 1.7
    limits = {"terrain.max_step": 0.22, "terrain.max_drop": 0.22, "terrain.max_slope": 0.75}
    raised = SafetyFilter({**walk.filter.settings, **limits}, walk.filter.obstacles)
    raised.take_over(walk.filter)
    walk.filter = raised
    walk.go(AHEAD, 12, until=lambda pose: pose[0] > 4)
    assert walk.x > 4


@pytest.mark.parametrize("rule", ["stop", "slow"])
def test_ground_that_gives_no_return_stops_the_robot_or_slows_it(rule):
    walk = Hillside("Go2's lidar", FLAT, black=(2, 3), changes={"terrain.missing_ground": rule})
    results = walk.go(AHEAD, 12, until=lambda pose: pose[0] > 2.3)
    if rule == "stop":
        assert walk.x < 1.7
        assert walk.blockers() == {Blocker.MISSING_GROUND}
    else:
        assert walk.x > 2.3
        assert not results[-1].guarantee
        assert results[-1].command[0] * GAIN[0] <= 0.251


def test_with_the_terrain_off_heights_count_from_a_flat_floor():
    walk = Hillside("tilted Mid-360", ramp(10), changes={"terrain.enabled": False})
    walk.go(AHEAD, 6)
    assert walk.x < 2.4
    assert not walk.filter.covers_drops


@pytest.mark.parametrize("sensor", ["scan", "level Mid-360", "16 lines"])
def test_a_sensor_that_sees_no_ground_nearby_covers_no_drops(sensor):
    walk = Walk(sensor)
    walk.go(AHEAD, 1)
    assert not walk.filter.covers_drops


@pytest.mark.parametrize(("depth", "is_barred"), [(0.2, False), (0.5, True)])
def test_ground_that_is_only_seen_from_afar_must_fall_further_to_be_a_drop(depth, is_barred):
    filter_ = go2(WALL)
    local_map, rules = LocalMap(), MapRules(filter_.config, filter_.body, 3.5, 0.5)
    x, y = np.mgrid[2:4:0.05, -1:1:0.05].reshape(2, -1)
    sweep = np.array([x, y, -depth * (x > 3)])
    for time in (0.0, 0.1):
        local_map.measure_ground(
            rules, sweep, BodyPose(0, 0, 0), time, lambda points: points[0] < -9, None
        )
    assert (Hazard.DROP in local_map.ground.edges.hazards) == is_barred


def test_stray_returns_from_a_wall_do_not_move_the_height_of_the_body():
    """Its lowest beam slides up the wall as the body pitches, with no floor in view."""
    ground, y = GroundLayer(), np.arange(-2, 2, 0.1) + 0.05
    for time, lowest in enumerate((0.0, 0.0, 0.1)):
        face = [np.array([0 * y + 3.05, y, 0 * y + lowest + z]) for z in (0.0, 0.3)]
        strays = np.array([0 * y + 2.95, y, 0 * y + lowest])
        sweep, terrain = np.hstack([*face, strays]), go2(WALL).config.terrain
        ground.update(sweep, BodyPose(0, 0, 0), time, lambda points: points[0] < -9, terrain, 0.4)
    assert ground.height == 0
