"""Readings are put back into the world by each model's parameters, and must lie on its surfaces."""

from unittest import mock

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.sim.scene import Box, Cylinder, Prism, Scene
from pwa_safety_filter.sim.solid.package import load_mujoco
from pwa_safety_filter.sim.solid.sensor_models import MODELS, TRUNK_HEIGHT, sensor_model
from pwa_safety_filter.sim.solid.sensors import SensorRig, SolidSensors
from test.sim.solid.setups import needs_go2, standing

pytestmark = needs_go2

WALL = 1.5  # m, its x


@pytest.fixture(scope="module")
def plant():
    return standing(Scene((Box.between((WALL, 2), (-40, 40), (0, 40)),)), (0, 0, 0.3))


def own_points(plant, model, sweep=0):
    values = model.read(plant.world, sweep, np.random.default_rng(0))
    if model.TYPE == "depth":
        fx, fy, cx, cy = model.lens.intrinsics
        rows, columns = np.nonzero(values)
        rays = np.column_stack([np.ones(len(rows)), (cx - columns) / fx, (cy - rows) / fy])
        return rays * values[rows, columns, None] / 1000
    if model.TYPE == "scan":
        (beams,) = np.nonzero(np.isfinite(values))
        angles = model.angle_min + model.angle_increment * beams
        return np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * values[beams, None]
    return values


def world_points(plant, model):
    mount = model.parameters("it")["sensors.it.pose"]
    in_body = Rotation.from_euler("xyz", mount[3:]).apply(own_points(plant, model)) + mount[:3]
    body = Rotation.from_euler("xyz", (*plant.tilt, plant.pose[2]))
    return body.apply(in_body - (0, 0, TRUNK_HEIGHT)) + (*plant.pose[:2], plant.height)


@pytest.mark.parametrize("name", MODELS)
def test_returns_lie_on_the_floor_or_the_wall(plant, name):
    model = sensor_model(name, self_filter=True)
    x, y, z = world_points(plant, model).T
    errors = np.minimum(np.abs(x - WALL), np.abs(z))[np.hypot(x, y) < 3]
    assert (np.abs(x - WALL) < 0.05).sum() > 30
    assert 0 < errors.std() < model.typical_noise
    assert errors.max() < 6 * model.typical_noise


def test_the_go2s_lidar_sees_its_legs(plant):
    x, y, z = world_points(plant, sensor_model("go2")).T
    assert ((np.hypot(x, y) < 0.4) & (z > 0.1)).sum() > 20


@pytest.mark.parametrize("name", ["mid360", "go2"])
def test_a_lidars_next_sweep_has_other_beams(plant, name):
    first, second = (own_points(plant, sensor_model(name), sweep)[0] for sweep in (0, 1))
    assert np.linalg.norm(first / np.linalg.norm(first) - second / np.linalg.norm(second)) > 1e-3


@pytest.mark.parametrize(("fault", "reach"), [("rain", 3.0), ("dirt", 0.3)])
def test_a_fault_ends_its_share_of_beams_early(fault, reach):
    skyward = sensor_model("go2", 0, position=(0, 0, 1), noise=0, range_min=0, **{fault: 0.1})
    ranges = np.linalg.norm(own_points(standing(Scene()), skyward), axis=1)
    ranges = ranges[ranges < 10]  # the body's tilt dips a few beams to the far floor
    assert len(ranges) == pytest.approx(0.1 * skyward.beams, rel=0.15)
    assert 0.95 * reach < ranges.max() < reach


def test_a_cast_agrees_with_single_rays():
    rng = np.random.default_rng(0)
    posts = [Cylinder((x, y), 0.075, 1.0) for x, y in rng.uniform((1, -4), (5, 4), (60, 2))]
    others = Box((-2, 0, 0.5), (1, 3, 1), 0.3, name="a"), Prism(((0, 1), (1, 1), (0, 2)), 1.0)
    world = standing(Scene((*posts, *others))).world
    rays, place = Rotation.random(2000, 0).apply((1, 0, 0)), np.array([0.3, 0, 0.16])
    axes, met = world.data.xmat[world.trunk].reshape(3, 3), np.zeros(1, np.int32)
    given = world.model, world.data, world.data.xpos[world.trunk] + axes @ place
    single = np.array([load_mujoco().mj_ray(*given, axes @ ray, None, 1, -1, met) for ray in rays])
    expected = np.where((single < 0) | (single > 4), np.inf, single)
    assert world.cast(place, rays, 4.0).ranges == pytest.approx(expected)


def test_a_seed_fixes_the_readings(plant):
    a, b, c = (SensorRig(plant, {"it": sensor_model("mid360")}, s).read() for s in (1, 1, 2))
    assert np.array_equal(a.by_name["it"], b.by_name["it"])
    assert not np.array_equal(a.by_name["it"], c.by_name["it"])


def test_a_reading_arrives_one_period_late_with_the_pose_of_its_time():
    plant, filter_ = standing(Scene()), mock.Mock(period=0.1)
    feed = SolidSensors(filter_, plant, {"it": sensor_model("depth")})
    pose, tilt = plant.pose.tolist(), plant.tilt
    feed(0.0)
    plant.advance((1, 0, 0), 0.1)
    feed(0.1)
    assert filter_.observe_depth.call_args.args[3] == pose
    assert filter_.observe_depth.call_args.kwargs == {"age": 0.1, "tilt": tilt}


@pytest.mark.parametrize("options", [{"rain": 2}, {"dirt": float("nan")}, {"downsample": 0}])
def test_an_impossible_model_is_refused(options):
    with pytest.raises(ConfigurationError, match=next(iter(options))):
        sensor_model("mid360", **options)
