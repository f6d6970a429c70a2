"""What is sent when nothing can be certified, and what is then claimed."""

import numpy as np
import pytest

from pwa_safety_filter import ConfigurationError, SafetyFilter, Status
from pwa_safety_filter.model.stop_noise import quantile
from test.setups import GO2_FILE, WALKER, WALL, build, drive, go2, robot_like

STRICT = GO2_FILE.parent / "strict.yaml"
ZERO = (0, 0, 0)


def strict(*changes):
    return SafetyFilter.from_file([GO2_FILE, STRICT], {**WALL, **dict(*changes)})


def shoved_toward_the_wall(filter_):
    robot = robot_like(filter_, ZERO)
    drive(filter_, robot, (1, 0, 0), 60)
    robot.pose[0] = 1.63
    return robot


def test_with_no_certified_command_the_robot_stops_and_only_then_creeps_out():
    filter_ = go2(WALL)
    robot = robot_like(filter_, ZERO)
    drive(filter_, robot, (1, 0, 0), 60)
    nearer = go2({"obstacles.wall.halfspaces": [-1, 0, -robot.pose[0] - 0.37]})
    nearer.take_over(filter_)
    results = drive(nearer, robot, (-0.8, 0.25, 0), 40)
    assert {(r.command, r.status, r.guarantee) for r in results[:5]} == {
        (ZERO, "recovering", False)
    }
    assert "makes the last certified stop" in results[0].reason
    assert results[-1].status is Status.PASSED


def test_a_strict_robot_never_sends_an_uncertified_command():
    filter_ = strict()
    results = drive(filter_, shoved_toward_the_wall(filter_), (-1, 0.5, 0), 40)
    assert {result.command for result in results} == {ZERO}
    assert any(result.stop_exceeded for result in results)
    assert not any(result.guarantee for result in results[5:])


def test_a_strict_stop_that_keeps_to_its_plan_keeps_the_guarantee():
    filter_ = strict()
    robot = robot_like(filter_, ZERO)
    drive(filter_, robot, (1, 0, 0), 60)
    result = filter_.step(robot.pose, (1, 0, 0), robot.velocity, age=0.6)  # the margin leaps
    assert (result.command, result.status, result.guarantee) == (ZERO, Status.RECOVERING, True)


def test_the_promise_says_what_is_bounded():
    assert "as long as no step is recovering" in go2(WALL).guarantee()
    assert "leaves its margin with a chance of at most 0.15" in go2(WALL).guarantee()
    assert "recovering" not in strict().guarantee()
    assert "(0.001 a step), stops included" in strict().guarantee()
    assert strict().step_risk + strict().stop_risk == pytest.approx(go2(WALL).step_risk)
    assert strict().margin > 1.5 * go2(WALL).margin


@pytest.mark.parametrize(
    ("filter_", "why"),
    [
        (lambda: build(WALKER, WALL, risk_strict=True), "is missing"),
        (lambda: strict({"robot.max_deceleration": [0.4, 0.4, 9]}), "a base with other dynamics"),
    ],
)
def test_nothing_is_claimed_for_a_stop_that_has_no_fit_of_this_base(filter_, why):
    filter_ = filter_()
    assert filter_.stop_risk is None
    assert filter_.guarantee().endswith("as long as no step is recovering.")
    assert any(why in warning for warning in filter_.warnings())


def test_a_risk_that_the_data_cannot_support_brings_a_warning():
    assert go2(WALL).warnings() == []
    (warning,) = go2(WALL, risk_epsilon=3e-7).warnings()
    assert "the risk of a step is 3e-09" in warning
    assert "assumed tail" in warning
    assert any("the risk of a stop is 0.0005" in warning for warning in strict().warnings())


def test_quantiles_of_an_exponential_tail_are_interpolated_and_carried_on_exactly():
    rows = [(risk, -2 * np.log(risk)) for risk in (0.5, 0.1, 0.02)]
    for risk in (0.3, 0.02, 1e-6):
        assert quantile(rows, risk) == pytest.approx(-2 * np.log(risk))
    assert quantile(rows, 0.9) == rows[0][1]


@pytest.mark.parametrize("rows", [None, [0.1, 2, 0.5, 1], [0.5, 2, 0.1, 1], [0.5, 1, 0, 2]])
def test_quantiles_that_are_missing_or_out_of_order_are_refused(rows):
    with pytest.raises(ConfigurationError, match=r"noise\.stop\.quantiles is .* risks fall"):
        go2(WALL, {"noise.stop.quantiles": rows})
