from dataclasses import replace

import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.sources.scan import MOST_BEAMS
from pwa_safety_filter.sim.lidar import Lidar
from test.perception.setups import (
    EXACT,
    HOME,
    SCANNER,
    Rig,
    boxes,
    fault,
    gap_to,
    is_empty,
    near,
    perception,
    remembered,
    seen_runs,
)

DEGREE = np.pi / 180
WALL = (1.5, -3, 1.7, 3)


def circle(source, time=0.0, fill=np.inf, span=(), body_pose=HOME, **beams):
    """Send 360 beams from straight ahead; `at90=1` puts a return on the left."""
    ranges = np.full(360, fill)
    for name, distance in beams.items():
        ranges[int(name[2:])] = distance
    source.observe(ranges, 0.0, DEGREE, body_pose, time, *span)


def test_returns_from_the_body_are_ignored_and_one_just_outside_counts():
    sensors, source = perception("scan")
    circle(source, at0=0.34, at90=0.15, at180=0.36)
    assert is_empty(sensors)
    circle(source, at90=0.19, at91=0.19)
    assert gap_to(sensors, 0, 0.19) <= 0


def test_the_mask_hides_legs_that_swing_beyond_the_body():
    legs = {"perception.mask": ((0.3, 0.25), (-0.3, 0.25), (0, -0.25))}
    sensors, source = perception("scan", legs)
    circle(source, at90=0.24, at0=0.35)
    assert is_empty(sensors)


def test_a_walking_robot_sees_nothing_of_its_legs():
    rig = Rig(SCANNER, boxes())
    assert np.isfinite(rig.lidar.scan((0, 0, 0))).sum() > 20
    for k in range(50):
        assert is_empty(rig.look(0.05 * k, 0, 0.02 * k).sensors, rig.body_pose[:3])


@pytest.mark.parametrize("tilt", [(0, 0.2), (0.2, 0), (-0.15, 0.15)])
def test_beams_that_a_tilt_sends_into_the_floor_make_no_wall(tilt):
    rig = Rig(SCANNER, boxes()).look(0, 0, 1, *tilt, times=3)
    assert (np.hypot(*rig.source.state.latest.returns()[:2]) < 2).sum() > 100
    assert is_empty(rig.sensors)
    rig.move_to(boxes((-2, 0.8, 2, 0.9)))
    assert rig.look().gap_to(0.5, 0.8) <= 0


@pytest.mark.parametrize(("roll", "sign"), [(0, 1), (0, -1), (np.pi, 1), (np.pi, -1)])
def test_an_inverted_lidar_or_increment_finds_and_clears_the_true_side(roll, sign):
    mount = (0.1, 0, 0.3, roll, 0, 0.3)
    sensors, source = perception("scan", pose=mount)
    model = replace(EXACT, mount=mount)
    angles = (model.angle_min + model.angle_increment * np.arange(720))[::sign]

    def look(*windows):
        ranges = Lidar(boxes(*windows), model).scan((0, 0, 0))[::sign]
        source.observe(ranges, angles[0], angles[1] - angles[0], HOME, 0.0)

    look((-1, 0.6, 1, 0.7))
    assert gap_to(sensors, 0.2, 0.6) <= 0 < 1 < gap_to(sensors, 0.2, -0.6)
    _, left, _, right = seen_runs(sensors, (0.6, 0, 0))
    assert left < 0.7 < 1 < right
    look((-1, -0.7, 1, -0.6))
    assert gap_to(sensors, 0.2, -0.6) <= 0 < 1 < gap_to(sensors, 0.2, 0.6)


def test_a_stray_is_ignored_and_a_lasting_one_counts():
    sensors, source = perception("scan")
    circle(source)
    circle(source, at0=0.6)
    assert is_empty(sensors)
    for _ in range(5):
        circle(source)
    circle(source, at0=0.6)
    assert is_empty(sensors)
    circle(source, at0=0.61)
    assert gap_to(sensors, 0.61, 0) <= 0


@pytest.mark.parametrize("nothing", [np.inf, 0.0, 8.0, 9.0, -1.0])
def test_every_way_to_say_no_return_is_no_obstacle_and_clears(nothing):
    sensors, source = perception("scan", pose=(0.5, 0, 0.3, 0, 0, 0))
    circle(source, at0=1.0, at1=1.0)
    circle(source, fill=nothing, span=(0.0, 8.0), at200=7.0)
    assert is_empty(sensors)
    assert fault(sensors, 0.0) is None
    assert seen_runs(sensors, (0, 0, 0))[0] == np.inf


def test_nothing_but_zeros_clears_nothing_and_shows_no_room():
    sensors, source = perception("scan")
    circle(source, fill=np.nan, **{f"at{k}": 1.0 for k in range(80, 100)})
    circle(source, fill=0.0)
    assert gap_to(sensors, 0, 1) <= 0
    assert seen_runs(sensors, (0, 0, 0))[0] == 0


@pytest.mark.parametrize("fill", [np.nan, 0.05, -np.inf])
def test_a_scan_of_nan_or_of_a_cover_is_blind_and_not_clear(fill):
    sensors, source = perception("scan")
    circle(source, at0=1.0)
    circle(source, time=0.6, fill=fill, span=(0.02, 8))
    assert gap_to(sensors, 1, 0) <= 0
    assert "sensor it" in fault(sensors, 0.6)
    assert "blind" in fault(sensors, 0.6)
    circle(source, time=0.7)
    assert fault(sensors, 0.7) is None


def test_too_close_to_measure_is_taken_to_be_at_the_body():
    sensors, source = perception("scan")
    circle(source, span=(0.6, 8), at0=-np.inf, at1=-np.inf)
    assert gap_to(sensors, 0.38, 0) <= 0


