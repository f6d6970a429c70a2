import numpy as np
import pytest

from pwa_safety_filter.maps.loader import grid_obstacles, load_obstacles
from pwa_safety_filter.maps.occupancy_grid import Grid
from pwa_safety_filter.parameters.validation import filter_config
from test.maps.test_map_file import write_map
from test.setups import POINT

OPEN = {**POINT, "map.unknown_is_obstacle": False}


def walls(cells, topic, rolling, threshold=None):
    """Count the blocked ones among cells that are far apart."""
    values = np.zeros((1, 20 * len(cells)), dtype=np.int8)
    values[0, ::20] = cells
    settings = filter_config({**OPEN, "map.topic": topic, "map.lethal_threshold": threshold})
    return len(grid_obstacles(Grid("the map", values, 0.1, (0, 0, 0)), settings, "", rolling))


@pytest.mark.parametrize("rolling", [False, True])
def test_each_kind_of_topic_has_its_threshold(rolling, warnings):
    assert walls([49, 64, 65, 75, 94], "map", rolling) == 3
    assert walls([70, 99, 100], "/global_costmap/costmap", rolling) == 1
    assert walls([70, 99], "/local_costmap/costmap", rolling) == 0
    assert walls([70, 99, 100], "grid", rolling) == (1 if rolling else 3)
    assert walls([70, 99, 100], "costmap", rolling, 99) == 2
    assert not warnings.text


def test_a_threshold_that_hides_every_wall_is_warned_of(warnings):
    assert walls([75, 94], "map", False, 100) == 0
    assert "walls of up to 94" in warnings.text


@pytest.mark.parametrize(("mode", "free", "count"), [("raw", 0, 1), ("scale", 254, 0)])
def test_a_raw_file_holds_chances_and_a_scaled_one_has_its_own_threshold(
    tmp_path, mode, free, count
):
    path = write_map(tmp_path, np.array([[free, 94, free]], dtype=np.uint8), mode=mode)
    assert len(load_obstacles(filter_config({**OPEN, "map.file": path}))) == count
