import numpy as np
import pytest
from shapely.geometry import Polygon

from pwa_safety_filter.geometry.footprint import Footprint
from test.setups import FOOTPRINT, shape_at


def test_width_and_outline_agree_with_shapely():
    body, pose = Footprint(np.array(FOOTPRINT), 0.1), (1, 2, 0.7)
    assert body.width == pytest.approx(0.51)
    assert Polygon(body.outline(pose)).hausdorff_distance(shape_at(pose).buffer(0.1)) < 1e-3
    assert Footprint(radius=0.2).width == 0.4
    assert Footprint().outline(pose).tolist() == [[1, 2]]
