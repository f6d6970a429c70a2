"""A depth camera at a Go2's nose, and Livox's own message."""

import numpy as np
import pytest

from pwa_safety_filter.sim.depth_camera import Pinhole
from pwa_safety_filter.sim.lidar import Lidar, LidarModel

MOUNT = (0.33, 0.0, 0.34, 0.0, 0.26, 0.0)
OPTICAL_MOUNT = (*MOUNT[:3], -np.pi / 2 - MOUNT[4], 0.0, -np.pi / 2)
LENS = Pinhole(noise=0.0)
CUSTOM_MSG = "livox_ros_driver2/msg/CustomMsg"
_POINT = "uint32 offset_time,float32 x,float32 y,float32 z,uint8 reflectivity,uint8 tag,uint8 line"
_SWEEP = (
    "std_msgs/Header header,uint64 timebase,uint32 point_num,uint8 lidar_id,uint8[3] rsvd,"
    "CustomPoint[] points"
)


def camera(world, lens=LENS, heights=2.0):
    return Lidar(world, LidarModel(MOUNT, lens=lens, noise=0, dropouts=0, hips=()), heights=heights)


def with_livox(store=None):
    """Return a type store of the rosbags package that knows CustomMsg."""
    typesys = pytest.importorskip("rosbags.typesys")
    store = store or typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in ((CUSTOM_MSG.replace("Msg", "Point"), _POINT), (CUSTOM_MSG, _SWEEP)):
        store.register(typesys.get_types_from_msg(fields.replace(",", "\n"), name))
    return store


def custom_msg(store, header, points):
    point = store.types[CUSTOM_MSG.replace("Msg", "Point")]
    own = [point(k, *place, 255, 16, 3) for k, place in enumerate(np.asarray(points).tolist())]
    return store.types[CUSTOM_MSG](header, 2**63, len(own), 192, np.zeros(3, np.uint8), own)


def serialised(store, time, frame, points, little_endian=True):
    stamp = store.types["builtin_interfaces/msg/Time"](int(time), round(time % 1 * 1e9))
    message = custom_msg(store, store.types["std_msgs/msg/Header"](stamp, frame), points)
    return bytes(store.serialize_cdr(message, CUSTOM_MSG, little_endian=little_endian))
