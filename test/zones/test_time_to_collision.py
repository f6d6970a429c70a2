import cmath

import numpy as np
import pytest

from pwa_safety_filter.zones.shapes import Circle, Polygon
from pwa_safety_filter.zones.time_to_collision import last_clear_time

SHAPES = Circle(0.4), Polygon([(0.6, 0.1), (0.2, 0.5), (0.3, 0.2), (-0.1, 0.3), (0.1, 0.1)])


def every_step(shape, points, fewest, command, horizon, step):
    time, place, yaw = 0.0, 0j, 0.0
    while time <= horizon:
        place += complex(*command[:2]) * cmath.rect(step, yaw)
        yaw += command[2] * step
        if shape.holds((points - place) * cmath.rect(1, -yaw)).sum() >= fewest:
            return time
        time += step
    return None


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "scale", [(1, 1, 2), (1, 0, 0), (0, 0, 2), (1, 1, 1e-4), (0, 0, 0), (1, 0, 40)]
)
def test_no_short_cut_changes_the_time_that_every_step_would_give(shape, scale):
    rng, found = np.random.default_rng(0), set()
    for _ in range(200):
        points, command = (
            rng.uniform(-2, 2, (25, 2)) @ (1, 1j),
            (rng.uniform(-1, 1, 3) * scale).tolist(),
        )
        case = shape, points, int(rng.integers(1, 3)), command, 2.0, 0.1
        assert last_clear_time(*case) == every_step(*case)
        found.add(every_step(*case) is None)
    assert found == {True, False}
