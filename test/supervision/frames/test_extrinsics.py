"""Odometry of a lidar, in closed loop on a simulated clock."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.stop import StopRequired
from test.supervision.mounts import LIDARS, fill, seen_from
from test.supervision.test_filter_supervisor import ZERO, Rig


class LidarRig(Rig):
    """`frame` is the odometry's frame in the map; `tree` holds what tf2 would."""

    def __init__(self, mount, changes=(), frame=(0,) * 6, **options):
        self.mount, self.frame, self.child, self.lean = mount, frame, "lidar", (0, 0, 0)
        self.tree = {("base", "lidar"): mount, ("map", "odom"): frame}
        super().__init__(changes, **options)

    def locate(self, target, source, now):
        if (target, source) not in self.tree:
            raise StopRequired(StatusWord.NO_TRANSFORM, f"{source} to {target}")
        return self.tree[target, source]

    def odometry(self):
        pose, (vx, vy, wz) = self.plant.pose, self.plant.velocity
        position, turn = seen_from(pose, self.mount)
        turn = Rotation.from_euler("xyz", self.lean) * turn
        linear = Rotation.from_euler("z", pose[2]).apply([vx, vy, 0])
        linear += np.cross((0, 0, wz), position - (*pose[:2], 0))
        origin, frame = seen_from(ZERO, self.frame)
        axes = frame if self.supervisor.config.node.odom_twist == "world" else turn
        linear, angular = (
            Fields(**dict(zip("xyz", axes.inv().apply(v), strict=True)))
            for v in (linear, [0, 0, wz])
        )
        place = Fields(position=Fields(), orientation=Fields())
        fill(
            place.position,
            place.orientation,
            (frame.inv().apply(position - origin), frame.inv() * turn),
        )
        message = Fields(
            header=Fields(frame_id="odom", stamp=Fields(sec=self.now, nanosec=0)),
            child_frame_id=self.child,
            pose=Fields(pose=place),
            twist=Fields(twist=Fields(linear=linear, angular=angular)),
        )
        self.supervisor.receive_odometry(self.now, message)

    @property
    def seen(self):
        return self.supervisor.odometry.measurement(self.now)


@pytest.mark.parametrize("mount", LIDARS)
@pytest.mark.parametrize("twist", ["body", "world"])
@pytest.mark.parametrize("source", ["odom_child_pose", "base_frame", "a frame like the lidar's"])
def test_the_bodys_pose_and_twist_are_recovered(mount, twist, source):
    changes = {source: mount} if source == "odom_child_pose" else {"base_frame": "base"}
    frame = (0,) * 6 if source in changes else mount
    changes.update({"odom_twist": twist, "map.frame": "map"})
    rig = LidarRig(mount, changes, frame, start=(-9, 1, 0.5))
    assert rig.run(1, (0.3, 0.1, 1.0))[-1].status == "passed"
    assert rig.supervisor.pose == pytest.approx(rig.plant.pose)
    assert rig.seen.velocity == pytest.approx(rig.plant.velocity)


@pytest.mark.parametrize("mount", LIDARS)
def test_backing_into_a_wall_ends_clear_of_it(mount):
    rig = LidarRig(mount, {"odom_child_pose": mount}, start=(0, 0, np.pi))
    assert rig.run(8, (-1, 0, 0))[-1].status == "blocked"
    assert 0 < 2 - 0.35 - rig.furthest < 0.25


def test_the_bodys_roll_and_pitch_are_kept():
    rig = LidarRig(LIDARS[1], {"odom_child_pose": LIDARS[1]})
    rig.lean = (0.1, -0.2, 0)
    rig.run(0.5, ZERO)
    assert rig.seen.body.roll_and_pitch == pytest.approx((0.1, -0.2))


def test_a_lidar_that_is_not_declared_is_warned_of_or_stops_the_robot(warnings):
    LidarRig(LIDARS[0]).run(0.5)
    assert warnings.text.count("'lidar' is taken for the body's") == 1
    stop = LidarRig(LIDARS[1]).run(0.5)[-1]
    assert stop[:2] == (ZERO, "invalid_input")
    assert "odom_child_pose" in stop.reason


def test_with_base_frame_nothing_moves_until_the_child_is_placed():
    rig = LidarRig(LIDARS[0], {"base_frame": "base"})
    for child, moves in (("", False), ("lidar", True), ("camera", False), ("/base", True)):
        rig.child = child
        last = rig.run(0.4, (0.1, 0, 0))[-1]
        assert last.status == ("passed" if moves else "no_transform")
    assert rig.supervisor.body_frame == "base"


@pytest.mark.parametrize("bad", [[1, 2], [0, 0, 0, 180, 0, 0], [0, np.nan, 0]])
def test_a_bad_pose_is_refused(bad):
    with pytest.raises(ConfigurationError, match=r"odom_child_pose is .* rad"):
        Rig({"odom_child_pose": bad})
