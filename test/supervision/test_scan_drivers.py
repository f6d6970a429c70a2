"""Scans as drivers stamp and order them, from a body that walks and turns past posts and a wall."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from pwa_safety_filter.parameters import filter_config, read_parameter_file
from pwa_safety_filter.parameters.collision_monitor import monitor_config
from pwa_safety_filter.sim import fake_messages as fake
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.zone_supervisor import ZoneSupervisor
from test.setups import GO2_FILE

BEAMS, WALL_Y, POST_RADIUS, START = 450, 1.5, 0.1, 100.0
POSTS = np.array([2.0 + 0j, 0.5 - 1.2j, -1.0 + 0.3j])
OWN = {"sensors.scan.type": "scan", "sensors.scan.pose": [0, 0, 0.45, 0, 0, 0]}


@dataclass(frozen=True)
class Driver:
    """Times are in seconds after the end of a sweep."""

    sweep: float = 0.1
    stamp: float = -0.1
    arrival: float = 0.003
    is_reversed: bool = False
    sign: int = 1  # of time_increment


BY_THE_BOOK = Driver()
RPLIDAR = Driver(is_reversed=True)
LD19 = Driver(stamp=0.0, is_reversed=True)
LATE_LD19 = Driver(stamp=0.09, arrival=0.093, is_reversed=True)
BACKWARD_CLOCK = Driver(stamp=0.0, is_reversed=True, sign=-1)
END_STAMPED_AND_SLOW = Driver(stamp=0.0, arrival=0.05)


def preset(name):
    return read_parameter_file(GO2_FILE.parent / "sensors" / f"{name}.yaml")


def filtering(parameters=()):
    given = {**read_parameter_file(GO2_FILE), **dict(parameters), **OWN, "model_check": False}
    return FilterSupervisor(FilterSnapshot.load(filter_config(given)), fake.no_transforms)


def cast(driver, end, twist):
    """Return a sweep's message, and where its beams truly ended, as x + iy."""
    shares = np.linspace(0, 1, BEAMS)
    times = end - START - driver.sweep * (shares if driver.is_reversed else 1 - shares)
    origins, rays = twist[0] * times, np.exp(1j * (twist[1] * times + shares * math.tau))
    with np.errstate(all="ignore"):
        seen = (POSTS[:, None] - origins) / rays
        ranges = np.vstack([seen.real - np.sqrt(POST_RADIUS**2 - seen.imag**2), WALL_Y / rays.imag])
    ranges = np.where(ranges > 0, ranges, np.inf).min(0)
    message = fake.scan(end + driver.stamp, ranges, 0.0, math.tau / (BEAMS - 1), 0.02, 12, "laser")
    message.time_increment = driver.sign * driver.sweep / (BEAMS - 1)
    near = ranges < 2.2
    return message, origins[near] + rays[near] * ranges[near]


def run(supervisor, driver, twist=(0.8, 1.2), seconds=1.0, odometry_period=0.02, phase=0.0):
    """Return the ticks, and the truth of the last scan. `twist` is a speed and a turn rate."""
    ends = np.arange(START + 0.3, START + seconds, driver.sweep)
    events = [(end + driver.arrival, "scan", end) for end in ends]
    last = events[-1][0]
    stamps = np.arange(START + phase, last + 0.3, odometry_period)
    events += [(stamp + 0.002, "odometry", stamp) for stamp in stamps]
    events += [(now, "tick", now) for now in np.arange(START + 0.01, last, 0.1)]
    decisions = []
    for now, kind, time in sorted(events):
        if kind == "odometry":
            pose = twist[0] * (time - START), 0.0, twist[1] * (time - START)
            supervisor.receive_odometry(now, fake.odometry(time, pose))
        elif kind == "scan":
            message, truth = cast(driver, time, twist)
            supervisor.receive_reading(now, "scan", message)
        else:
            supervisor.receive_command(now, (0.1, 0, 0))
            decisions.append(supervisor.tick(now))
    return decisions, truth


def misplacement(supervisor, truth):
    x, y, _ = supervisor.sensors.sources["scan"].state.latest.returns()
    return np.abs(truth[:, None] - (x + 1j * y)).min(1).max()


def doubts(supervisor):
    """Return what each obstacle's radius has beyond its cell and the noise."""
    radii = supervisor.sensors.view.obstacles.radii
    return radii - 0.005 / math.sqrt(2) - 2 * supervisor.config.sensors["scan"].noise


@pytest.mark.parametrize(
    ("driver", "parameters"),
    [
        (BY_THE_BOOK, {"sensors.scan.beam_order": "forward"}),
        (RPLIDAR, preset("rplidar")),
        (LD19, {"sensors.scan.beam_order": "reversed"}),
        (LD19, {"sensors.scan.beam_order": "reversed", "sensors.scan.stamps": "arrival"}),
        (BACKWARD_CLOCK, {}),
        (
            END_STAMPED_AND_SLOW,
            {"sensors.scan.beam_order": "forward", "sensors.scan.stamped_at": "end"},
        ),
    ],
)
def test_what_is_known_or_can_be_detected_places_a_scan_rightly_at_no_cost(driver, parameters):
    supervisor = filtering({**parameters, "perception.drift": 0.0})
    _, truth = run(supervisor, driver)
    assert misplacement(supervisor, truth) < 0.015
    assert doubts(supervisor).max() < 1e-9


