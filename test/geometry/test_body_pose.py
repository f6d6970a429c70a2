import numpy as np
from scipy.spatial.transform import Rotation

from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D


def test_frames_agree_with_scipy():
    rng = np.random.default_rng(0)
    for outer, inner in rng.uniform(-3, 3, (20, 2, 6)):
        points = rng.normal(size=(5, 3))
        expected = points
        for pose in (inner, outer):
            expected = Rotation.from_euler("xyz", pose[3:]).apply(expected) + pose[:3]
        frame = Transform3D.of(outer) @ Transform3D.of(inner)
        assert np.allclose(frame.apply(points.T), expected.T)
        assert np.allclose(frame.undo(expected.T), points.T)


def test_the_body_tilts_about_its_base_and_positive_pitch_lowers_the_nose():
    frame = BodyPose(1, 2, 0, 0, 0.2).place(Transform3D(), 0.3)
    base, nose = frame.apply(np.array([[0, 0, 0.3], [1, 0, 0.3]]).T).T
    assert np.allclose(base, (1, 2, 0.3))
    assert np.allclose(nose, (1 + np.cos(0.2), 2, 0.3 - np.sin(0.2)))
