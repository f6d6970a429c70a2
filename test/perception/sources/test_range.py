import numpy as np
import pytest

from pwa_safety_filter import InputError
from test.perception.setups import (
    HOME,
    fault,
    gap_to,
    is_empty,
    perception,
)

NOSE = (0.35, 0, 0.3, 0, 0, 0)


def test_all_of_the_arc_is_an_obstacle_until_a_longer_range_clears_it():
    sensors, source = perception("range", pose=NOSE)
    source.observe(0.5, 0.6, HOME, 0.0, 0.05, 3.0)
    for angle in np.linspace(-0.3, 0.3, 50):
        assert gap_to(sensors, 0.35 + 0.5 * np.cos(angle), 0.5 * np.sin(angle)) <= 0
    assert gap_to(sensors, 0.6, 0.45) > 0.1
    source.observe(3.0, 0.6, HOME, 0.1, 0.05, 3.0)
    assert is_empty(sensors)
    assert not sensors.shows_space


def test_a_binary_rangers_hit_may_be_right_at_the_body():
    sensors, source = perception("range", pose=NOSE)
    source.observe(-np.inf, 0.2, HOME, 0.0, 0.4, 0.4)
    assert gap_to(sensors, 0.38, 0) <= 0
    source.observe(np.inf, 0.2, HOME, 0.1, 0.4, 0.4)
    assert is_empty(sensors)


def test_a_ranger_that_looks_at_the_floor_sees_no_obstacle():
    sensors, source = perception("range", pose=(0.35, 0, 0.3, 0, 0.5, 0))
    source.observe(0.3 / np.sin(0.5), 0.1, HOME, 0.0)
    assert is_empty(sensors)
    assert fault(sensors, 0.0) is None


@pytest.mark.parametrize("distance", [np.nan, 0.0, 0.01])
def test_a_range_under_the_least_is_blind(distance):
    sensors, source = perception("range")
    source.observe(distance, 0.3, HOME, 0.0, 0.05, 3.0)
    assert "blind" in fault(sensors, 0.0)


@pytest.mark.parametrize(("view", "span"), [(30, ()), (np.nan, ()), (0.3, (2, 1))])
def test_a_malformed_range_is_refused(view, span):
    with pytest.raises(InputError, match="sensor it: field_of_view"):
        perception("range")[1].observe(1.0, view, HOME, 0.0, *span)
