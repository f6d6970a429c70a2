"""A Gazebo world and its ROS bridge, made from a filter so that the two cannot disagree."""

from __future__ import annotations

from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import yaml

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.ground_truth import GroundTruth, clearest_pose
from pwa_safety_filter.sim.sensors import model_of

RELEASES = {  # the prefixes of plugin files, plugin classes and message types
    "harmonic": ("gz-sim", "gz::sim", "gz.msgs"),
    "fortress": ("ignition-gazebo", "ignition::gazebo", "ignition.msgs"),
}
WALL_HEIGHT = 0.8
BEYOND = 20.0
"""Unbounded obstacles are built this far past the rest of the map, m."""

_BODY_HEIGHT, _BODY_ABOVE = 0.2, 0.3  # its size, and its centre's height
SCANNER_HEIGHT = 0.42
"""The least for a scanner, which would else see the body from inside, m."""
_PLUGINS = {
    "Physics": "physics",
    "UserCommands": "user-commands",
    "SceneBroadcaster": "scene-broadcaster",
    "Sensors": "sensors",
    "VelocityControl": "velocity-control",
    "OdometryPublisher": "odometry-publisher",
}


def write_simulation(filter_: SafetyFilter, folder: Path, release: str) -> tuple[Path, Path]:
    """Write the world, its mesh and the bridge's configuration. Return the first and the last."""
    world, mesh, bridge = (folder / name for name in ("world.sdf", "obstacles.obj", "bridge.yaml"))
    mesh.write_text(_prisms(filter_.obstacles.polygons(filter_.obstacles.extent(BEYOND))))
    world.write_text(_world(filter_, mesh.absolute(), release), encoding="utf-8")
    stamped = filter_.config.node.stamped_output
    links = [
        ("/clock", "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS"),
        ("odom", "nav_msgs/msg/Odometry", "Odometry", "GZ_TO_ROS"),
        ("cmd_vel", f"geometry_msgs/msg/Twist{'Stamped' * stamped}", "Twist", "ROS_TO_GZ"),
    ]
    for topic in _scanners(filter_):
        links.append((topic, "sensor_msgs/msg/LaserScan", "LaserScan", "GZ_TO_ROS"))
    entries = [
        {
            "ros_topic_name": topic,
            "gz_topic_name": f"/{topic.lstrip('/')}",
            "ros_type_name": ros_type,
            "gz_type_name": f"{RELEASES[release][2]}.{gz_type}",
            "direction": direction,
        }
        for topic, ros_type, gz_type, direction in links
    ]
    bridge.write_text(yaml.safe_dump(entries))
    return world, bridge


def _scanners(filter_: SafetyFilter) -> dict[str, Vector | None]:
    """Return each configured scan's topic and pose."""
    sensors = filter_.config.sensors
    for name, sensor in sensors.items():
        kind = sensor.type
        require(f"sensors.{name}.type", kind, kind == "scan", "scan in the Gazebo world")
    return {sensor.topic_name: sensor.pose for name, sensor in sensors.items()}


def _scanner(topic: str, pose: Vector | None, filter_: SafetyFilter) -> str:
    """Return a sensor of the body's link."""
    model = model_of("scan", pose, filter_.config)
    x, y, z, roll, pitch, yaw = model.mount
    height = max(z, SCANNER_HEIGHT) - _BODY_ABOVE
    return f"""<sensor name={quoteattr(topic.replace("/", "_"))} type="gpu_lidar">
          <pose>{x} {y} {height:g} {roll} {pitch} {yaw}</pose>
          <topic>/{escape(topic.lstrip("/"))}</topic>
          <update_rate>10</update_rate>
          <always_on>true</always_on>
          <lidar>
            <scan><horizontal>
              <samples>{model.beams}</samples><resolution>1</resolution>
              <min_angle>{model.angle_min}</min_angle><max_angle>{-model.angle_min}</max_angle>
            </horizontal></scan>
            <range><min>{model.range_min}</min><max>{model.range_max}</max></range>
            <noise><type>gaussian</type><mean>0</mean><stddev>{model.noise}</stddev></noise>
          </lidar>
        </sensor>"""