def test_what_is_nearer_than_the_least_range_is_remembered():
    sensors, source = perception("scan")
    circle(source, span=(0.6, 8), at0=0.8, at1=0.8)
    circle(source, span=(0.6, 8), body_pose=BodyPose(0.3, 0, 0))
    assert gap_to(sensors, 0.8, 0, (0.3, 0, 0)) <= 0


def test_a_person_who_walks_by_leaves_no_trail():
    rig = Rig(SCANNER, boxes(WALL))
    for y in np.arange(-3, 3, 0.12):
        rig.move_to(boxes(WALL, (0.7, y, 1.0, y + 0.3)))
        rig.look(0, 0, 0, 0.03 * np.sin(9 * y), 0.03 * np.cos(7 * y))
    places = remembered(rig.sensors)
    assert places[places.imag < 2.7].real.min() > 1.4
    assert rig.gap_to(1.5, 0) <= 0


def test_dropouts_open_no_hole_in_a_wall():
    rig = Rig(replace(SCANNER, dropouts=0.2), boxes((0.6, -1, 0.7, 1)))
    for _ in range(20):
        rig.look()
        assert max(rig.gap_to(0.6, y) for y in np.arange(-0.5, 0.5, 0.02)) <= 0


def test_a_beam_that_dips_to_the_foot_of_a_wall_does_not_clear_it():
    rig = Rig(EXACT, boxes((1.5, -0.3, 1.7, 0.3))).look()
    rig.look(0, 0, 0, 0, 0.16)
    assert not rig.source.state.latest.hits.size
    assert rig.gap_to(1.5, 0) <= 0


def test_a_beam_lifted_over_a_box_does_not_clear_it():
    rig = Rig(EXACT, boxes((1.2, -0.2, 1.4, 0.2)), heights=0.4).look()
    rig.look(0, 0, 0, 0, -0.2)
    assert not rig.source.state.latest.hits.size
    assert rig.gap_to(1.2, 0) <= 0


def test_a_scanner_that_looks_down_remembers_the_low_box_that_it_passed_over():
    model = replace(EXACT, mount=(0.3, 0, 0.45, 0, 0.3, 0))
    rig = Rig(model, boxes((2, -0.2, 2.2, 0.2)), heights=0.2)
    for x in np.arange(0, 1.5, 0.04):
        rig.look(x, 0, 0)
    assert not rig.source.state.latest.hits.size
    assert rig.gap_to(2, 0) <= 0


def test_beams_are_placed_by_the_pose_at_their_own_time():
    lidar, end = Lidar(boxes(WALL), EXACT), BodyPose(0.1, 0.02, 0.15)
    shares = np.linspace(0, 1, 720)
    ranges = np.full(720, np.inf)
    for k in range(240, 480, 3):
        ranges[k] = lidar.scan(np.multiply(end[:3], shares[k]))[k]
    errors = []
    for last in (end, None):
        _, source = perception("scan", pose=EXACT.mount)
        source.observe(ranges, EXACT.angle_min, EXACT.angle_increment, HOME, 0.0, end=last)
        errors.append(np.abs(source.state.latest.hits[0] - 1.5).max())
    assert errors[0] < 0.005 < 0.05 < errors[1]


@pytest.mark.parametrize("count", [720, 721])
def test_the_count_of_ranges_may_be_one_off_a_full_turn(count):
    sensors, source = perception("scan")
    source.observe(np.full(count, 1, dtype=np.float32), -np.pi, DEGREE / 2, HOME, 0.0)
    assert gap_to(sensors, -1, 0) <= 0
    source.observe([np.inf] * count, -np.pi, DEGREE / 2, HOME, 0.1)
    assert is_empty(sensors)


@pytest.mark.parametrize(
    ("ranges", "first", "step", "span", "word"),
    [
        ([], 0, 0.01, (), "ranges"),
        ([[1, 2], [3, 4]], 0, 0.01, (), "ranges"),
        (["near"], 0, 0.01, (), "ranges"),
        (None, 0, 0.01, (), "ranges"),
        (np.ones(MOST_BEAMS + 1), 0, 1e-6, (), str(MOST_BEAMS)),
        ([1, 1], np.nan, 0.01, (), "angle_min is nan"),
        ([1, 1], 0, 0, (), "angle_increment is 0"),
        ([1] * 360, -180, 1, (), "radians"),
        ([1, 1], 0, 0.01, (0, 0), "range_max is 0"),
        ([1, 1], 0, 0.01, (np.nan, 5), "range_min is nan"),
    ],
)
def test_a_malformed_scan_is_refused_by_name(ranges, first, step, span, word):
    sensors, source = perception("scan")
    with pytest.raises(InputError, match=f"sensor it: .*{word}"):
        source.observe(ranges, first, step, HOME, 0.0, *span)
    assert word in fault(sensors, 0.0)


@pytest.mark.filterwarnings("error")
def test_any_values_give_finite_capsules():
    rng, odd = np.random.default_rng(0), [np.nan, np.inf, -np.inf, 0, -1, 1e-300, 1e38, 1e308]
    sensors, source = perception("scan", pose=(0.3, 0, 0.3, 0, 0, 0))
    for _ in range(200):
        count = rng.integers(1, 50)
        ranges = np.where(rng.random(count) < 0.5, rng.choice(odd, count), rng.random(count) * 3)
        body_pose, end = (BodyPose(*rng.normal(0, 0.3, 5)) for _ in "ab")
        source.observe(ranges, 0, rng.uniform(-0.1, 0.1), body_pose, 0.0, rng.random(), end=end)
        points, _, radii, _ = near(sensors, body_pose[:3])
        assert np.abs(points).max(initial=0) + radii.max(initial=0) < 5
