"""A change of parameters hands all state over, and a disabled sensor has none."""

from dataclasses import replace
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from pwa_safety_filter.parameters.files import read_parameter_file
from pwa_safety_filter.parameters.validation import filter_config, flatten
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim import fake_messages
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.crowd import strollers
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.planners import Reckless
from pwa_safety_filter.sim.sensors import model_of
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from test.perception.setups import boxes
from test.setups import GO2_FILE, WALL, go2
from test.zones.setups import cloud, outline
from test.zones.test_speed_mask import mask

ROOM = boxes((2, -3, 2.2, 3), (-2.2, -3, -2, 3), (-3, 1.6, 3, 1.8), (0.9, -0.9, 1.1, -0.7))
UNRELATED = [
    {"blocked_time": 7.0},
    {"bypass.timeout": 11.0},
    {"cmd_vel_timeout": 0.7},
    {"collision_points_marker_3d": True},
    {"localisation.max_travel": 9.0},
]
MOUNT = [0.25, 0.0, 0.3, 0.0, 0.0, 0.0]
ZONES = {
    "polygons": ["Slow", "Live"],
    "Slow": {
        "type": "circle",
        "radius": 0.9,
        "action_type": "slowdown",
        "trigger_consecutive_points": 4,
        "release_consecutive_points": 6,
    },
    "Live": {"type": "polygon", "action_type": "approach", "footprint_topic": "footprint"},
}
SENSORS = {
    "scan": {"sensors.it.type": "scan", "sensors.it.track": True},
    "cloud": {"sensors.it.type": "pointcloud"},
    "people": {"sensors.it.type": "people", "keep_in.points": [-2, -3, 2, -3, 2, 1.6, -2, 1.6]},
    "zones": {"sensors.it.type": "scan", **ZONES},
}


def commands(given, seed, changes):
    """Drive among walls and people. `changes` has the parameters to set before some ticks."""
    given = {**read_parameter_file(GO2_FILE), **flatten(given)}
    if given["sensors.it.type"] == "scan":
        given["sensors.it.pose"] = MOUNT
    config = filter_config(given)
    supervisor = FilterSupervisor(FilterSnapshot.load(config), fake_messages.no_transforms)
    supervisor.zone_manager.receive_shape("Live", outline([(0.4, 0.2), (-0.4, 0.2), (0, -0.3)]))
    plant, planner = LaggedPlant(config), Reckless(config, seed)
    plant.reset((0, 0, 0), seed)
    kind, crowd, sent = given["sensors.it.type"], strollers(6, (0, 0), 3.0, 20.0, seed), [(0, 0, 0)]
    model = model_of("scan" if kind == "people" else kind, given.get("sensors.it.pose"), config)
    lidar = Lidar(ROOM, replace(model, hips=()), seed, crowd=crowd)
    for tick in range(70):
        time, now = tick / 10, 100 + tick / 10
        plant.advance(sent[-1], 0.1)
        pose = plant.pose.tolist()
        supervisor.receive_odometry(now, fake_messages.odometry(now, pose))
        if kind == "people":
            message = people(now, crowd.at(time))
        elif kind == "scan":
            layout = model.angle_min, model.angle_increment, model.range_min, model.range_max
            message = fake_messages.scan(now, lidar.scan(pose, time=time), *layout, "laser")
        else:
            message = cloud(now, lidar.cloud(pose, time=time))
        supervisor.receive_reading(now, "it", message)
        if tick in changes:
            given.update(changes[tick])
            supervisor.swap(supervisor.snapshot.with_config(filter_config(given), changes[tick]))
        supervisor.receive_command(now, planner(time, plant.pose))
        sent.append(supervisor.tick(now).command)
    return np.array(sent)


def people(now, places):
    poses = [Fields(position=Fields(x=z.real, y=z.imag, z=0.0)) for z in places]
    return Fields(header=fake_messages.header(now, "odom"), poses=poses)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", SENSORS)
def test_an_unrelated_change_alters_no_later_command(name, seed, tmp_path):
    given, rng = SENSORS[name], np.random.default_rng(seed)
    if name == "zones":  # the mask is known only where the robot starts
        given = {**given, **mask(tmp_path, [60], (-0.9, -0.5, 0))}
    changes = dict(zip(rng.choice(65, 5, replace=False).tolist(), UNRELATED, strict=True))
    undisturbed = commands(given, seed, {})
    assert np.count_nonzero(np.abs(undisturbed).max(1) > 0.05) > 10  # it has been moving
    assert commands(given, seed, changes) == pytest.approx(undisturbed, abs=1e-5)


def test_a_disabled_detectors_tracks_go():
    given = {**read_parameter_file(GO2_FILE), "sensors.it.type": "people", "model_check": False}
    old = SafetyFilter.from_parameters(given)
    old.observe_people("it", [(1.5, 0.1)])
    old.step((0, 0, 0), (0.5, 0, 0))
    new = SafetyFilter.from_parameters({**given, "sensors.it.enabled": False})
    new.take_over(old)
    assert {new.step((0, 0, 0), (0.5, 0, 0)).command for _ in range(200)} == {(0.5, 0, 0)}


def test_the_library_neither_reads_nor_vouches_for_a_disabled_sensor():
    filter_ = go2(WALL, {"sensors.it.type": "range", "sensors.it.enabled": False})
    filter_.observe_range("it", 0.4, 0.3, (0, 0, 0))
    result = filter_.step((0, 0, 0), (0.3, 0, 0))
    assert (result.command, result.status, result.guarantee) == ((0.3, 0, 0), "passed", False)
    assert "sensor it is not enabled" in result.assumption
    assert filter_.guarantee() == f"{result.assumption}."


def test_the_share_of_the_risk_that_a_covariance_took_is_handed_over():
    old, new = go2(WALL), go2(WALL)
    old.step((0, 0, 0), (0, 0, 0), covariance=np.eye(3) * 1e-4)
    new.take_over(old)
    assert new.step_risk == old.step_risk < go2(WALL).step_risk
