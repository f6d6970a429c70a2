"""One solid scene under one method. All of it can be pickled."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks import worlds
from benchmarks.common import GO2
from benchmarks.guards import Zones
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.errors import require
from pwa_safety_filter.maps.loader import load_obstacles
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.sim import fake_messages
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.planners import PathFollower, ThrownSticks
from pwa_safety_filter.sim.scene import Cylinder, Scene, platform
from pwa_safety_filter.sim.solid.sensor_models import (
    SENSOR,
    TRUNK_HEIGHT,
    DepthCamera,
    PlanarScan,
    SensorModel,
    sensor_model,
)
from pwa_safety_filter.sim.solid.sensors import SensorRig, SolidSensors
from pwa_safety_filter.sim.solid.terrain_run import AFTER_A_FALL

METHODS = ("none", "map", "sensor", "zones")
BARN_RADIUS = 0.075


class Scenario(NamedTuple):
    scene: Scene
    start: tuple  # x, y, yaw, on the highest ground there
    planner: Callable  # from the filter's configuration
    duration: float
    goal: tuple | Callable | None = None  # a point, or a test of the pose
    obstacles: dict | None = None  # the parameters of the map, for the method `map`
    events: Callable | None = None  # called with the time and the plant before each step


class Setup(NamedTuple):
    """`overrides` change the filter's parameters."""

    method: str = "sensor"
    sensor: str | SensorModel = "mid360"  # a model, or the name of one with its defaults
    overrides: dict = {}  # noqa: RUF012
    delay: float = 0.0  # added to the plant's own
    measured: bool = False  # whether the filter is given the true velocity


class Outcome(NamedTuple):
    touched: bool
    touched_outside_fall: bool
    fell: bool
    left_ground: bool
    clearance: float  # from any part of the robot to an obstacle, up to 0.5 m
    arrival: float | None
    distance: float  # driven, m
    path: np.ndarray  # x, y and yaw at each step
    heights: np.ndarray  # the trunk's z at each step
    commands: np.ndarray  # empty with no method, as are the next three
    statuses: list  # a word for each step
    causes: list  # a word for each step, or ""
    step_seconds: list  # without the time for the readings


def zones_with(model, plant, seed):
    """Return stop and slowdown zones. Their sensor leaves out the legs, which would hold them."""
    source = {"perception.base_height": TRUNK_HEIGHT, f"sensors.{SENSOR}.pose": model.mount}
    if not isinstance(model, PlanarScan):  # returns count from 0.1 to 1 m above the floor
        band = {"min_height": 0.1 - TRUNK_HEIGHT, "max_height": 1.0 - TRUNK_HEIGHT}
        source[SENSOR] = {"type": "pointcloud", **band}
    rig = SensorRig(plant, {SENSOR: replace(model, self_filter=True)}, seed)

    def read(now):
        values = rig.read().by_name[SENSOR]
        if isinstance(model, PlanarScan):
            layout = model.angle_min, model.angle_increment, model.range_min, model.range_max
            return fake_messages.scan(now, values, *layout, frame=SENSOR)
        points = model.lens.points(values) if isinstance(model, DepthCamera) else values
        return fake_messages.cloud(now, points, SENSOR)

    return Zones("stop", plant, source, read)


def trial(scenario, seed, setup=Setup()):  # noqa: B008
    """Run a scenario to its end, its goal, or one second after a fall."""
    method, sensor = setup.method, setup.sensor
    require("the method", method, method in METHODS, f"one of {', '.join(METHODS)}")
    model = sensor_model(sensor) if isinstance(sensor, str) else sensor
    plant = Go2Plant(setup.delay, scenario.scene)
    plant.reset(scenario.start, seed)
    config, guard, feed = filter_config({**GO2, "map.topic": "none"}), None, None
    if method == "zones":
        guard = zones_with(model, plant, seed)
    elif method != "none":
        known = model.parameters(SENSOR) if method == "sensor" else scenario.obstacles or {}
        guard = SafetyFilter.from_parameters({**GO2, **known, **setup.overrides})
        config = guard.config
        if method == "sensor":
            feed = SolidSensors(guard, plant, {SENSOR: model}, seed)
    heights = []

    def sense(time):
        heights.append(plant.height)
        if scenario.events:
            scenario.events(time, plant)
        if feed:
            feed(time)

    record = run(
        guard,
        plant,
        scenario.planner(config),
        scenario.duration,
        config.period,
        measured=setup.measured,
        goal=scenario.goal,
        sense=sense,
        until=lambda: plant.time_since_fall >= AFTER_A_FALL,
    )
    path, results = np.reshape(record.poses, (-1, 3)), record.results
    return Outcome(
        plant.has_touched,
        plant.has_touched_outside_fall,
        plant.has_fallen,
        plant.has_left_ground,
        plant.clearance,
        None if plant.has_fallen else record.arrival,
        float(np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).sum()),
        path,
        np.array(heights),
        np.reshape([result.command for result in results], (-1, 3)),
        [result.status.value for result in results],
        [str(getattr(result, "cause", None) or "") for result in results],
        record.step_seconds,
    )


def ahead(scene, heading=0.0, speed=0.8, goal_x=5.0, duration=12.0):
    """Follow a straight line from the origin, `heading` degrees off the x axis, to `goal_x`."""
    yaw = math.radians(heading)
    line = np.linspace(0, 20, 401)[:, None] * (math.cos(yaw), math.sin(yaw))
    planner = partial(PathFollower, path=line, speed=speed)
    return Scenario(scene, (0.0, 0.0, yaw), planner, duration, partial(_is_past, 0, goal_x))


def thrown(seed, height=1.0):
    """The room of `worlds.thrown`, with solid walls, wedge and post."""
    flat = worlds.thrown(seed)
    scene = Scene.from_obstacles(load_obstacles(filter_config({**GO2, **flat.obstacles})), height)
    planner = partial(ThrownSticks, seed=seed)
    return Scenario(scene, flat.start, planner, flat.duration, obstacles=flat.obstacles)


def on_platform(seed):
    """Thrown sticks for 20 s, from the middle of a 4 m platform that is 1 m high."""
    start = 0.0, 0.0, np.random.default_rng(seed).uniform(-np.pi, np.pi)
    return Scenario(platform(), start, partial(ThrownSticks, seed=seed), 20)


def barn(folder, number, height=1.0):
    """The world of `worlds.barn`, with solid cylinders."""
    flat, (centres, path) = worlds.barn(folder, number), worlds.barn_worlds(folder)[number]
    scene = Scene(tuple(Cylinder(tuple(xy), BARN_RADIUS, height) for xy in centres.tolist()))
    planner, goal = partial(PathFollower, path=path, speed=0.9), partial(_is_past, 1, 10.2)
    return Scenario(scene, flat.start, planner, flat.duration, goal, flat.obstacles)


def _is_past(axis, value, pose):
    return pose[axis] > value
