import numpy as np
import pytest

from pwa_safety_filter.maps.loader import load_obstacles
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.sim import fake_messages
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from test.setups import GO2_FILE
from test.zones.setups import Monitor, outline
from test.zones.situations import STILL, square

GO2 = {**read_parameter_file(GO2_FILE), "model_check": False}
POINT = {
    "robot.max_velocity": [1.0, 0.5, 1.5],
    "noise.std": [0.03, 0.03, 0.0],
    "risk.epsilon": 0.1,
    "risk.horizon": 2,
}
SLOWLY = (0.2, 0.0, 0.0)


def settled(monitor, **readings):
    return [monitor.step(SLOWLY, **readings) for _ in range(4)][-1]


@pytest.mark.parametrize("robot", [GO2, POINT], ids=["go2", "point"])
def test_the_filter_is_given_what_the_zones_leave_and_keeps_their_stop(robot):
    monitor = Monitor(["Slow", "Stop"], changes=robot)
    for distance, share, word in ((4, 1, "passed"), (1.9, 0.7, "zone"), (0.11 + 0.3, 0, None)):
        decision = settled(monitor, scan=distance)
        assert decision.command == pytest.approx((0.2 * share, 0, 0), abs=1e-9)
        assert word is None or (decision.status, decision.guarantee) == (word, True)


@pytest.mark.parametrize(("robot", "touches"), [({}, True), (GO2, False)], ids=["alone", "filter"])
def test_the_same_scan_feeds_the_filter_which_saves_a_zone_that_is_too_small(robot, touches):
    model = LidarModel(hips=())
    small = {"Stop.points": square(0.4), "sensors.scan.pose": model.mount}
    monitor = Monitor(["Stop"], changes={**robot, **small})
    truth = filter_config({**GO2, "obstacles.wall.points": [2, -3, 3, -3, 3, 3, 2, 3]})
    plant, lidar = LaggedPlant(truth, 0.0), Lidar(load_obstacles(truth), model)
    plant.reset(STILL)
    command, furthest = STILL, 0.0
    for _ in range(60):
        furthest = max(furthest, *np.array(plant.advance(command, 0.1))[:, 0])
        monitor.pose = plant.pose.tolist()
        layout = model.angle_min, model.angle_increment, model.range_min, model.range_max
        scan = fake_messages.scan(monitor.now + 0.1, lidar.scan(monitor.pose), *layout)
        command = monitor.step((1.0, 0, 0), scan=scan).command or STILL
    assert furthest > 1.3
    assert (furthest + 0.35 >= 2) == touches


def test_a_disabled_source_leaves_the_filter_too_and_takes_the_guarantee_with_it():
    monitor = Monitor(["Stop"], ["scan", "cloud"], GO2)
    assert settled(monitor, scan=4.0, cloud=0.5).command == STILL
    monitor.change({"cloud.enabled": False})
    decision = settled(monitor, scan=4.0, cloud=0.5)
    assert (decision.command, decision.guarantee) == (pytest.approx(SLOWLY), False)
    assert "cloud" in decision.assumption


def test_switching_the_zones_off_leaves_the_filter_on_and_a_bypass_passes_both():
    monitor = Monitor(["Stop"], changes={**GO2, "enabled": False})
    assert settled(monitor, scan=0.9).status == "passed"
    monitor.change({"enabled": True})
    assert settled(monitor, scan=0.9).command == STILL
    monitor.supervisor.request_bypass(monitor.now, True)
    assert settled(monitor, scan=0.9).command[0] > 0


def test_the_filter_never_waives_a_source():
    monitor = Monitor(["Stop"], changes={**GO2, "source_timeout": 0.0})
    assert settled(monitor, scan=4.0).guarantee
    assert [monitor.step(SLOWLY).status for _ in range(6)][-1] == "stale_sensor"


def test_a_footprint_is_placed_by_the_odometry_where_there_is_no_tf2():
    monitor = Monitor(["Footprint"], ["cloud"], POINT)
    monitor.pose = 7.0, 0.0, 0.0
    assert settled(monitor, cloud=1.101).status == "waiting"
    moved = outline([(x + 7, y) for x, y in square(1)], "odom", monitor.now)
    monitor.supervisor.zone_manager.receive_shape("Footprint", moved)
    assert settled(monitor, cloud=1.101).scale.share == pytest.approx(0.5)


def test_another_node_may_drive_while_no_commands_come_without_a_model_mismatch():
    monitor = Monitor(["Stop"], changes={**GO2, "model_check": True})
    for step in range(60):
        monitor.pose = 0.06 * min(step, 45), 0.0, 0.0
        assert monitor.step(None, scan=8.0).command is None
    assert settled(monitor, scan=8.0).status == "passed"
