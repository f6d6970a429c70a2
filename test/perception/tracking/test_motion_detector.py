import numpy as np
import pytest

from pwa_safety_filter.logs.people_tracks import Crowd
from pwa_safety_filter.perception.tracking.motion_detector import MotionDetector
from pwa_safety_filter.perception.tracking.range_view import Beams
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.sensors import model_of
from test.setups import as_parameters, go2, random_polygons

MOUNT = [0.25, 0, 0.4, 0, 0, 0]
ROOM = {"keep_in.points": [-4, -4, 6, -4, 6, 4, -4, 4]}


def watch(kind, obstacles, poses, crowd=None, drift=0.0):
    """Yield the walkers after each reading. The odometry's yaw drifts by `drift` rad/s."""
    filter_ = go2({"sensors.l.type": kind, "sensors.l.pose": MOUNT, "sensors.l.track": True})
    lidar = Lidar(go2(obstacles).obstacles, model_of(kind, MOUNT, filter_.config), crowd=crowd)
    layout = lidar.model.angle_min, lidar.model.angle_increment
    for k, pose in enumerate(poses):
        believed = np.add(pose, (0, 0, drift * k / 10))
        if kind == "scan":
            filter_.observe_scan("l", lidar.scan(pose, time=k / 10), *layout, believed, 0.05, 10.0)
        else:
            filter_.observe_points("l", lidar.cloud(pose, time=k / 10), believed)
        yield filter_.sensors.tracked()
        filter_.hold()


@pytest.mark.parametrize("kind", ["scan", "pointcloud"])
@pytest.mark.parametrize("velocity", [1.2j, -0.9, 0.9])
def test_a_walker_is_followed_from_a_moving_robot(kind, velocity):
    end = 3 + 2 * velocity
    crowd = Crowd([np.array([(0, 3, 0), (2, np.real(end), np.imag(end))], dtype=float)])
    *_, tracked = watch(kind, ROOM, [(-1 + k / 25, 0, k / 50) for k in range(16)], crowd)
    ((place, pace),) = tracked.states
    assert abs(place - (3 + 1.5 * velocity)) < 0.2
    assert abs(pace - velocity) < 0.35


@pytest.mark.parametrize(("kind", "seed"), [("scan", 0), ("scan", 1), ("pointcloud", 2)])
def test_walls_and_clutter_stand_still_for_a_moving_robot_with_drifting_odometry(kind, seed):
    clutter = random_polygons(np.random.default_rng(seed), 25, 3.5)
    clutter = [polygon for polygon in clutter if np.abs(polygon[:, 1]).min() > 0.6]
    poses = [(-3 + k / 10, 0, 0.6 * np.sin(k / 6)) for k in range(50)]
    assert not any(watch(kind, {**ROOM, **as_parameters(clutter)}, poses, drift=0.03))


def test_two_legs_are_one_person():
    movers, open_air = MotionDetector(), 9 * np.exp(1j * np.radians(np.arange(360) + 0.5))
    leg = np.linspace(-0.05j, 0.05j, 7)
    for k in range(20):
        middle, swing = 2 + 0.12j * (k - 10), 0.33j * np.sin(k * 0.6)
        legs = np.concatenate([middle + swing + leg, middle + 0.15 - swing + leg])
        tracked = movers.update(k / 10, 0j, 0.0, Beams(legs, legs[:0], open_air))
        assert k < 8 or tracked.numbers.tolist() == [0]
    assert tracked.states[0, 1] == pytest.approx(1.2j, abs=0.25)
