import numpy as np
import pytest

from pwa_safety_filter import InputError, SafetyFilter, TooFewSamplesError
from pwa_safety_filter.calibration import fit_distribution
from pwa_safety_filter.calibration.calibrate import calibrate
from pwa_safety_filter.calibration.findings import findings
from pwa_safety_filter.calibration.fit_noise_growth import at_rest, fit_growth
from pwa_safety_filter.calibration.residuals import Residuals, autocorrelation, forecasts, residuals
from pwa_safety_filter.calibration.segments import segments
from pwa_safety_filter.core import Gaussian, StudentT
from pwa_safety_filter.logs.log import Log, Series
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.sim.analytic_plants import make_plant
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.planners import Reckless
from test.logs.recordings import TRUTH, record
from test.setups import WALKER, WALL

NO_LAG = {"robot.response_time": 0}


def as_log(rows):
    return Log("log", Series(rows[:, 0], rows[:, 1:4]), Series(rows[:, 0], rows[:, 4:]))


def test_it_recovers_the_truth_through_gaps_jumps_bad_rows_and_uneven_stamps():
    rows = np.delete(record(120, uneven=True), slice(1000, 1100), axis=0)
    rows[2000:, 1] += 3
    rows[2500, 2] = rows[3000, 5] = np.nan
    found = calibrate(as_log(rows), {})
    assert len(found.segments) == 5
    for name, value in TRUTH.items():
        assert np.array(found.parameters[name]) == pytest.approx(value, abs=0.02)
    assert found.parameters["robot.gain"][2] == 1  # a gain that does not matter is left out
    assert found.parameters["robot.max_acceleration"] == [1000] * 3


def test_it_finds_slow_brakes_and_each_axis_its_own_lag():
    truth = {"robot.max_acceleration": [0.3, 1000, 2], "robot.response_time": [0.2, 0.4, 0.1]}
    found = calibrate(as_log(record(200, changes=truth)), {}).parameters
    assert found["robot.max_acceleration"] == pytest.approx([0.3, 1000, 2], rel=0.05)
    assert found["robot.response_time"] == pytest.approx([0.2, 0.4, 0.1], abs=0.07)


def test_the_errors_are_those_of_the_model():
    def true_errors(std):
        (stretch,) = segments(as_log(record(100, std=std, plant="model", changes=NO_LAG)))
        return (
            residuals(forecasts(stretch, BaseDynamics(0.1, 0.1, gain=TRUTH["robot.gain"])))
            .errors[:, -1]
            .std(0)
        )

    assert true_errors(0).max() < 1e-3
    # Two periods' worth. Across the way, an error of the heading adds a little.
    assert true_errors(0.03) == pytest.approx([0.03 * 2**0.5] * 3, rel=0.1)


def test_it_finds_how_the_error_grows():
    rng, truth = np.random.default_rng(0), np.array([[2, 0, 1], [0, 1, 0], [3, 0, 0], [0, 0, 4]])
    features = rng.uniform(0, 1, (40_000, 4)) ** 2
    errors = rng.normal(0, (0.01, 0.02, 0.03), (40_000, 3)) * (1 + features @ truth)
    parts = [Residuals(errors[:, None], features)]
    found = fit_growth(parts)
    assert found == pytest.approx(truth, abs=0.2)
    assert at_rest(parts, found, 1, 3)[0].std(0) == pytest.approx((0.01, 0.02, 0.03), rel=0.05)


def test_a_calibrated_filter_is_exceeded_no_more_than_it_claims():
    noisy = {"noise.growth.speed": [3, 3, 3], "noise.model": "laplace", "robot.delay": 0.02}
    given = {**WALKER, "risk.epsilon": 0.02, "risk.horizon": 0.1}
    fitted = calibrate(as_log(record(300, std=0.01, changes=noisy)), given, "student_t").parameters
    filter_ = SafetyFilter.from_parameters({**fitted, "obstacles.far.halfspaces": [1, 0, -900]})
    plant = make_plant(
        "lagged", filter_config({**WALKER, **WALL, **TRUTH, **noisy, "noise.std": [0.01] * 3})
    )
    plant.reset((0, 0, 0), 5)
    results = run(filter_, plant, Reckless(filter_.config, 5), 400, 0.1).results
    assert 0 < np.mean([result.exceeded for result in results]) <= filter_.step_risk == 0.02
    assert min(fitted["noise.growth.speed"]) > 0.5


