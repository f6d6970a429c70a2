import numpy as np

from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.obstacle_memory import (
    MOST_DRIFT,
    TIDY_EVERY,
    MemoryRules,
    ObstacleMemory,
)
from test.perception.setups import FOOTPRINT, HOME

NONE = np.empty((3, 0))


RULES = MemoryRules(Footprint(FOOTPRINT), horizon=2.0, noise=0.01, span=4.0, drift=0.02)


def memory():
    return ObstacleMemory(0.03)


def update(it, hits=NONE, body_pose=HOME, rules=RULES):
    cleared = np.zeros(it.points.shape[1], dtype=bool)
    it.update(np.array(hits, dtype=float), cleared, body_pose, rules)


def pace(it, metres):
    for k in range(round(metres / 0.125)):
        update(it, body_pose=BodyPose(-0.125 * ((k + 1) % 2), 0, 0))


def test_each_cell_keeps_its_newest_point_and_the_discs_hold_them_all():
    rng, it = np.random.default_rng(0), memory()
    points = rng.uniform((0.5, -1, 0), (1.5, 1, 1), (40_000, 3)) + (1e5, -1e5, 0)
    for half in np.split(points, 2):
        update(it, half.T, BodyPose(1e5, -1e5, 0))
    newest = {tuple(np.floor(p * (1 / 0.03, 1 / 0.03, 10))): tuple(p) for p in points}
    assert sorted(newest.values()) == sorted(map(tuple, it.points.T))
    centres, radii = it.discs(RULES)
    assert len(centres) == len({key[:2] for key in newest})
    gaps = np.abs((points[:300, :2] @ (1, 1j))[:, None] - centres) - radii
    assert gaps.min(1).max() <= -2 * 0.01


def test_points_grow_with_travel_and_then_fade_unless_they_are_close():
    it = memory()
    update(it, [[0.6, 1.5], [0, 0], [0.3, 0.3]])
    fresh = it.discs(RULES).radii[0]
    pace(it, 3)
    assert np.allclose(it.discs(RULES).radii, [fresh + 0.06] * 2)
    pace(it, 20)
    assert it.points[0].tolist() == [0.6]
    assert np.allclose(it.discs(RULES).radii, fresh + MOST_DRIFT)


def test_a_gaits_sway_is_no_travel():
    it, rng = memory(), np.random.default_rng(0)
    update(it, [[1.5], [0], [0.3]])
    fresh = it.discs(RULES).radii[0]
    for _ in range(300):
        update(it, body_pose=BodyPose(*rng.uniform(-0.03, 0.03, 3)))
    assert it.discs(RULES).radii.tolist() == [fresh]


def test_what_is_under_the_body_or_beyond_the_horizon_is_dropped():
    it = memory()
    update(it, [[1, -2, 2], [0, 0, 0], [0.3] * 3])
    for _ in range(TIDY_EVERY):
        update(it, body_pose=BodyPose(1, 0, 0))
    assert it.points[0].tolist() == [2]


def test_no_span_keeps_the_last_reading_alone():
    it = memory()
    update(it, [[0.5], [0], [0.3]])
    update(it, [[1], [0], [0.3]], rules=RULES._replace(span=0))
    assert it.points[0].tolist() == [1]
