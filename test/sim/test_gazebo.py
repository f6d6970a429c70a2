import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from shapely.geometry import Polygon
from shapely.ops import unary_union

from pwa_safety_filter import ConfigurationError, SafetyFilter
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.sim.gazebo import RELEASES, WALL_HEIGHT, write_simulation
from test.setups import GO2_FILE, WALKER, as_parameters, build

ELL = [(1, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1)]
SCAN = {"sensors.front.type": "scan", "sensors.front.pose": [0.2, 0, 0.5, 0, 0, 0]}


def written(folder, release, sensors=()):
    changes = {"map.frame": "<a&b>", "enable_stamped_cmd_vel": True, **dict(sensors)}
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
def test_a_configured_scan_gets_a_scanner_and_a_bridge(tmp_path, release):
    world, bridge = written(tmp_path, release, SCAN)
    root, link = ElementTree.parse(world), yaml.safe_load(bridge.read_text())[-1]
    assert root.findtext(".//link/sensor/pose").split()[:3] == ["0.2", "0.0", "0.2"]
    assert root.findtext(".//sensor/topic") == link["gz_topic_name"] == "/front"
    assert link["ros_type_name"] == "sensor_msgs/msg/LaserScan"
    assert root.findtext(".//plugin/render_engine") == "ogre2"
    with pytest.raises(ConfigurationError, match=r"sensors\.front\.type is 'range'"):
        written(tmp_path, release, {"sensors.front.type": "range"})


@pytest.mark.parametrize("release", RELEASES)
def test_sdformat_accepts_it(tmp_path, release):
    tool = shutil.which("gz") or shutil.which("ign") or pytest.skip("needs gz sdf or ign sdf")
    command = [tool, "sdf", "--check", written(tmp_path, release, SCAN)[0]]
    assert "Valid" in subprocess.run(command, capture_output=True, text=True).stdout


def test_the_model_of_the_body_takes_any_velocity_one_step_of_the_physics_later(tmp_path):
    config = GO2_FILE.parent
    files = [GO2_FILE, config / "drivers" / "gazebo.yaml", config / "maps" / "clutter.yaml"]
    filter_ = SafetyFilter.from_file(files)
    world, _ = write_simulation(filter_, tmp_path, "fortress")
    dynamics = BaseDynamics.from_config(filter_.config)
    assert not dynamics.has_momentum
    assert dynamics.delay == float(ElementTree.parse(world).findtext(".//max_step_size"))