@pytest.mark.parametrize("fault", ["degrees", "mirrored", "another's commands", "stuck halfway"])
def test_a_fit_that_explains_little_is_refused(fault):
    rows = record(90)
    if fault == "degrees":
        rows[:, 3] = (np.unwrap(rows[:, 3]) / 57.3 + np.pi) % (2 * np.pi) - np.pi
    elif fault == "mirrored":
        rows[:, 2:4] *= -1
    elif fault == "stuck halfway":
        rows[2000:, 1:4] = rows[2000, 1:4]
    else:
        rows[:, 4:] = record(90, seed=7)[:, 4:]
    with pytest.raises(InputError, match=r"the commands explain \d+% of the (travel|turning)"):
        calibrate(as_log(rows), {})


def test_steady_trials_give_gains_but_no_lag():
    trials = []
    for k, command in enumerate(np.random.default_rng(0).uniform(-0.5, 0.5, (12, 3)) * (1, 0, 1)):
        rows = record(4, lambda *_, command=command: command, seed=k)[100:]
        trials.append(rows + (10 * k, 0, 0, 0, 0, 0, 0))
    found = calibrate(as_log(np.vstack(trials)), {"robot.response_time": 0.4})
    assert found.parameters["robot.gain"] == pytest.approx((0.85, 1, 1), abs=0.02)
    assert (found.response.dynamics.lag, found.parameters["robot.delay"]) == ((0.4,) * 3, 0.12)
    open_questions = " ".join(findings(found)["What this log cannot identify"])
    assert "Lag and delay" in open_questions
    assert "vy: it is never commanded" in open_questions


def test_logs_that_say_too_little_are_refused():
    with pytest.raises(InputError, match="under 10 s"):
        calibrate(as_log(record(5)), {})
    with pytest.raises(InputError, match="never commands"):
        calibrate(as_log(record(15, lambda *_: np.zeros(3))), {})
    with pytest.raises(TooFewSamplesError, match="needs 4603"):
        calibrate(as_log(record(20)), {}, "samples")


def test_a_law_is_widened_until_the_errors_support_its_tail():
    rng = np.random.default_rng(0)
    heavy = StudentT([1, 2, 3], 5)
    assert fit_distribution.fit_dof(heavy.draw(rng, 20_000)) == pytest.approx(5, abs=0.5)
    light = Gaussian([1, 2, 3])
    for law in (light, heavy):
        true, assumed = (one.joint_margins(np.eye(3), 0.002, 0, None) for one in (law, light))
        known, unseen = law.draw(rng, 40_000).reshape(2, -1, 3)
        std, _ = fit_distribution.fit_law("gaussian", known, 0.002, 0.01)
        assert std / (1, 2, 3) == pytest.approx(1.1 * true / assumed, rel=0.1)
        for factor, refuted in ((1, False), (1.5, True)):
            checks = fit_distribution.held_out_checks(
                known, factor * unseen, np.ones(3), [0.002], 0.01
            )
            assert {c.refuted for c in checks if c.law in ("gaussian", "samples")} == {refuted}


def test_the_correlation_of_a_moving_sum_is_a_half():
    white = np.random.default_rng(0).normal(size=(20_001, 3))
    parts = [*np.split(white[1:] + white[:-1], 100), np.empty((0, 3))]
    assert autocorrelation(parts, 1) == pytest.approx([0.5] * 3, abs=0.03)
    assert autocorrelation(parts, 2) == pytest.approx([0] * 3, abs=0.03)
