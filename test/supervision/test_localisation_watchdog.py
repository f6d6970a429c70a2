from types import SimpleNamespace as Fields

import numpy as np
import pytest

from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.supervision.localisation_watchdog import LocalisationWatchdog
from pwa_safety_filter.supervision.stop import StopRequired
from test.setups import WALL, go2

CONFIG = go2(WALL, localisation_topic="amcl_pose").config


def watch(x=0.01, y=0.04, yaw=0.0025, frame="map", xy=0.0):
    matrix, watch = np.diag([x, y, 1e6, 1e6, 1e6, yaw]), LocalisationWatchdog()
    matrix[0, 1] = matrix[1, 0] = xy
    pose = Fields(pose=Fields(position=Fields(x=1.0, y=2.0)), covariance=matrix.ravel())
    watch.receive(Fields(header=Fields(frame_id=frame), pose=pose))
    return watch


def test_the_planar_part_is_carried_as_a_rigid_error_would_be():
    at_rest = watch(xy=0.005).covariance(CONFIG, "map", (1, 2, 0))
    assert at_rest.tolist() == [[0.01, 0.005, 0], [0.005, 0.04, 0], [0, 0, 0.0025]]
    x, y, yaw = np.random.default_rng(0).multivariate_normal(np.zeros(3), at_rest, 200_000).T
    places = x + 1j * y + (1.5 + 1j) * np.exp(1j * yaw)
    drift = np.diag([1, 1, 0]) * 0.02**2 * 3.25
    carried = watch(xy=0.005).covariance(CONFIG, "map", (2.5, 3, 0))
    assert carried == pytest.approx(np.cov([places.real, places.imag, yaw]) + drift, abs=4e-4)


def test_a_yaw_that_is_not_estimated_is_no_lever_and_a_floor_serves_for_zeros():
    assert watch(yaw=1e3).covariance(CONFIG, "map", (2, 2, 0))[1, 1] < 0.05
    floored = filter_config({**CONFIG.settings, "localisation.min_std": (0.1, 0.1, 0.1)})
    assert watch(0, 0, 0).covariance(floored, "map", (1, 2, 0)) == pytest.approx(np.eye(3) / 100)


@pytest.mark.parametrize(
    ("given", "x", "words"),
    [
        (LocalisationWatchdog(), 1, "waiting"),
        (watch(0, 0, 0), 1, "means unknown"),
        (watch(-1), 1, "there is none"),
        (watch(np.nan), 1, "finite"),
        (watch(frame="odom"), 1, "is in 'odom'"),
        (watch(), 4, "max_travel"),
    ],
)
def test_a_covariance_that_cannot_be_believed_stops_the_robot(given, x, words):
    with pytest.raises(StopRequired, match=words):
        given.covariance(CONFIG, "map", (x, 2, 0))
