"""The lifecycle node and the zones over real DDS."""

import math
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from test.ros.harness import MONITOR, ZERO, running

pytest.importorskip("lifecycle_msgs")
import geometry_msgs.msg
from geometry_msgs.msg import Point32, PolygonStamped, TransformStamped, Twist, TwistStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2, Range
from visualization_msgs.msg import MarkerArray

from test.ros.test_sensors import cloud, publishing, scan
from test.supervision.test_zone_manager import POINT
from test.zones.setups import section
from test.zones.situations import DRIFT, FOOTPRINT, SITUATIONS, zone

STATES = {"configure": "inactive", "activate": "active", "deactivate": "inactive"}
STATES.update(cleanup="unconfigured", active_shutdown="finalized")
HALF = (0.25, 0.1, 0.05)


@contextmanager
def monitor(zones, changes=(), sources=("scan",), **options):
    usual = {"cmd_vel_in_topic": "cmd_vel_nominal", "stop_pub_timeout": 1e3, "odom_timeout": 5}
    given = section(zones, sources, {**usual, **dict(changes)})
    with running(given, module=MONITOR, **options) as robot:
        yield robot


def attempt(robot, transition):
    """Ask by number, as the lifecycle manager does, and return the state that follows."""
    number = getattr(Transition, f"TRANSITION_{transition.upper()}")
    robot.call(ChangeState, "change_state", transition=Transition(id=number))
    return robot.call(GetState, "get_state").current_state.label


def manage(robot, *transitions):
    for transition in transitions:
        assert attempt(robot, transition) == STATES[transition], robot.log()


def polygon(corners):
    message = PolygonStamped()
    message.polygon.points = [Point32(x=float(x), y=float(y)) for x, y in corners]
    return message


def test_nav2s_own_situations_give_its_velocities_through_one_reconfigured_node():
    makers = {
        "scan": (LaserScan, scan),
        "cloud": (PointCloud2, lambda x: cloud([(x, 0.01, 0.2), (x, -0.01, 0.2)])),
        "range": (Range, lambda r: Range(range=r, max_range=9.0, field_of_view=math.pi / 10)),
    }
    with monitor(["Stop"]) as robot:
        sent = {name: publishing(robot, kind, name) for name, (kind, _) in makers.items()}
        publishing(robot, PolygonStamped, "footprint")[0] = polygon(FOOTPRINT)
        for zones, steps in SITUATIONS.items():
            lists = {"polygons": list(zones), "observation_sources": list(steps[0].readings)}
            assert robot.set(lists).successful
            manage(robot, "configure", "activate")
            for step in steps:
                for name, distance in step.readings.items():
                    sent[name][0] = makers[name][1](distance)
                robot.nominal, word = step.command, f"zone: {step.zone} " if step.zone else "passed"
                robot.statuses.clear()
                robot.until(
                    lambda step=step, word=word: (
                        robot.status.startswith(word)
                        and robot.command == pytest.approx(step.expected, abs=step.tolerance)
                    )
                )
            manage(robot, "deactivate", "cleanup")


def test_it_moves_the_robot_only_while_active_and_leaves_it_stopped():
    with monitor(["Stop"], {"Stop.min_points": "many"}) as robot:
        robot.nominal, publishing(robot, LaserScan, "scan")[0] = DRIFT, scan(4.0)
        assert attempt(robot, "activate") == "unconfigured"
        assert attempt(robot, "configure") == "unconfigured"
        assert "Stop.min_points is 'many'" in robot.log()
        assert robot.set({"Stop.min_points": 2}).successful
        manage(robot, "configure")
        robot.until(lambda: len(robot.statuses) > 10 and robot.status.startswith("inactive"))
        assert not robot.commands
        for ending in ("deactivate", "active_shutdown"):
            manage(robot, "activate")
            robot.expect("passed", DRIFT)
            manage(robot, ending)
            robot.until(lambda: robot.command == ZERO)


def test_switches_act_at_run_time_and_a_signal_stops_the_robot():
    changes = {"autostart_node": True, "nav2_distribution": "kilted", "Stop.visualize": True}
    with monitor(["Stop"], changes, types=(TwistStamped, TwistStamped)) as robot:
        robot.nominal, publishing(robot, LaserScan, "scan")[0] = DRIFT, scan(0.5)
        outlines = robot.collect(PolygonStamped, "Stop")
        points = robot.collect(MarkerArray, "collision_monitor/collision_points_marker")
        robot.until(lambda: outlines and points)
        assert len(outlines[-1].polygon.points) == 4
        assert len(points[-1].markers[0].points) == 360
        (shown,) = robot.call(GetParameters, "get_parameters", names=["scan.enabled"]).values
        assert shown.bool_value
        for switch in ("Stop.enabled", "scan.enabled", "enabled"):
            assert robot.set({switch: True}).successful
            robot.expect("zone: Stop", ZERO)
            assert robot.set({switch: False}).successful
            robot.expect("bypassed" if switch == "enabled" else "passed", DRIFT)
            if switch != "enabled":
                assert robot.set({switch: True}).successful
        assert "clean the node up" in robot.set({"scan.topic": "other"}).reason
        assert "start-up" in robot.set(POINT).reason
        robot.process.send_signal(signal.SIGINT)
        robot.until(lambda: robot.command == ZERO and robot.process.poll() == 0)


