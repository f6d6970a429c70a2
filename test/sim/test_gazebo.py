import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from shapely.geometry import Polygon
from shapely.ops import unary_union

from pwa_safety_filter.sim.gazebo import RELEASES, WALL_HEIGHT, write_simulation
from test.robot.setups import WALKER, as_parameters, build

ELL = [(1, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1)]


def written(folder, release):
    changes = {"map.frame": "<a&b>", "enable_stamped_cmd_vel": True}
    return write_simulation(build(WALKER, as_parameters([ELL]), changes), folder, release)


@pytest.mark.parametrize("release", RELEASES)
def test_the_world_has_the_filters_obstacles_body_frame_and_types(tmp_path, release):
    world, bridge = written(tmp_path, release)
    root = ElementTree.parse(world)
    with open(root.findtext(".//collision//mesh/uri")) as mesh:
        corners = np.array([line.split()[1:] for line in mesh if line[:2] == "v "], dtype=float)
    tops = [t[:, :2] for t in corners.reshape(-1, 3, 3) if (t[:, 2] == WALL_HEIGHT).all()]
    assert unary_union([Polygon(top) for top in tops]).equals(Polygon(ELL))
    assert root.findtext(".//collision//box/size") == "0.7 0.31 0.2"
    assert root.findtext(".//odom_frame") == "<a&b>"
    assert all(p.get("filename").startswith(RELEASES[release][0]) for p in root.iter("plugin"))
    assert yaml.safe_load(bridge.read_text())[-1]["ros_type_name"].endswith("TwistStamped")


@pytest.mark.parametrize("release", RELEASES)
def test_sdformat_accepts_it(tmp_path, release):
    tool = shutil.which("gz") or shutil.which("ign") or pytest.skip("needs gz sdf or ign sdf")
    command = [tool, "sdf", "--check", written(tmp_path, release)[0]]
    assert "Valid" in subprocess.run(command, capture_output=True, text=True).stdout
