import numpy as np
import pytest

from pwa_safety_filter.perception.tracking.kalman_tracker import COAST, KalmanTracker


def test_the_state_is_that_of_a_kalman_filter_in_matrix_form():
    rng, tracks, dt = np.random.default_rng(0), KalmanTracker(), 0.1
    reads = np.arange(20) * (0.12 + 0.05j) + rng.normal(0, 0.05, (20, 2)) @ (1, 1j)
    move = np.array([[1, dt], [0, 1]])
    wander = 0.1 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    state, spread = np.array([reads[0], 0]), np.diag([0.05**2, 1.2**2])
    for k, read in enumerate(reads):
        tracks.update(np.array([read]), None, k * dt, 0.05)
        if k:
            state, spread = move @ state, move @ spread @ move.T + wander
            gain = spread[:, 0] / (spread[0, 0] + 0.05**2)
            state, spread = state + gain * (read - state[0]), spread - np.outer(gain, spread[0])
    assert tracks.tracked().states[0] == pytest.approx(state)


def test_people_who_pass_each_other_keep_their_tracks_in_any_order():
    rng, tracks = np.random.default_rng(1), KalmanTracker()
    starts, speeds = np.array([-3, 3 + 0.4j, 0.5 - 3j]), np.array([1.4, -1.4, 1.1j])
    names = set()
    for k in range(45):
        order = rng.permutation(3)
        places = starts + speeds * k / 10 + rng.normal(0, 0.02, (3, 2)) @ (1, 1j)
        names |= set(zip(order, tracks.update(places[order], None, k / 10, 0.03), strict=True))
    assert len(names) == 3
    for person, number in names:
        assert abs(tracks.tracked().states[number, 1] - speeds[person]) < 0.3


def test_a_missed_person_is_carried_on_and_then_dropped():
    tracks, nobody = KalmanTracker(), np.empty(0, complex)
    tracks.update(np.array([0j]), np.array([1 + 0j]), 0.0, 0.03)
    tracks.update(nobody, None, 0.3, 0.03)
    assert tracks.tracked().at(0.5, 0.1).states[0] == pytest.approx([0.5, 1])
    tracks.update(nobody, None, COAST + 0.1, 0.03)
    assert not len(tracks.tracked().radii)