def test_with_a_robots_model_the_filter_follows_the_zones():
    changes = {**POINT, "robot.radius": 0.3, "Slow.slowdown_ratio": 0.5, "autostart_node": True}
    with monitor(["Slow"], changes) as robot:
        robot.alter = lambda message: setattr(message, "child_frame_id", "base_link")
        robot.nominal, sent = DRIFT, publishing(robot, LaserScan, "scan")
        sent[0] = scan(1.9)
        robot.expect("zone: Slow", HALF)
        assert ("guarantee", "true") in [(v.key, v.value) for v in robot.statuses[-1].values]
        sent[0] = scan(0.42)
        robot.until(lambda: robot.status.startswith(("corrected", "recovering", "blocked")))
        manage(robot, "deactivate", "cleanup", "configure", "activate")
        sent[0] = scan(1.9)
        robot.expect("zone: Slow", HALF)


def test_the_filters_own_node_takes_zones_and_a_speed_mask_and_says_what_it_waits_for():
    zones = {"polygons": ["Slow"], "Slow": zone("slowdown", 2.0), "speed_mask.topic": "mask"}
    with running({**zones, "sensors.front.type": "scan"}) as robot:
        robot.nominal, sent = DRIFT, publishing(robot, LaserScan, "front")
        robot.pose, mask = None, robot.node.create_publisher(OccupancyGrid, "mask", 1)
        robot.node.destroy_publisher(robot._odometry)
        robot.node.create_publisher(Odometry, "wheels", 1)
        for words in (
            "odom has no publisher, and Odometry is on /robot_",
            "mask is published volatile, but must be transient local",
            "front comes from rest",
        ):
            robot.until(lambda words=words: words in robot.log())
        robot.node.destroy_publisher(mask)
        robot._odometry = robot.node.create_publisher(Odometry, "odom", 1)
        robot.pose, sent[0], grid = ZERO, scan(4.0), OccupancyGrid(data=[80])
        grid.header.frame_id, grid.info.resolution = "odom", 1.0
        grid.info.width = grid.info.height = 1
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        robot.node.create_publisher(OccupancyGrid, "mask", latched).publish(grid)
        robot.expect("zone: speed_mask", [v * 0.2 / math.hypot(0.5, 0.2) for v in DRIFT])
        robot.nominal, sent[0] = HALF, scan(1.9)
        robot.expect("zone: Slow", [v / 2 for v in HALF])
        assert robot.set({"Slow.enabled": False}).successful
        robot.expect("zone: speed_mask")


def test_an_absolute_footprint_topic_is_found_in_the_nodes_namespace():
    changes = {"Footprint.footprint_topic": "/local/footprint", "autostart_node": True}
    with monitor(["Footprint"], changes) as robot:
        robot.nominal, publishing(robot, LaserScan, "scan")[0] = DRIFT, scan(4.0)
        publishing(robot, PolygonStamped, "local/footprint")[0] = polygon(FOOTPRINT)
        robot.expect("passed", DRIFT)
        assert "remove the first slash" in robot.log()


def test_a_docking_servers_commands_crawl_past_the_zones_and_a_planners_do_not():
    with monitor(["Stop"], {"docking_topic": "docking", "autostart_node": True}) as robot:
        robot.nominal, publishing(robot, LaserScan, "scan")[0] = (0.2, 0.0, 0.0), scan(0.5)
        robot.expect("zone: Stop", ZERO)
        planner, robot._nominal = robot._nominal, robot.node.create_publisher(Twist, "docking", 1)
        robot.expect("bypassed", (0.1, 0, 0))
        robot._nominal = planner
        robot.expect("zone: Stop", ZERO)


def test_polygons_that_come_in_a_burst_all_count():
    kind = getattr(geometry_msgs.msg, "PolygonInstanceStamped", None) or pytest.skip("needs Jazzy")
    changes = {"things": {"type": "polygon", "topic": "things"}, "autostart_node": True}
    with monitor(["Stop"], changes, ["things"]) as robot:
        robot.nominal, publisher = DRIFT, robot.node.create_publisher(kind, "things", 20)

        def burst():
            for number in range(12):
                message = kind()
                message.header.stamp = robot.node.get_clock().now().to_msg()
                message.header.frame_id, message.polygon.id = "odom", number
                x = 0.5 if number == 1 else 5.0
                message.polygon.polygon = polygon([(x, 0), (x + 0.2, 0), (x, 0.2)]).polygon
                publisher.publish(message)

        robot.node.create_timer(0.2, burst)
        robot.expect("zone: Stop", ZERO)


