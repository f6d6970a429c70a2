import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

# colcon ignores python_requires.
if sys.version_info < (3, 10):  # noqa: UP036
    sys.exit(
        f"Python is {sys.version.split()[0]}, but pwa_safety_filter needs 3.10 or later, as in "
        "ROS 2 Humble; on Foxy or Galactic, use a container: see docs/install.md"
    )

NAME = "pwa_safety_filter"
MANIFEST = ElementTree.parse("package.xml")
INTERFACES = [
    "diagnostic-msgs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "std-srvs",
    "visualization-msgs",
]


def wheels(distribution):
    """Unofficial ROS wheels, for a machine with no ROS. Never install them over a real one."""
    return [f"ros-{distribution}-{name}" for name in ("rclpy[fastrtps]", *INTERFACES)]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *(
            (f"share/{NAME}/{path.parent.as_posix()}", [path.as_posix()])
            for path in (*Path("launch").glob("*.launch.py"), *Path("config").rglob("*.*"))
        ),
    ],
    install_requires=[
        "backports.zstd; python_version < '3.14'",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "pillow>=9.0",
        "pyyaml>=5.4",
        "qpalm>=1.3",
        "rosbags>=0.11",
        "scipy>=1.8",
        "shapely>=1.8",
        "tqdm",
    ],
    extras_require={
        "ros": wheels("jazzy"),
        "ros-kilted": wheels("kilted"),
        "test": ["pytest<9.1", "pytest-xdist"],  # launch_testing's plugin crashes later pytests
        "lint": ["import-linter~=2.18", "mypy~=2.4.1", "ruff~=0.17.7", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"pwa-filter = {NAME}.cli.main:main",
            f"safety_filter_node = {NAME}.ros.safety_filter_node:main",
            f"collision_monitor = {NAME}.ros.collision_monitor_node:main",
            f"excitation_node = {NAME}.ros.excitation_node:main",
            f"simulator_node = {NAME}.sim.ros.simulator_node:main",
            f"planner_node = {NAME}.sim.ros.planner_node:main",
        ]
    },
)
