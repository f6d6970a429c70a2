"""Bases that the filter knows only from their own logs."""

from functools import cache

import numpy as np
import pytest

from benchmarks import worlds
from benchmarks.calibration import recorded
from benchmarks.common import GO2
from benchmarks.plants import HEAVY, WEAK_BRAKES
from benchmarks.trials import Setup, plant_of, trial
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.calibration.calibrate import calibrate
from pwa_safety_filter.calibration.findings import findings
from pwa_safety_filter.calibration.report import write_files
from test.calibration.test_calibrate import as_log
from test.logs.recordings import record
from test.setups import GO2_FILE, WALL

BASES = {"heavy": HEAVY, "weak brakes": WEAK_BRAKES}


@cache
def fitted(name):
    log = recorded(Setup(plant=BASES[name]), 8, 0)
    return {**calibrate(log, GO2, "student_t").parameters, "noise.samples_file": None}


def test_braking_is_fitted_apart_from_speeding_up():
    found = fitted("weak brakes")
    assert found["robot.max_acceleration"][:2] == pytest.approx([2, 2], rel=0.1)
    assert found["robot.max_deceleration"][:2] == pytest.approx([0.4, 0.4], rel=0.05)


@pytest.mark.parametrize("name", BASES)
@pytest.mark.parametrize("age", [0.0, 0.2])
def test_a_calibrated_base_touches_nothing_and_keeps_to_its_tubes(name, age):
    setup = Setup(overrides=fitted(name), plant=BASES[name], age=age)
    runs = [trial(worlds.thrown, (seed,), seed, setup) for seed in range(4)]
    assert min(run.clearance for run in runs) > 0
    assert sum(run.steps.exceeded for run in runs) <= 4


def test_new_stops_leave_the_fitted_tube_about_as_often_as_is_claimed():
    own = {"risk.late_tick": 0, "risk.max_widening": 1, "obstacles.far.halfspaces": [-1, 0, -900]}
    filter_ = SafetyFilter.from_parameters({**fitted("heavy"), **own})
    plant, rng = plant_of(Setup(plant=HEAVY)), np.random.default_rng(1)
    plant.reset((0, 0, 0), 1)
    for _ in range(70):
        asked = rng.uniform(-1, 1, 3) * (0.5, 0.3, 0.5)
        for nominal in [asked] * 12 + [(0, 0, 0)] * 25:
            plant.advance(filter_.step(plant.pose, nominal).command, 0.1)
    assert filter_.checked_stops.tested == 70
    assert 0.02 < filter_.checked_stops.share <= filter_.stop_risk + 0.05


def test_a_log_with_few_stops_claims_nothing_for_them_even_after_the_shipped_file(tmp_path):
    found = calibrate(as_log(record(60)), GO2)
    assert "nothing is claimed for stops" in findings(found)["The stops"][0]
    write_files(found, tmp_path)
    filter_ = SafetyFilter.from_file([GO2_FILE, tmp_path / "parameters.yaml"], WALL)
    assert filter_.stop_risk is None
    assert filter_.config.barrier.caution > 2