@pytest.mark.parametrize("twist", [(0.8, 1.2), (1.0, 0.0), (0.0, -1.5)])
@pytest.mark.parametrize(
    ("driver", "parameters"),
    [
        (RPLIDAR, {}),
        (LD19, {}),
        (END_STAMPED_AND_SLOW, {}),
        (LD19, preset("ld19")),
        (replace(LATE_LD19, stamp=0.03, arrival=0.033), preset("ld19")),
        (LATE_LD19, preset("ld19")),
    ],
)
def test_the_margin_holds_the_true_returns_of_a_scan_that_is_misplaced(driver, parameters, twist):
    supervisor = filtering({**parameters, "sensors.scan.noise": 0.0, "sensors.scan.memory": 0.0})
    _, truth = run(supervisor, driver, twist)
    discs = supervisor.sensors.view.obstacles
    assert misplacement(supervisor, truth) > 0.015
    assert (np.abs(truth[:, None] - discs.centres) - discs.radii).min(1).max() < 0.01


@pytest.mark.parametrize("parameters", [{}, preset("ld19")])
def test_there_is_no_doubt_at_rest(parameters):
    supervisor = filtering(parameters)
    run(supervisor, LD19, (0.0, 0.0))
    assert doubts(supervisor) == pytest.approx(0, abs=1e-9)


def test_walking_along_a_wall_adds_little_to_it():
    supervisor = filtering({"perception.drift": 0.0})
    run(supervisor, BY_THE_BOOK, (1.0, 0.0))
    centres = supervisor.sensors.view.obstacles.centres
    beside = (centres.imag > WALL_Y - 0.1) & (np.abs(centres.real - 0.9) < 0.7)
    assert 0 < doubts(supervisor)[beside].max() < 0.015


@pytest.mark.parametrize("phase", [0.0, 0.05, 0.095, 0.15])
@pytest.mark.parametrize("parameters", [{}, {"sensors.scan.stamps": "arrival"}])
def test_a_slow_lidar_that_stamps_on_arrival_with_slow_odometry_is_never_stale(parameters, phase):
    slow = Driver(sweep=0.2, stamp=0.003)
    decisions, _ = run(filtering(parameters), slow, (0.1, 0.0), 4.0, 0.2, phase)
    words = [decision.status for decision in decisions]
    assert set(words[:8]) <= {"waiting", "passed"}
    assert set(words[8:]) == {"passed"}


def test_scans_that_no_odometry_ever_covers_are_blamed_on_the_clocks():
    decisions, _ = run(filtering(), Driver(stamp=0.49), seconds=0.41)
    assert {decision.status for decision in decisions} == {"waiting"}
    supervisor = filtering()
    for now in np.arange(START, START + 1, 0.1):
        supervisor.receive_odometry(now, fake.odometry(now - 0.25, (0, 0, 0)))
        supervisor.receive_reading(now, "scan", fake.scan(now + 0.4, [2.0] * 9, 0, 0.1, 0, 9))
    assert "check the clocks" in supervisor.tick(now).reason


def test_a_skipped_turn_does_not_stretch_the_sweep():
    supervisor = filtering({"sensors.scan.beam_order": "reversed"})
    run(supervisor, LD19)
    message, truth = cast(LD19, START + 1.15, (0.8, 1.2))
    message.time_increment *= 2
    supervisor.receive_reading(START + 1.153, "scan", message)
    assert misplacement(supervisor, truth) < 0.015


def test_an_ld19_that_sends_nothing_but_nan_is_blind_and_shows_no_free_space():
    supervisor = filtering(preset("ld19"))
    for now in np.arange(START, START + 1.5, 0.1):
        supervisor.receive_odometry(now, fake.odometry(now, (0, 0, 0)))
        covered = fake.scan(now, np.full(BEAMS, np.nan), 0, math.tau / BEAMS, 0.02, 12)
        supervisor.receive_reading(now, "scan", covered)
    assert "sensor scan is blind" in supervisor.tick(now).reason
    assert not supervisor.sensors.view.seen.any()


def test_zones_alone_place_a_scan_by_the_same_rules():
    zone = {"polygons": ["stop"], "stop.type": "circle", "stop.radius": 0.3}
    zone.update({"stop.action_type": "stop", "observation_sources": ["scan"]})
    own = {**OWN, "sensors.scan.beam_order": "reversed", "base_frame_id": "base_link"}
    config = monitor_config({**zone, **own})
    supervisor = ZoneSupervisor(config, fake.no_transforms, fake.no_transforms)
    _, truth = run(supervisor, replace(LD19, arrival=0.0021), odometry_period=0.005)
    assert misplacement(supervisor, truth) < 0.015
