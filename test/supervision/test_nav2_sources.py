"""Exclusion zones, polygons, costmaps, global heights and docking, on a simulated clock."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from pwa_safety_filter.geometry.se3 import IDENTITY, BodyPose
from pwa_safety_filter.perception.source import Reading
from pwa_safety_filter.sim import fake_messages
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.zone_points import PlacedReturns, _into_body
from test.supervision.test_zone_manager import POINT
from test.zones.setups import Monitor, cloud, outline
from test.zones.situations import DRIFT, STILL, square

AHEAD = (0.5, 0.0, 0.0)
THINGS = {"things": {"type": "polygon", "source_timeout": 1.0}}
COSTS = {"costs": {"type": "costmap"}}


def polygon(monitor, number, corners):
    message = outline(corners, "odom", monitor.now + 0.1)
    return Fields(header=message.header, polygon=Fields(id=number, polygon=message.polygon))


def box(x):
    return [(x, -0.25), (x + 0.5, -0.25), (x + 0.5, 0.25), (x, 0.25)]


def costmap(monitor, costs, x=0.0, y=0.0, size=0.1):
    costs, origin = np.asarray(costs, np.uint8), Fields(position=Fields(x=x, y=y))
    grid = Fields(size_y=len(costs), size_x=costs.shape[1], resolution=size, origin=origin)
    header = fake_messages.header(monitor.now + 0.1, "odom")
    return Fields(header=header, metadata=grid, data=costs.tobytes())


def seen(monitor, name):
    return monitor.supervisor.zone_manager.state.points[name][:2].T


@pytest.mark.parametrize("shape", [{"points": square(0.6)}, {"type": "circle", "radius": 0.6}])
def test_an_exclusion_zone_hides_its_own_sources_points_within_its_heights(shape):
    changes = {"cloud.exclusion_zones": ["Mast"], "Mast": {"enabled": True, **shape}}
    monitor = Monitor(["Stop"], ["scan", "cloud"], changes)
    assert monitor.step(scan=4.0, cloud=0.5).command == DRIFT
    assert monitor.step(scan=4.0, cloud=0.7).command == STILL
    assert monitor.step(scan=0.5, cloud=0.5).command == STILL
    for change, command in (
        ({"Mast.min_height": 0.3}, STILL),
        ({"Mast.min_height": 0.1}, DRIFT),
        ({"Mast.enabled": False}, STILL),
    ):
        monitor.change(change)
        assert monitor.step(scan=4.0, cloud=0.5).command == command


def test_an_exclusion_zone_stays_with_its_frame_and_hides_nothing_once_that_is_lost():
    frames = {"dock": (2.0, 0.0, 0.0)}

    def tf(target, source, *times):
        if source == "dock" and not frames:
            raise StopRequired(StatusWord.NO_TRANSFORM, "it is old")
        return frames.get(source) or fake_messages.no_transforms(target, source)

    dock = {"enabled": True, "frame_id": "dock", "points": square(0.2)}
    monitor = Monitor(["Stop"], ["cloud"], {"cloud.exclusion_zones": ["Dock"], "Dock": dock}, tf)
    assert monitor.step(cloud=0.5).command == STILL
    monitor.pose = (1.5, 0.0, 0.0)
    assert monitor.step(cloud=0.5).command == DRIFT
    frames.clear()
    assert [monitor.step(cloud=0.5).command for _ in range(2)] == [STILL, STILL]
    assert monitor.told == ["The exclusion zone Dock hides nothing for now: it is old"]


def test_polygons_are_sampled_as_in_nav2_and_each_id_is_replaced_or_expires():
    monitor = Monitor(["Stop"], ["things"], {**THINGS, "things.sampling_distance": 0.2})
    assert monitor.step(things=polygon(monitor, 1, box(0.5))).command == STILL
    assert len(seen(monitor, "things")) == 4 * (3 + 1)
    assert monitor.step(things=polygon(monitor, 2, box(5.0))).command == STILL
    assert monitor.step(things=polygon(monitor, 1, box(3.0))).command == DRIFT
    monitor.pose = (2.5, 0.0, 0.0)
    assert monitor.step().command == STILL
    decisions = [monitor.step(things=polygon(monitor, 2, box(5.0))) for _ in range(12)]
    assert (decisions[0].command, decisions[-1].command) == (STILL, DRIFT)
    assert monitor.step(after=1.5).status == "stale_sensor"


@pytest.mark.parametrize(
    ("changes", "columns"),
    [
        ({}, [2, 3, 4]),
        ({"costs.cost_threshold": 254, "costs.treat_unknown_as_obstacle": False}, [3]),
        ({"costs.cost_threshold": 999}, [4]),
    ],
)
def test_a_costmaps_cells_count_by_their_cost(changes, columns):
    monitor = Monitor(["Stop"], ["costs"], {**COSTS, **changes, "base_shift_correction": False})
    monitor.step(costs=costmap(monitor, [[0] * 5, [0, 252, 253, 254, 255]], 3.0, 1.0))
    monitor.pose = (1.0, 0.0, 0.0)
    monitor.step()
    assert seen(monitor, "costs") == pytest.approx(
        np.array([(2.05 + k / 10, 1.15) for k in columns])
    )


def test_a_malformed_polygon_or_costmap_is_no_reading():
    monitor = Monitor(["Stop"], ["things"], THINGS)
    for corners, words in ((box(math.nan), "not finite"), (square(1e6), "give it in metres")):
        decision = monitor.step(things=polygon(monitor, 1, corners))
        assert decision.command == STILL
        assert words in decision.reason
    monitor = Monitor(["Stop"], ["costs"], COSTS)
    short = costmap(monitor, [[0, 0]])
    short.data = b"\0"
    assert "1 costs for 2 by 1 cells" in monitor.step(costs=short).reason


@pytest.mark.parametrize("name", ["things", "costs"])
def test_the_filter_keeps_clear_of_them_and_walks_on_when_they_go(name):
    monitor = Monitor([], [name], {**POINT, **THINGS, **COSTS, "robot.radius": 0.2})

    def walk(wall):
        for _ in range(60):
            message = costmap(monitor, [[254]] * 40, wall, -2.0)
            if name == "things":
                message = polygon(monitor, 1, [(wall, -2), (wall, 2), (wall + 0.1, 0)])
            vx, vy, _ = monitor.step(AHEAD, **{name: message}).command
            monitor.pose = (monitor.pose[0] + vx / 10, monitor.pose[1] + vy / 10, 0.0)
        return monitor.pose[0]

    assert 0.5 < walk(1.5) < 1.3
    assert walk(9.0) > 3


def test_leaving_out_a_large_clouds_far_points_changes_no_command():
    rng, zones = np.random.default_rng(0), ["Round", "Stop"]
    quick, whole = Monitor(zones, ["cloud"]), Monitor(zones, ["cloud"])
    whole.supervisor.zone_manager.keeps_far_points, commands = True, set()
    for _ in range(60):
        places = rng.uniform(rng.uniform(1, 3), 9, 3000) * np.exp(2j * np.pi * rng.random(3000))
        points = np.column_stack([places.real, places.imag, np.full(3000, 0.5)])
        command, message = rng.uniform(-1.5, 1.5, 3).tolist(), cloud(quick.now + 0.1, points)
        decision = quick.step(command, cloud=message)
        assert decision.command == whole.step(command, cloud=message).command
        commands.add(decision.status)
    assert commands == {"zone", "passed"}
    assert len(seen(quick, "cloud")) < len(seen(whole, "cloud")) == 3000


def test_no_point_within_reach_is_left_out_when_the_body_has_moved_and_tilted():
    rng = np.random.default_rng(0)
    points = rng.uniform(-5, 5, (3, 20_000))
    placed = PlacedReturns(Reading(0.0, BodyPose(0, 0, 0), points, lambda: points), 0.3)
    for _ in range(50):
        pose = BodyPose(*rng.uniform(-1, 1, 3), *rng.uniform(-0.4, 0.4, 2))
        body = pose.place(IDENTITY, 0.3)
        some, every = (np.hypot(*body.undo(it)[:2]) < 1 for it in (placed.around(pose, 1), points))
        assert some.sum() == every.sum() > 0


def test_points_are_brought_into_a_tilted_body_as_its_transform_would():
    rng = np.random.default_rng(0)
    pose, points = BodyPose(*rng.uniform(-1, 1, 5)), rng.normal(size=(3, 9))
    found = _into_body(pose, 0.3) @ np.vstack([points, np.ones(9)])
    assert found == pytest.approx(pose.place(IDENTITY, 0.3).undo(points))


def test_use_global_height_takes_the_clouds_own_field_and_needs_it():
    monitor = Monitor(["Stop"], ["cloud"], {"cloud.use_global_height": True})
    assert "no field named height" in monitor.step(cloud=0.5).reason
    for z, height, command in ((0.2, 0.0, DRIFT), (-0.4, 0.2, STILL)):
        message = cloud(monitor.now + 0.1, [(0.5, 0.0, z, height), (0.5, 0.1, z, height)])
        message.fields.append(Fields(name="height", offset=12, datatype=7, count=1))
        message.point_step, message.row_step = 16, 32
        assert monitor.step(cloud=message).command == command


@pytest.mark.parametrize("robot", [{}, {**POINT, "robot.radius": 0.2}])
def test_docking_crawls_past_obstacles_until_its_timeout_and_never_past_a_watchdog(robot):
    monitor = Monitor(["Stop"], changes={**robot, "bypass.timeout": 1.0, "source_timeout": 0.5})

    def dock(**readings):
        monitor.step(None, **readings)
        monitor.supervisor.receive_command(monitor.now, AHEAD, is_docking=True)
        return monitor.supervisor.tick(monitor.now)

    decisions = [dock(scan=0.5) for _ in range(15)]
    assert decisions[5][:2] == (pytest.approx((0.1, 0, 0)), "bypassed")
    assert not decisions[5].guarantee
    assert decisions[-1].command == STILL
    monitor.step(None, after=3.0)
    assert [dock(scan=0.5) for _ in range(3)][-1].status == "bypassed"
    assert [dock() for _ in range(6)][-1][:2] == (STILL, "stale_sensor")
