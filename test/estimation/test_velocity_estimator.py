import numpy as np
import pytest

from pwa_safety_filter.estimation.velocity_estimator import VelocityEstimator
from pwa_safety_filter.model.velocity_limits import TopSpeeds

TOP = TopSpeeds(1.1, 1.5)


def estimates(stamps, poses):
    estimator, found = VelocityEstimator(), []
    for stamp, pose in zip(stamps, poses, strict=True):
        estimator.update(stamp, pose, TOP)
        found.append(estimator.estimate(TOP))
    return found


def test_it_has_no_estimate_until_the_poses_span_a_window():
    stamps = np.arange(12) * 0.02
    found = estimates(stamps, [(0, 0.5 * t, np.pi / 2) for t in stamps])
    assert found[:5] == [None] * 5
    assert found[-1][0] == pytest.approx((0.5, 0, 0))
    assert found[-1][1] == pytest.approx(0.1)


def test_the_yaw_may_wrap():
    stamps = np.arange(10) * 0.1
    found = estimates(stamps, [(0, 0, (2.8 + t + np.pi) % (2 * np.pi) - np.pi) for t in stamps])
    assert [twist[2] for twist, _ in found[1:]] == pytest.approx([1] * 9)


@pytest.mark.parametrize("jump", [(1, 0, 0), (0, -1, 0), (0, 0, 2)])
@pytest.mark.parametrize("period", [0.002, 0.02, 0.1, 0.2])
def test_a_jump_of_the_pose_is_no_velocity(jump, period):
    stamps = np.arange(0, 2, period)
    heading = np.array([np.cos(jump[2]), np.sin(jump[2]), 0])
    poses = [
        (0.5 * t, 0, 0) if t < 1 else (0.5, 0, 0) + 0.5 * (t - 1) * heading + jump for t in stamps
    ]
    for twist, _ in filter(None, estimates(stamps, poses)):
        assert twist == pytest.approx((0.5, 0, 0), abs=0.01)


def test_at_a_high_rate_a_small_jump_is_seen_too():
    stamps = np.arange(0, 1, 0.005)
    found = estimates(stamps, [(0.2 * (t > 0.5), 0, 0) for t in stamps])
    assert max(twist[0] for twist, _ in filter(None, found)) == pytest.approx(0)


def test_bursts_stamped_on_arrival_give_a_sane_speed():
    # Poses 50 ms apart arrive in fours, 1 ms apart, every 200 ms.
    count = np.arange(40)
    found = estimates(count // 4 * 0.2 + count % 4 * 0.001, [(0.05 * k, 0, 0) for k in count])
    assert [found[k][0][0] for k in range(7, 40, 4)] == pytest.approx([1] * 9)
    assert max(twist[0] for twist, _ in filter(None, found)) < 1.1


@pytest.mark.parametrize("stamp", [-5.0, 10.0])
def test_it_starts_again_when_time_steps_back_or_far_ahead(stamp):
    assert estimates([0, 0.1, stamp], [(0, 0, 0), (0.1, 0, 0), (0.2, 0, 0)])[-1] is None
