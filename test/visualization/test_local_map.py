"""The local map as a grid and as dots, in a map frame that is turned against the odometry's."""

import math

import numpy as np

from pwa_safety_filter.perception.local_map.rolling_grid import GridWindow
from pwa_safety_filter.perception.local_map.view import Blocker, Discs, MapView
from pwa_safety_filter.visualization import local_map
from pwa_safety_filter.visualization.local_map import FREE, OCCUPIED, UNKNOWN, MapTrace

WINDOW = GridWindow(0.1, 40, -10, -20)
SEEN = np.zeros((40, 40), dtype=bool)
SEEN[10:30, 15:25] = True  # x from 0 to 2, and y from -0.5 to 0.5
POSTS = Discs(np.array([1.55 + 0.25j, 9 + 9j]), np.full(2, 0.02), np.full(2, len(Blocker)))
DROP = Discs.of(np.array([1.95 - 0.35j]), 0.04, Blocker.DROP)
FRONTIER = Discs.of(np.array([-0.05 + 0.05j]), 0.05, Blocker.UNSEEN)
VIEW = MapView(WINDOW, SEEN, POSTS, DROP, FRONTIER)
POSES = (5.0, 1.0, math.pi / 2), (1.0, 0.0, 0.0)  # so (x, y) is at (5 - y, x) in the map


def test_the_grid_has_each_place_where_a_reader_of_occupancy_grids_looks_for_it():
    values, (x0, y0, yaw) = local_map.occupancy(VIEW), local_map.grid_origin(VIEW, *POSES)

    def at(x, y):
        cell = complex(x - x0, y - y0) * np.exp(-1j * yaw) / WINDOW.cell
        return values[int(cell.imag), int(cell.real)]

    assert [at(4.75, 1.55), at(5.35, 1.95)] == [OCCUPIED, OCCUPIED]
    assert [at(5.25, 1.55), at(4.25, 1.55)] == [FREE, UNKNOWN]
    assert np.count_nonzero(values == OCCUPIED) == 2


def test_a_map_with_no_reading_is_unknown():
    assert local_map.occupancy(MapView()).tolist() == [[UNKNOWN]]


def test_a_trace_keeps_the_edges_that_were_seen_and_only_the_last_frontier():
    trace = MapTrace()
    trace.add(VIEW, *POSES)
    assert np.allclose(trace.centres(Blocker.UNSEEN), [(4.95, -0.05)])
    trace.add(MapView(), *POSES)
    assert np.allclose(trace.centres(Blocker.DROP), [(5.35, 1.95)])
    assert (len(trace.centres(FREE)), len(trace.centres(Blocker.UNSEEN))) == (200, 0)
