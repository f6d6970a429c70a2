import ast
import subprocess
import sys
from collections import Counter

import pytest

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from test.setups import GO2_FILE, WALL

ROOT = GO2_FILE.parents[1]


def test_the_filter_loads_neither_ros_nor_the_tools_libraries():
    code = "import sys; from pwa_safety_filter import SafetyFilter; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "qpalm" in loaded
    assert not {"rclpy", "matplotlib", "shapely", "PIL", "rosbags"} & set(loaded)


def test_no_folder_has_over_twenty_modules():
    folders = Counter(path.parent for path in (ROOT / "pwa_safety_filter").rglob("[!_]*.py"))
    assert max(folders.values()) <= 20


def test_only_the_ros_package_imports_ros():
    importers = {
        path.parent.relative_to(ROOT / "pwa_safety_filter").as_posix()
        for path in (ROOT / "pwa_safety_filter").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, (ast.Import, ast.ImportFrom))
        and any(word in ast.unparse(node) for word in ("rclpy", "_msgs", "pwa_safety_filter.ros"))
    }
    assert importers == {"ros", "ros/bringup", "ros/runtime", "sim/ros"}


@pytest.mark.parametrize(
    "path", sorted(GO2_FILE.parent.glob("*/*.yaml")), ids=lambda path: path.stem
)
def test_every_shipped_file_loads_after_the_go2s(path):
    own = read_parameter_file(path)
    assert own
    assert (
        FilterSnapshot.load(
            filter_config({**read_parameter_file(GO2_FILE), **WALL, **own})
        ).filter.margin
        < 0.3
    )


def test_shipped_files_suit_what_is_known_of_their_peers():
    champ = read_parameter_file(ROOT / "config" / "drivers" / "champ.yaml")
    far = SafetyFilter.from_file(GO2_FILE, {**champ, "obstacles.far.halfspaces": [-1, 0, -50]})
    assert far.step((0, 0, 0), (9, 0, 0)).command == pytest.approx((0.5, 0, 0))
    assert far.step((0, 0, 0), (0, 9, 0)).command == pytest.approx((0, 0.25, 0))
    assert far.step((0, 0, 0), (0, 0, 9)).command[2] <= 1.0
    longest_gap_of_a_costmap = 2.0
    nav2 = read_parameter_file(ROOT / "config" / "deployment" / "nav2.yaml")
    assert nav2["map.timeout"] > longest_gap_of_a_costmap
    unit = (ROOT / "config" / "deployment" / "safety-filter.service").read_text()
    assert "\nEnvironment=ROS_DOMAIN_ID=" in unit
    assert "\nEnvironment=RMW_IMPLEMENTATION=" in unit


def test_building_on_foxys_python_says_what_to_do():
    code = (
        "import runpy, setuptools, sys; sys.version_info = (3, 8, 10); runpy.run_path('setup.py')"
    )
    ended = subprocess.run([sys.executable, "-c", code], cwd=ROOT, text=True, capture_output=True)
    assert ended.returncode == 1
    assert "use a container" in ended.stderr