def test_nav2s_own_costmap_message_is_read():
    messages = pytest.importorskip("nav2_msgs.msg", reason="needs nav2_msgs")
    changes = {"costs": {"type": "costmap", "topic": "costs"}, "autostart_node": True}
    with monitor(["Stop"], changes, ["costs"]) as robot:
        robot.nominal, sent = DRIFT, publishing(robot, messages.Costmap, "costs", "odom")
        grid = messages.CostmapMetaData(size_x=2, size_y=1, resolution=0.1)
        for cost, word, command in ((254, "zone", ZERO), (100, "passed", DRIFT)):
            sent[0] = messages.Costmap(metadata=grid, data=[cost, cost])
            robot.expect(word, command)


def test_zones_alone_load_no_solver():
    with monitor(["Stop"], {"autostart_node": True}, ["scan", "cloud"]) as robot:
        robot.nominal, publishing(robot, LaserScan, "scan")[0] = DRIFT, scan(4.0)
        publishing(robot, PointCloud2, "cloud")[0] = cloud([(4.0, 0.0, 0.2)])
        robot.expect("passed", DRIFT)
        loaded = Path(f"/proc/{robot.process.pid}/maps").read_text()
    assert "rclpy" in loaded
    assert "/scipy/" not in loaded


def test_tf2_alone_places_the_sensor_the_footprint_and_the_robots_motion():
    tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros")
    changes = {"autostart_node": True, "transform_tolerance": 1.0, "source_timeout": 1e3}
    with monitor(["Footprint"], changes, ["cloud"]) as robot:
        robot.pose, robot.nominal, place = None, (1.0, 0.0, 0.0), [10.0]
        sent = publishing(robot, PointCloud2, "cloud", "laser")
        sent[0] = cloud([(1.305, 0.01, 0.2), (1.305, -0.01, 0.2)])
        robot.until(lambda: "'odom'" in robot.status and "tf2 has no frames" in robot.status)
        broadcaster = tf2_ros.TransformBroadcaster(robot.node)

        def broadcast():
            for parent, child, x in (("odom", "base_link", place[0]), ("base_link", "laser", 0.5)):
                link = TransformStamped(child_frame_id=child)
                link.header.stamp = robot.node.get_clock().now().to_msg()
                link.header.frame_id, link.transform.translation.x = parent, x
                broadcaster.sendTransform(link)

        timer = robot.node.create_timer(0.05, broadcast)
        footprint = publishing(robot, PolygonStamped, "footprint", "odom")
        footprint[0] = polygon([(x + 10, y) for x, y in FOOTPRINT])
        robot.expect("zone: Footprint", (0.8, 0, 0))
        sent[0] = footprint[0] = None
        robot.statuses.clear()
        robot.until(lambda: len(robot.statuses) > 25)
        place[0] = 10.5
        robot.expect("zone: Footprint", (0.3, 0, 0))
        timer.cancel()
        robot.expect("no_transform", ZERO)


def test_the_toggle_service_and_the_state_topic_are_nav2s():
    services = pytest.importorskip("nav2_msgs.srv", reason="needs nav2_msgs")
    from nav2_msgs import msg

    if not hasattr(services, "Toggle"):
        pytest.skip("this release of nav2_msgs has no Toggle")
    with monitor(["Limit", "Slow", "Stop"], {"state_topic": "state"}) as robot:
        State, sent = msg.CollisionMonitorState, publishing(robot, LaserScan, "scan")
        states = robot.collect(State, "state")
        manage(robot, "configure", "activate")
        robot.until(lambda: robot.node.count_publishers("state") and robot.statuses[10:])
        robot.nominal = DRIFT
        robot.until(lambda: states)
        for count, distance in enumerate((3.0, 1.5, 0.5), 2):
            sent[0] = scan(distance)
            robot.until(lambda count=count: len(states) == count)
        assert robot.call(services.Toggle, "toggle", enable=False).success
        robot.until(lambda: robot.command == DRIFT and len(states) == 5)
        assert [(state.polygon_name, state.action_type) for state in states] == [
            ("invalid source", State.STOP),
            ("Limit", State.LIMIT),
            ("Slow", State.SLOWDOWN),
            ("Stop", State.STOP),
            ("", State.DO_NOTHING),
        ]


def test_a_real_bond_forms_on_each_activation_and_breaks_on_deactivation_or_death():
    bondpy = pytest.importorskip("bondpy.bondpy", reason="needs bondpy")
    with monitor(["Stop"]) as robot:
        manage(robot, "configure")
        for end in (lambda: manage(robot, "deactivate"), robot.process.kill):
            events = []
            bond = bondpy.Bond(robot.node, "bond", "collision_monitor")
            bond.set_formed_callback(lambda events=events: events.append("formed"))
            bond.set_broken_callback(lambda events=events: events.append("broken"))
            manage(robot, "activate")
            bond.start()
            robot.statuses.clear()
            robot.until(lambda: len(robot.statuses) > 50)  # longer than the bond's timeout
            assert events == ["formed"]
            end()
            robot.until(lambda events=events: events == ["formed", "broken"])
