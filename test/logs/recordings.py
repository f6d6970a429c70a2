"""Made-up logs of a robot with known gain, lag and delay."""

import numpy as np
import pytest

from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.sim.analytic_plants import make_plant
from pwa_safety_filter.sim.fake_messages import camera_info
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from pwa_safety_filter.sim.planners import Reckless
from test.setups import WALKER, WALL
from test.supervision.cameras import LENS, camera, custom_msg, with_livox
from test.supervision.mounts import seen_from

TRUTH = {"robot.response_time": 0.3, "robot.delay": 0.1, "robot.gain": [0.85, 0.65, 1.0]}
HEADER = "time,x,y,yaw,cmd_vx,cmd_vy,cmd_wz"


def record(seconds, planner=None, std=0.002, plant="lagged", seed=0, uneven=False, changes=()):
    """Return rows as HEADER names them, five for each tenth of a second."""
    settings = filter_config({**WALKER, **WALL, **TRUTH, "noise.std": [std] * 3, **dict(changes)})
    robot, planner, rows = make_plant(plant, settings), planner or Reckless(settings, seed), []
    robot.reset((0, 0, 0), seed)
    for k in range(round(seconds * 10)):
        command, pose = planner(k / 10, robot.pose), robot.pose
        passed = [pose, *robot.advance(command, 0.1)[:4]]
        rows += [(k / 10 + 0.02 * i, *where, *command) for i, where in enumerate(passed)]
    rows = np.array(rows)
    rows[:, 3] = (rows[:, 3] + np.pi) % (2 * np.pi) - np.pi
    kept = (np.arange(len(rows)) % 5 == 0) | (np.random.default_rng(seed).random(len(rows)) < 0.5)
    return rows[kept] if uneven else rows


def write_csv(path, rows, header=HEADER):
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")
    return path


def write_bag(
    path,
    rows,
    storage="MCAP",
    stamped=False,
    clock_error=0.0,
    shift=None,
    topics=("/cmd_vel",),
    *,
    mount=None,
    roll=0.0,
    compression=None,
    wall=None,
    extra=None,
):
    """`shift` and `roll` place odom in map, and `mount` the odometry's lidar in base.

    With a `wall` at that x, there are /scan and /points too, from a laser 0.2 m ahead. `extra`
    adds that laser's points as `livox`, a depth `image`, or a `camera` with its CameraInfo too.
    """
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    from rosbags import rosbag1
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    old = storage == "ROS1"
    store = get_typestore(Stores.ROS1_NOETIC if old else Stores.ROS2_HUMBLE)
    if old:
        definition = "geometry_msgs/TransformStamped[] transforms"
        store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        serialize = store.serialize_cdr
    with_livox(store)
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)

    def new(name, *fields):
        return store.types[
            name.replace("/", "/msg/") if "/" in name else f"geometry_msgs/msg/{name}"
        ](*fields)

    def header(time, frame):
        return new(
            "std_msgs/Header",
            *[0] * old,
            new("builtin_interfaces/Time", int(time), int(time % 1 * 1e9)),
            frame,
        )

    def twist(vx=0.0, vy=0.0, wz=0.0):
        return new("Twist", new("Vector3", vx, vy, 0.0), new("Vector3", 0.0, 0.0, wz))

    with writer:
        connections = {}

        def write(topic, time, message):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], round(time * 1e9), serialize(message, kind))

        def link(parent, child, place):
            position, turn = seen_from((0, 0, 0), place)
            transform = new(
                "Transform", new("Vector3", *position), new("Quaternion", *turn.as_quat())
            )
            stamped = new("TransformStamped", header(0, parent), child, transform)
            write("/tf_static", 1.7e9, new("tf2_msgs/TFMessage", [stamped]))

        child, back = "lidar" if mount else "base", seen_from((0, 0, 0), (0, 0, 0, -roll, 0, 0))[1]
        if shift is not None:
            link("map", "odom", (shift, 0, 0, roll, 0, 0))
        if mount:
            link("base", child, mount)
        if wall:
            world = ConvexObstacles.from_halfspaces([-1, 0, -wall], "wall")
            link("base", "laser", (0.2, 0, 0.3, 0, 0, 0))
            model = LidarModel((0.2, 0, 0.3, 0, 0, 0), beams=180, hips=())
            lidar = Lidar(world, model)

        def sense(time, pose):
            head, ranges = header(time + clock_error, "laser"), lidar.scan(pose).astype("f4")
            layout = model.angle_min, -model.angle_min, model.angle_increment, 0.0, 0.0, 0.05, 10.0
            write("/scan", time, new("sensor_msgs/LaserScan", head, *layout, ranges, ranges[:0]))
            data = lidar.cloud(pose).astype("f4").view("u1").ravel()
            fields = [new("sensor_msgs/PointField", n, 4 * k, 7, 1) for k, n in enumerate("xyz")]
            sizes = 1, len(data) // 12, fields, False, 12, len(data)
            write("/points", time, new("sensor_msgs/PointCloud2", head, *sizes, data, True))
            if extra == "livox":
                write("/livox/lidar", time, custom_msg(store, head, lidar.cloud(pose)))
            if extra == "camera":
                own = camera_info(LENS.width, LENS.height, LENS.intrinsics)
                matrices = np.zeros(5), np.array(own.k), np.eye(3).ravel(), np.array(own.p)
                whole = 0, 0, new("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
                fields = head, LENS.height, LENS.width, "plumb_bob", *matrices, *whole
                write("/cam/camera_info", time, new("sensor_msgs/CameraInfo", *fields))
            if extra in ("camera", "image"):
                data = camera(world).depth(pose).view("u1").ravel()
                fields = head, LENS.height, LENS.width, "16UC1", 0, 2 * LENS.width, data
                write("/cam/depth", time, new("sensor_msgs/Image", *fields))

        for time, x, y, yaw, *command in (rows + (1.7e9, 0, 0, 0, 0, 0, 0)).tolist():
            position, turn = seen_from((x, y, yaw), mount or (0,) * 6)
            pose = new(
                "Pose",
                new("Point", *back.apply(position)),
                new("Quaternion", *(back * turn).as_quat()),
            )
            parts = (
                new("PoseWithCovariance", pose, np.zeros(36)),
                new("TwistWithCovariance", twist(), np.zeros(36)),
            )
            write(
                "/go2/odom",
                time,
                new("nav_msgs/Odometry", header(time + clock_error, "odom"), child, *parts),
            )
            message = (
                new("TwistStamped", header(time, ""), twist(*command))
                if stamped
                else twist(*command)
            )
            if wall and round(time * 50) % 5 == 0:
                sense(time, (x, y, yaw))
            for topic in topics:
                write(topic, time, message)
    return path
