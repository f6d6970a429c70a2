import math

import pytest
import yaml

from pwa_safety_filter import ConfigurationError
from test.supervision.test_zone_manager import POINT
from test.zones.setups import Monitor

LEAPING = {**POINT, "perception.unseen_speed": 1.0}  # a leap loses what was seen
COMMAND = (0.6, 0.0, 0.3)


def mask(folder, cells, origin=(0, 0, 0)):
    """Write one row of cells of 1 m, and return the parameters that use it."""
    (folder / "mask.pgm").write_bytes(b"P5 %d 1 255\n" % len(cells) + bytes(cells))
    fields = {"image": "mask.pgm", "resolution": 1, "origin": list(origin), "mode": "raw"}
    levels = {"negate": 0, "occupied_thresh": 1.0, "free_thresh": 0.0}
    (folder / "mask.yaml").write_text(yaml.safe_dump({**fields, **levels}))
    return {"speed_mask.file": str(folder / "mask.yaml"), "speed_mask.frame": "odom"}


def speed_at(monitor, x, y=0.5):
    monitor.pose = x, y, 0.0
    vx, _, wz = [monitor.step(COMMAND, scan=8.0) for _ in range(3)][-1].command
    assert wz == pytest.approx(vx / 2)
    return round(vx, 6)


@pytest.mark.parametrize("top", [{"speed_mask.max_speed": 1.0}, LEAPING], ids=["alone", "filter"])
def test_percent_caps_by_place_and_the_last_cap_stays_where_the_mask_is_silent(tmp_path, top):
    monitor = Monitor(["Stop"], changes={**mask(tmp_path, [0, 70, 255, 10, 50]), **top})
    speeds = [speed_at(monitor, x) for x in (-1, 0.5, 1.5, 2.5, 3.5, 4.5, 9)]
    assert speeds == [0.6, 0.6, 0.3, 0.3, 0.6, 0.5, 0.5]


def test_absolute_limits_on_a_turned_mask_and_the_least_of_mask_and_zone_wins(tmp_path):
    scale = {"speed_mask": {"type": "absolute", "base": 0.1, "multiplier": 0.01}}
    given = {**mask(tmp_path, [10, 40], (0, 0, math.pi / 2)), **scale, "Slow.min_points": 0}
    monitor = Monitor(["Slow"], changes=given)
    assert [speed_at(monitor, -0.5, y) for y in (0.5, 1.5)] == [0.2, 0.42]


def test_the_robot_stands_until_the_masks_frame_or_topic_is_there(tmp_path):
    given = {**mask(tmp_path, [50]), "speed_mask.max_speed": 1, "speed_mask.frame": None}
    assert Monitor(["Stop"], changes=given).step(scan=8.0).status == "no_transform"
    live = {"speed_mask.topic": "mask", "speed_mask.max_speed": 1}
    assert "speed mask on mask" in Monitor(["Stop"], changes=live).step(scan=8.0).reason


def test_limits_out_of_range_are_refused_and_zero_is_warned_of(tmp_path, warnings):
    given = {**mask(tmp_path, [100]), "speed_mask.max_speed": 1}
    assert speed_at(Monitor(["Stop"], changes=given), 0.5) == 0.6
    assert "means no limit" in warnings.text
    assert "limits the speed nowhere" in warnings.text
    with pytest.raises(ConfigurationError, match="cells of 100, which give a speed limit of -50"):
        Monitor(["Stop"], changes={**given, "speed_mask.base": 50})
