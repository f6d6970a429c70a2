import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pwa_safety_filter.geometry.se3 import Transform3D


def matrix(placement):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_quat(placement[3:]).as_matrix(), placement[:3]
    return result


@pytest.mark.parametrize("seed", range(10))
def test_placements_follow_the_laws_of_rigid_motion(seed):
    numbers, others = np.random.default_rng(seed).uniform(-1, 1, (2, 6)) * (5, 5, 5, 3, 1.5, 3)
    a, b = Transform3D.of(numbers), Transform3D.of(others)
    assert matrix(a)[:3, :3] == pytest.approx(Rotation.from_euler("xyz", numbers[3:]).as_matrix())
    assert matrix(a @ b) == pytest.approx(matrix(a) @ matrix(b))
    assert matrix(a.inverse()) == pytest.approx(np.linalg.inv(matrix(a)))
    assert (*a.roll_and_pitch, a.yaw) == pytest.approx(numbers[3:])
    assert np.cos(a.tilt) == pytest.approx(matrix(a)[2, 2])