def _prisms(rings: list[Array]) -> str:
    """Return convex polygons, extruded, as a Wavefront mesh with a normal for each triangle."""
    lines, count = ["o obstacles"], 0
    for ring in rings:
        low, high = (np.column_stack([ring, np.full(len(ring), z)]) for z in (0, WALL_HEIGHT))
        faces = [(high[0], high[i - 1], high[i]) for i in range(2, len(ring))]
        for i in range(len(ring)):
            faces += [(low[i - 1], low[i], high[i]), (low[i - 1], high[i], high[i - 1])]
        corners = np.array(faces)
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        for face, normal in zip(corners, normals, strict=True):
            lines += [f"v {x:.5f} {y:.5f} {z:g}" for x, y, z in face]
            lines.append("vn {:.5f} {:.5f} {:.5f}".format(*normal / (np.linalg.norm(normal) or 1)))
            count += 1
            lines.append("f " + " ".join(f"{3 * count - k}//{count}" for k in (2, 1, 0)))
    return "\n".join(lines) + "\n"


def _world(filter_: SafetyFilter, mesh: Path, release: str) -> str:
    files, classes, _ = RELEASES[release]

    def plugin(name: str, **sensor: object) -> str:
        inside = "".join(f"<{key}>{escape(str(value))}</{key}>" for key, value in sensor.items())
        names = f'filename="{files}-{_PLUGINS[name]}-system" name="{classes}::systems::{name}"'
        return f"<plugin {names}>{inside}</plugin>"

    def solid(geometry: str, colour: str, offset: str = "0 0") -> str:
        shape = f"<pose>{offset} 0 0 0 0</pose><geometry>{geometry}</geometry>"
        paint = f"<material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>"
        return f'<collision name="c">{shape}</collision><visual name="v">{shape}{paint}</visual>'

    body = filter_.body
    outline = body.outline((0, 0, 0))
    length, width = np.maximum(np.ptp(outline, axis=0), 0.02)
    middle = "{:g} {:g}".format(*(outline.min(0) + outline.max(0)) / 2)
    hull = f"<box><size>{length:g} {width:g} {_BODY_HEIGHT}</size></box>"
    if body.radius and not body.turns:
        hull = f"<cylinder><radius>{body.radius}</radius><length>{_BODY_HEIGHT}</length></cylinder>"
    x, y, yaw = clearest_pose(GroundTruth(filter_.obstacles, body), filter_.obstacles)
    odometry = plugin(
        "OdometryPublisher",
        odom_topic="/odom",
        odom_frame=filter_.config.map.frame or "odom",
        robot_base_frame="base_link",
        dimensions=2,
    )
    obstacles = solid(f"<mesh><uri>{escape(str(mesh))}</uri></mesh>", "0.5 0.5 0.5")
    scanners = "".join(_scanner(*found, filter_) for found in _scanners(filter_).items())
    return f"""<?xml version="1.0"?>
<sdf version="1.8">
  <world name="filtered">
    <physics name="steps" type="ignored"><max_step_size>0.01</max_step_size></physics>
    <!-- The body floats where a trunk would be: it has no legs to stand on. -->
    <gravity>0 0 0</gravity>
    {plugin("Physics")}
    {plugin("UserCommands")}
    {plugin("SceneBroadcaster")}
    {plugin("Sensors", render_engine="ogre2") if scanners else ""}
    <light name="sun" type="directional"><direction>-0.4 0.3 -1</direction></light>
    <model name="obstacles">
      <static>true</static>
      <link name="link">{obstacles}</link>
    </model>
    <model name="robot">
      <pose>{x} {y} {_BODY_ABOVE} 0 0 {yaw}</pose>
      <link name="base_link">
        <inertial><mass>15</mass></inertial>
        {solid(hull, "0.1 0.4 0.8", middle)}
        {scanners}
      </link>
      {plugin("VelocityControl", topic="/cmd_vel")}
      {odometry}
    </model>
  </world>
</sdf>
"""
