import numpy as np
import pytest

from pwa_safety_filter.robot.lookahead import LookAhead


def simulate(commands, lag, delay, gain):
    """A first-order lag with dead time along x, in steps of 0.1 ms. Returns positions, speeds."""
    acting = np.concatenate([np.zeros(round(delay * 1e4)), np.repeat(commands, 1000), [0] * 30_000])
    speeds = [0.0]
    for command in acting * gain:
        speeds.append(speeds[-1] + (command - speeds[-1]) * 1e-4 / lag)
    return np.concatenate([[0], np.cumsum(speeds) * 1e-4]), speeds


@pytest.mark.parametrize(("delay", "age"), [(0, 0), (0.08, 0), (0.15, 0.07), (0, 0.25)])
@pytest.mark.parametrize(("window", "tolerance"), [(0, 1e-3), (0.1, 0.015)])
def test_the_trail_ends_where_a_stop_would_bring_the_robot_to_rest(delay, age, window, tolerance):
    commands = np.random.default_rng(0).uniform(-1, 1, 12)
    positions, speeds = simulate(commands, 0.3, delay, 0.8)
    model = LookAhead(0.1, 0.3, delay, (0.8, 1, 1))
    for command in commands:
        model.record((command, 0, 0))
    then = round((1.2 - age) * 1e4)
    speed = (positions[then] - positions[then - 1000]) / 0.1 if window else speeds[then]
    trail = model.trail((positions[then], 0, 0), (speed, 0, 0), window, age)
    assert trail[-1] == pytest.approx((positions[-1], 0, 0), abs=tolerance)


def test_an_averaged_velocity_is_exact_under_a_steady_command():
    positions, _ = simulate(np.ones(3), 0.3, 0, 1)
    model = LookAhead(0.1, 0.3)
    for _ in range(3):
        model.record((1, 0, 0))
    mean = (positions[3000] - positions[1000]) / 0.2
    assert model.trail((positions[3000], 0, 0), (mean, 0, 0), 0.2)[-1][0] == pytest.approx(
        0.3, 1e-3
    )


def test_the_matrix_is_the_papers_rotation():
    model, state, command = LookAhead(0.1), (3, 4, np.pi / 2), (1, 2, 3)
    assert model.displacement(state, command) == pytest.approx((-0.2, 0.1, 0.3))
    assert model.linearise(state, command)[1] @ command == pytest.approx((-0.2, 0.1, 0.3))
