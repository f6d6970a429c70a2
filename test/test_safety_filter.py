import numpy as np
import pytest

from pwa_safety_filter import ConfigurationError, InputError, SafetyFilter, Status
from pwa_safety_filter.core.result import Cause
from test.setups import CORRIDOR, GO2_FILE, POINT, WALKER, WALL, build, go2


def test_the_shipped_file_takes_overrides_and_needs_obstacles():
    result = SafetyFilter.from_file(GO2_FILE, WALL).step([0, 0, 0], np.array([0.5, 0, 0]))
    assert (result.command, result.status, f"{result.status}") == ((0.5, 0, 0), "passed", "passed")
    assert [type(value) for value in result.command] == [float] * 3
    for overrides in (None, {"map.topic": "map"}):
        with pytest.raises(ConfigurationError, match="obstacle"):
            SafetyFilter.from_file(GO2_FILE, overrides)


def test_a_nominal_past_the_limits_is_corrected():
    result = build(POINT, WALL).step((0, 0, 0), (-7, 0, 0))
    assert (result.command, result.status, result.iterations) == ((-5, 0, 0), Status.CORRECTED, 0)


@pytest.mark.parametrize(
    "bad",
    [
        {"pose": (0, np.nan, 0)},
        {"nominal": (1, 0)},
        {"velocity": (np.inf, 0, 0)},
        {"age": -1},
        {"age": np.nan},
    ],
)
def test_bad_input_is_named_and_leaves_no_trace(bad):
    filter_, good = build(WALKER, WALL), {"pose": (1.3, 0, 0), "nominal": (1, 0, 0)}
    with pytest.raises(InputError, match=next(iter(bad))):
        filter_.step(**{**good, **bad})
    assert filter_.step(**good) == build(WALKER, WALL).step(**good)


def moving():
    filter_ = build(WALKER, WALL)
    for x in (0.0, 0.1, 0.2):
        filter_.step((x, 0, 0), (1, 0, 0))
    return filter_


def speed(filter_, velocity=None):
    return filter_.step((0.8 if velocity else 0.3, 0, 0), (1, 0, 0), velocity).command[0]


def test_reset_forgets_the_motion():
    filter_ = moving()
    filter_.reset()
    assert speed(filter_, (0, 0, 0)) == speed(build(WALKER, WALL), (0, 0, 0))
    assert speed(moving(), (0, 0, 0)) < speed(build(WALKER, WALL), (0, 0, 0))


def test_a_held_or_amended_period_leaves_nothing_in_flight():
    held, amended = moving(), moving()
    held.hold()
    amended.amend((0, 0, 0))
    assert (
        speed(held, (0, 0, 0)) == speed(amended, (0, 0, 0)) == speed(build(WALKER, WALL), (0, 0, 0))
    )


def test_a_new_map_takes_over_the_motion():
    old = moving()
    new = old.with_obstacles(old.obstacles)
    new.take_over(old)
    new.step((0.3, 0, 0), (1, 0, 0))
    same = moving()
    same.step((0.3, 0, 0), (1, 0, 0))
    assert new.explain().look_ahead == same.explain().look_ahead


def test_a_new_rate_takes_over_the_commands_in_flight():
    faster = build(WALKER, WALL, {"control_rate": 40})
    faster.take_over(moving())
    faster.step((0, 0, 0), (0, 0, 0), (0, 0, 0))
    assert faster.explain().look_ahead == pytest.approx((0.1, 0, 0))


@pytest.mark.parametrize("robot", [POINT, {**POINT, "robot.radius": 0.2}, WALKER])
def test_the_explanation_names_the_facet_that_acted(robot):
    filter_ = build(robot, WALL, {"obstacles.far.halfspaces": [1, 0, -9]})
    filter_.step((1.5, 0, 0), (5, 0, 0))
    (facet,) = filter_.explain().facets
    assert (facet.label, *facet.normal, facet.offset) == ("wall", -1, 0, pytest.approx(-2))
    assert facet.margin == pytest.approx(filter_.least_margin, rel=0.15)
    filter_.reset()
    filter_.step((0, 0, 0), (0, 0, 0))
    assert filter_.explain().facets == []


def test_noise_scales_with_the_root_of_the_span():
    plain = build(POINT, WALL, risk_horizon=0.1).margin
    slow = {"robot.max_velocity": [0.01] * 3, "risk.horizon": 0.1}
    short, long = (build(POINT, WALL, slow, robot_delay=delay).margin for delay in (0.1, 0.7))
    assert long == pytest.approx(2 * short, rel=1e-3)
    assert build(POINT, WALL, risk_horizon=0.1, noise_period=0.4).margin == pytest.approx(plain / 2)


@pytest.mark.parametrize("allocation", ["uniform", "adaptive"])
def test_body_frame_noise_turns_with_the_robot(allocation):
    def gap(yaw, **changes):
        filter_ = build(POINT, CORRIDOR, risk_allocation=allocation, **changes)
        vx, vy, _ = filter_.step((0, 0.45, yaw), (np.sin(yaw), np.cos(yaw), 0)).command
        return 0.05 - 0.1 * (np.sin(yaw) * vx + np.cos(yaw) * vy)

    for yaw in (0, 0.4, np.pi / 2):
        across = np.hypot(0.04 * np.sin(yaw), 0.01 * np.cos(yaw))
        expected = gap(yaw, noise_std=[0.01, float(across), 0])
        assert gap(yaw, noise_std=[0.04, 0.01, 0], noise_frame="body") == pytest.approx(expected)


def test_yaw_noise_counts_for_a_footprint_alone():
    loud = {"noise.std": [0.015, 0.015, 0.2]}
    assert build(WALKER, WALL, loud).margin > 2 * build(WALKER, WALL).margin
    assert build(POINT, WALL, loud).margin == build(POINT, WALL, noise_std=[0.015, 0.015, 0]).margin


def test_samples_must_span_the_delay_and_the_period(tmp_path):
    path = tmp_path / "errors.csv"
    errors = np.random.default_rng(0).normal(0, (0.02, 0.02, 0.03), (3000, 3))
    np.savetxt(path, errors, delimiter=",", header="x,y,yaw", comments="")
    parameters = {"noise.model": "samples", "noise.samples_file": str(path), "risk.epsilon": 0.5}
    with pytest.raises(ConfigurationError, match=r"noise.period is 0.1 s.*0.2 s"):
        build(WALKER, WALL, parameters)
    filter_ = build(WALKER, WALL, parameters, noise_period=0.2, noise_frame="body")
    assert 0.06 < filter_.margin < 0.12
    assert "3000 samples" in filter_.guarantee()


def test_each_kind_of_trouble_has_its_cause():
    still = 0, 0, 0
    assert go2(WALL).step(still, still).cause is None
    assert go2(WALL).step((1.9, 0, 0), still).cause is Cause.IN_CONTACT
    assert go2(WALL).step((1.6, 0, 0), still, (1, 0, 0)).cause is Cause.INFEASIBLE
    assert go2({"sensors.a.type": "scan"}).step(still, still).cause is Cause.STALE_SENSOR
    assert go2(WALL).step(still, still, covariance=np.eye(3) * 9).cause is Cause.POOR_LOCALISATION
    frozen = go2(WALL)
    last = [frozen.step(still, (-1, 0, 0)) for _ in range(35)][-1]
    assert (last.cause, last.guarantee) == (Cause.MODEL_MISMATCH, False)
    assert last.reason.startswith("model_mismatch: ")
