import numpy as np
import pytest
from shapely.geometry import MultiPoint, Point

from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.perception.capsule_fit import CapsuleFit
from pwa_safety_filter.perception.local_map.view import Discs
from test.perception.setups import FOOTPRINT, outside

BODIES = [(FOOTPRINT, 0.0), (np.zeros((1, 2)), 0.3), (np.array([(1, 0), (0, 0.2), (0, -0.3)]), 0.1)]


@pytest.mark.parametrize(("vertices", "radius"), BODIES)
def test_every_disc_within_reach_lies_inside_one_that_is_returned(vertices, radius):
    rng, hull = np.random.default_rng(0), MultiPoint(vertices.tolist()).convex_hull
    fit = CapsuleFit(Footprint(vertices if len(vertices) > 1 else None, radius), 2.0)
    for _ in range(10):
        pose, reach = rng.uniform(-30, 30, 3), rng.uniform(0.2, 3)
        local, own = rng.uniform(-4, 4, (500, 2)) @ (1, 1j), rng.uniform(0, 0.1, 500)
        discs = Discs(local * np.exp(1j * pose[2]) + complex(*pose[:2]), own, np.zeros(500, int))
        capsules = fit.cover(discs, pose, reach)
        gaps = np.array([hull.distance(Point(z.real, z.imag)) for z in local]) - radius - own
        assert (outside(capsules, local) + own)[gaps <= reach].max() < 1e-9


@pytest.mark.parametrize("count", [500, 100_000])
def test_a_corridor_is_a_few_dozen_capsules_that_do_not_narrow_it(count):
    along = np.linspace(-2, 2, count // 2)
    walls = Discs(
        np.concatenate([along + 0.35j, along - 0.35j]), np.zeros(count), np.zeros(count, int)
    )
    fit = CapsuleFit(Footprint(FOOTPRINT, 0.0), 2.0)
    ends, _, radii, _ = fit.cover(walls, (0, 0, 0), 1.2)
    assert len(radii) <= 48
    assert (np.abs(ends.imag) - radii).min() == pytest.approx(0.35)
