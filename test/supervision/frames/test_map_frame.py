"""The frame of a saved map, on a simulated clock."""

import numpy as np
import pytest

from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.stop import NoSuchFrame, StopRequired
from test.maps.test_map_file import write_map
from test.setups import GO2_FILE
from test.supervision.test_filter_supervisor import ZERO, Rig, words

SLOW = (0.1, 0, 0)


class MapRig(Rig):
    """`tree` has each frame that odom can be placed in, or the stop that a lookup ends in."""

    def __init__(self, folder, changes=(), key="map.file"):
        room = np.full((80, 80), 254, dtype=np.uint8)
        super().__init__({key: write_map(folder, room, origin=[-4, -4, 0]), **dict(changes)})
        self.tree, self.may_come, self.frame = {}, True, "odom"

    def locate(self, target, source, now):
        found = self.tree.get(target, NoSuchFrame(target, self.may_come))
        if isinstance(found, StopRequired):
            raise found
        return found

    def odometry(self):
        self.supervisor.odometry.receive(self.now, self.now, self.frame, self.plant.pose, ZERO)


@pytest.mark.parametrize("key", ["map.file", "map.keepout_file"])
@pytest.mark.parametrize("prefix", ["", "go2/"])
def test_a_saved_map_is_in_map_and_the_robot_waits_a_little_for_it(tmp_path, warnings, key, prefix):
    rig = MapRig(tmp_path, key=key)
    rig.frame = f"{prefix}odom"
    assert words(rig.run(2, SLOW)) == {"waiting"}
    rig.tree[f"{prefix}map"] = (-1, 1, 0)
    assert rig.run(0.1, SLOW)[-1].guarantee
    assert rig.supervisor.pose == pytest.approx((-1, 1, 0))
    assert not warnings.text


def test_with_no_such_frame_it_drives_and_says_so_until_the_localisation_starts(tmp_path, warnings):
    rig = MapRig(tmp_path)
    assumed = rig.run(4, SLOW)[-1]
    assert assumed[:2] == (SLOW, "passed")
    assert not assumed.guarantee
    assert warnings.text.count("taken to be in 'odom'") == 1
    rig.tree["map"] = (-1, 1, 0)
    assert rig.run(0.1, SLOW)[-1].guarantee
    assert rig.supervisor.pose == pytest.approx(rig.plant.pose + (-1, 1, 0))
    assert "'map' has appeared" in warnings.text
    rig.tree.clear()  # it never goes back
    assert words(rig.run(5, SLOW)) == {"no_transform"}


def test_a_frame_that_is_known_of_but_unusable_is_never_assumed_away(tmp_path):
    rig = MapRig(tmp_path)
    rig.tree["map"] = StopRequired(StatusWord.NO_TRANSFORM, "stale")
    assert rig.run(5, SLOW)[-1][:2] == (ZERO, "no_transform")
    rig.frame, rig.tree["go2/map"] = "go2/odom", ZERO  # then `map` is another robot's
    assert rig.run(0.3, SLOW)[-1].guarantee


def test_without_tf2_there_is_nothing_to_wait_for(tmp_path):
    rig = MapRig(tmp_path)
    rig.may_come = False
    assert rig.run(0.3, SLOW)[-1].assumption


def test_in_gazebo_a_saved_map_is_known_to_be_in_the_odometrys_frame(tmp_path):
    gazebo = read_parameter_file(GO2_FILE.parent / "drivers" / "gazebo.yaml")
    assert MapRig(tmp_path, gazebo).run(1, SLOW)[-1].guarantee


def test_a_named_frame_is_kept_to(tmp_path):
    rig = MapRig(tmp_path, {"map.frame": "odom"})
    rig.tree["map"] = (-1, 1, 0)
    assert rig.run(0.3, SLOW)[-1].guarantee
    assert rig.supervisor.pose == pytest.approx(rig.plant.pose)
