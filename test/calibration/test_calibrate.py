import numpy as np
import pytest

from pwa_safety_filter import InputError, TooFewSamplesError
from pwa_safety_filter.calibration import tails
from pwa_safety_filter.calibration.calibrate import calibrate
from pwa_safety_filter.calibration.findings import findings
from pwa_safety_filter.calibration.residuals import autocorrelation, residuals
from pwa_safety_filter.core import Gaussian, StudentT
from pwa_safety_filter.logs.log import Log, Series
from test.logs.recordings import TRUTH, record


def as_log(rows):
    return Log("log", Series(rows[:, 0], rows[:, 1:4]), Series(rows[:, 0], rows[:, 4:]))


def test_it_recovers_the_truth_through_gaps_jumps_bad_rows_and_uneven_stamps():
    rows = np.delete(record(120, uneven=True), slice(1000, 1100), axis=0)
    rows[2000:, 1] += 3
    rows[2500, 2] = rows[3000, 5] = np.nan
    found = calibrate(as_log(rows), {})
    assert len(found.stretches) == 5
    for name, value in TRUTH.items():
        assert found.parameters[name] == pytest.approx(value, abs=0.02)
    assert found.parameters["robot.gain"][2] == 1  # a gain that does not matter is left out


def test_the_errors_are_those_of_the_model():
    def true_errors(std):
        found = calibrate(as_log(record(200, std=std, plant="model")), {})
        truth = found.response._replace(lag=0.3, delay=0.1, gain=TRUTH["robot.gain"])
        return tails.deviation(np.vstack(residuals(found.stretches, truth, 0.1)))

    assert true_errors(0).max() < 0.01  # what differencing the poses costs
    # Two periods' worth, less what an average over one period hides.
    assert true_errors(0.03) == pytest.approx([0.03 * 2**0.5] * 3, rel=0.15)


def test_steady_trials_give_gains_but_no_lag():
    trials = []
    for k, command in enumerate(np.random.default_rng(0).uniform(-0.5, 0.5, (12, 3)) * (1, 0, 1)):
        rows = record(4, lambda *_, command=command: command, seed=k)[100:]
        trials.append(rows + (10 * k, 0, 0, 0, 0, 0, 0))
    found = calibrate(as_log(np.vstack(trials)), {"robot.response_time": 0.4})
    assert found.parameters["robot.gain"] == pytest.approx((0.85, 1, 1), abs=0.02)
    assert (found.parameters["robot.response_time"], found.parameters["robot.delay"]) == (0.4, 0.12)
    open_questions = " ".join(findings(found)["What this log cannot identify"])
    assert "Lag and delay" in open_questions
    assert "vy: it is never commanded" in open_questions


def test_logs_that_say_too_little_are_refused():
    with pytest.raises(InputError, match="under 10 s"):
        calibrate(as_log(record(5)), {})
    with pytest.raises(InputError, match="never commands"):
        calibrate(as_log(record(15, lambda *_: np.zeros(3))), {})
    with pytest.raises(TooFewSamplesError, match="needs 46050"):
        calibrate(as_log(record(20)), {}, "samples")


def test_held_out_errors_refute_a_light_tail_only_when_it_is_wrong():
    rng = np.random.default_rng(0)
    heavy = StudentT([1, 2, 3], 5)
    assert tails.fit_dof(heavy.draw(rng, 20_000)) == pytest.approx(5, abs=0.5)
    for law, refuted in ((Gaussian([1, 2, 3]), set()), (heavy, {"gaussian"})):
        checks = tails.held_out_checks(
            *law.draw(rng, 20_000).reshape(2, -1, 3), np.ones(3), [0.002], 0.01
        )
        assert {check.law for check in checks if check.refuted} - {"laplace"} == refuted


def test_the_correlation_of_a_moving_sum_is_a_half():
    white = np.random.default_rng(0).normal(size=(20_001, 3))
    parts = [*np.split(white[1:] + white[:-1], 100), np.empty((0, 3))]
    assert autocorrelation(parts, 1) == pytest.approx([0.5] * 3, abs=0.03)
    assert autocorrelation(parts, 2) == pytest.approx([0] * 3, abs=0.03)
