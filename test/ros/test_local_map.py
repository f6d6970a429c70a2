"""`~/local_map`, its markers and `~/clear`, over real DDS."""

import math

import numpy as np

from test.ros.harness import ZERO, running

# isort: split
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import CameraInfo, Image, LaserScan
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from pwa_safety_filter.sim.ros import readings
from test.perception.setups import boxes
from test.ros.test_cameras import CAMERA, CREEP, GO2
from test.ros.test_frames import values
from test.ros.test_sensors import publishing
from test.supervision.cameras import LENS, MOUNT, camera

FREE, OCCUPIED, UNKNOWN = 0, 100, -1


def half_scan(middle, distance):
    first = middle - math.pi / 2
    layout = {"angle_min": first, "angle_increment": math.pi / 360, "range_max": 10.0}
    return LaserScan(**layout, ranges=[distance] * 361)


def around(grid, x, y):
    """Return the highest value of the nine cells at a place."""
    info, origin = grid.info, grid.info.origin.position
    i, j = int((x - origin.x) / info.resolution), int((y - origin.y) / info.resolution)
    cells = np.reshape(grid.data, (info.height, info.width))
    return cells[max(j - 1, 0) : j + 2, max(i - 1, 0) : i + 2].max(initial=UNKNOWN)


def test_the_grid_keeps_what_has_left_the_view_until_it_is_cleared():
    with running({**GO2, "sensors.eye.type": "scan"}) as robot:
        robot.pose, robot.nominal = (3.0, -1.0, 0.0), CREEP
        sent = publishing(robot, LaserScan, "eye")
        grids = robot.collect(OccupancyGrid, "safety_filter/local_map")

        def shows(*cells):
            grids.clear()
            places = (4.5, -1), (4, -1), (2, -1), (1, -1)
            robot.until(lambda: grids and tuple(around(grids[-1], *at) for at in places) == cells)

        sent[0] = half_scan(0.0, 1.5)
        shows(OCCUPIED, FREE, UNKNOWN, UNKNOWN)
        assert grids[-1].header.frame_id == "odom"
        sent[0] = half_scan(math.pi, 2.0)
        shows(OCCUPIED, FREE, FREE, OCCUPIED)
        assert robot.call(Trigger, "clear").success
        shows(UNKNOWN, UNKNOWN, FREE, OCCUPIED)
        assert values(robot)["covers_drops"] == "false"
        robot.until(lambda: "Sensor eye is of the type scan, which covers no drops" in robot.log())


def test_the_markers_show_a_ledge_and_the_frontier():
    floor = camera(boxes()).depth(ZERO)
    # The rays that pass x = 1.4 go on to a floor that is 0.34 m lower, at twice the depth.
    reach = MOUNT[0] + floor / 1000 / math.cos(MOUNT[4]) - MOUNT[2] * math.tan(MOUNT[4])
    ledge = np.where(reach > 1.4, 2 * floor, floor)
    with running({**GO2, **CAMERA, "sensors.eye.pose": list(MOUNT)}) as robot:
        publishing(robot, Image, "cam/depth", "optical")[0] = readings.image_message(ledge)
        publishing(robot, CameraInfo, "cam/camera_info")[0] = readings.camera_info(LENS)
        drawn = robot.collect(MarkerArray, "safety_filter/markers")

        def dots(*names):
            markers = drawn[-1].markers if drawn else ()
            return [(p.x, p.y) for it in markers if it.ns in names for p in it.points]

        robot.until(lambda: dots("drop", "missing_ground") and dots("frontier"))
        ahead = [x for x, y in dots("drop", "missing_ground") if abs(y) < 0.3]
        assert 1.2 < min(ahead) < 1.6
        assert min(dots("frontier"))[0] < -0.35
