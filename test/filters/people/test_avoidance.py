from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from shapely.geometry import Point

from pwa_safety_filter import Status
from pwa_safety_filter.core.search import Search
from pwa_safety_filter.errors import ConfigurationError, InputError
from pwa_safety_filter.filters.people.passive_safety import PassiveSafety
from pwa_safety_filter.filters.people.soft_qp import SoftQp
from pwa_safety_filter.filters.people.velocity_obstacles import NORMALS, VelocityObstacles
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from test.setups import FOOTPRINT, POINT, WALL, build, go2, robot_like, shape_at

SEEING = {"sensors.people.type": "people", "sensors.people.radius": 0.25}
GO, BODY = (0.8, 0.0, 0.0), Footprint(np.array(FOOTPRINT))


def walk(filter_, people, nominal=GO, steps=60, seed=0):
    """`people` are rows (x, y, vx, vy). Return the poses, the results and the least gap."""
    robot, rng, people = (
        robot_like(filter_, (0, 0, 0)),
        np.random.default_rng(seed),
        np.array(people, dtype=float),
    )
    poses, results, gap = [], [], np.inf
    for k in range(steps):
        places = people[:, :2] + people[:, 2:] * k / 10
        gap = min(gap, *(shape_at(robot.pose).distance(Point(p)) - 0.25 for p in places))
        filter_.observe_people(
            "people", rng.permutation(places + rng.normal(0, 0.02, places.shape))
        )
        results.append(filter_.step(robot.pose, nominal))
        poses.append(robot.pose)
        robot.advance(results[-1].command)
    return np.array(poses), results, gap


def test_a_velocity_under_a_ceiling_keeps_the_margin_at_every_lead():
    rng, margins = np.random.default_rng(0), np.array([(0, 0.05), (2, 0.45)])
    cones, checked = VelocityObstacles(BODY, BaseDynamics(0.1, lag=(0.25,) * 3), margins), 0
    for _ in range(150):
        place, pace, now, chosen = rng.normal(0, (1.5, 0.8, 0.5, 0.5), (2, 4)).T @ (1, 1j)
        (bounds,) = cones.bounds(np.array([(place, pace)]), np.array([0.25]), now)
        if (NORMALS @ (chosen.real, chosen.imag) > bounds).all():
            continue
        at, velocity, checked = 0j, now, checked + 1
        for k in range(1, 401):
            velocity += (chosen - velocity) * 0.005 / 0.25
            at += velocity * 0.005
            if k >= 50 and k % 25 == 0:
                person = place + pace * k * 0.005 - at
                gap = shape_at((0, 0, 0)).distance(Point(person.real, person.imag)) - 0.25
                assert gap >= 0.05 + 0.2 * k * 0.005 - 0.02
    assert 50 < checked < 140


def test_the_search_finds_what_trying_every_side_with_another_solver_does():
    rng, box = (
        np.random.default_rng(0),
        np.array([(1, 0, 1), (-1, 0, 0.3), (0, 1, 0.5), (0, -1, 0.5)]),
    )
    for _ in range(6):
        rows = rng.normal((0, 0, -0.6), (1, 1, 0.4), (3, 3, 3))
        problem = SoftQp(rows, box, (0.8, 0.0), 0.2)
        search = Search(problem, 100)
        search.first_feasible(problem.slack(problem.start))
        search.refine(problem.slack(problem.start))

        def cost(u, own):
            short = np.maximum(own[:, :2] @ u - own[:, 2], 0) / 0.2
            return (u[0] - 0.8) ** 2 + u[1] ** 2 + short @ short

        each = [rows[range(3), sides] for sides in product(range(3), repeat=3)]
        best = min(
            minimize(cost, (0, 0), (own,), bounds=[(-0.3, 1), (-0.5, 0.5)]).fun for own in each
        )
        assert problem.cost(search.command) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("gap", "coming"), [(0.5, 0.0), (1.0, 1.2), (2.0, 2.0)])
def test_from_the_closing_speed_a_stop_ends_just_as_the_gap_does(gap, coming):
    drive = BaseDynamics(0.1, lag=(0.1,) * 3, acceleration=(2.0, 2.0, 9.0))
    speed, time = PassiveSafety(BODY, drive, 0.0, 9.0).closing_speed(gap, coming), 0.0
    while speed > 0:
        gap, time = gap - (speed + coming) * 1e-4, time + 1e-4
        speed -= 0.8 * 2.0 * 1e-4 * (time > 0.2)
    assert gap == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    "person", [(7, 0, -1.2, 0), (3, -3.5, 0, 1.2), (2.5, 0, 0, 0), (-3, 0, 1.7, 0)]
)
def test_it_passes_someone_who_comes_crosses_stands_or_overtakes(person):
    poses, results, gap = walk(go2(SEEING), [person], steps=70)
    assert gap > 0
    assert poses[-1, 0] > 4.5
    assert {result.status for result in results} == {Status.PASSED, Status.CORRECTED}
    assert max(np.hypot(*result.command[:2]) for result in results) <= 0.8 + 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_it_keeps_to_one_side_of_someone_dead_ahead(seed):
    _, results, _ = walk(go2(SEEING), [(7, 0, -1.2, 0)], steps=35, seed=seed)
    asides = np.array([result.command[1] for result in results])
    assert len(set(np.sign(asides[np.abs(asides) > 0.15]))) == 1


@pytest.mark.parametrize("side", [1, -1])
def test_it_passes_on_the_side_that_has_no_wall(side):
    wall = {"obstacles.wall.halfspaces": [0, -side, -0.45]}
    poses, _, gap = walk(go2(SEEING, wall), [(7, -0.1 * side, -1.0, 0)])
    assert gap > 0
    assert side * poses[np.abs(6.5 - np.arange(60) / 10 - poses[:, 0]).argmin(), 1] < -0.2


def test_with_no_side_it_stops_and_keeps_off_the_walls():
    walls = {"obstacles.a.halfspaces": [0, -1, -0.4], "obstacles.b.halfspaces": [0, 1, -0.4]}
    poses, results, gap = walk(go2(SEEING, walls), [(6, 0, -1.2, 0)], steps=55)
    touch = int((6 - 0.12 * np.arange(55) - poses[:, 0] < 0.6).argmax())
    assert gap < 0
    assert poses[touch, 0] <= poses[touch - 1, 0] + 1e-3
    assert min(result.clearance for result in results) > 0.05


def test_sliding_along_a_wall_does_not_lead_into_someone():
    slanted = {"obstacles.wall.halfspaces": [-1, 1, -1.2]}
    assert walk(go2(SEEING, slanted), [(9, -9, 0, 0)])[0][-1, 1] > 1.2
    assert walk(go2(SEEING, slanted), [(1.6, 1.2, 0, 0)])[2] > 0


def test_told_to_stand_it_stands_unless_it_may_dodge():
    coming = [(4, 0.3, -0.6, 0)]
    assert not walk(go2(SEEING), coming, (0, 0, 0), 80)[0].any()
    assert walk(go2(SEEING, robot_stands_still=False), coming, (0, 0, 0), 80)[2] > 0


def test_people_out_of_the_way_change_nothing():
    plain, robot = go2(WALL), robot_like(go2(WALL), (0, 0, 0))
    for result in walk(go2(SEEING, WALL), [(0, 5, 1, 0), (-4, 0, -1, 0)], steps=40)[1]:
        assert result == plain.step(robot.pose, GO)
        robot.advance(result.command)


def test_given_velocities_count_at_once_and_in_the_odometrys_frame():
    filter_, commands, giving_way = build(POINT, SEEING, robot_radius=0.2), [], []
    for velocity in ((0, -1.2), (0, 1.2)):
        filter_.reset()
        filter_.observe_people("people", [(10, 13)], [velocity])
        commands.append(filter_.step((0, 0, 0), GO, odometry=(10, 10, np.pi / 2)).command)
        giving_way.append(filter_.is_giving_way)
    assert commands[0] != GO == commands[1]
    assert giving_way == [True, False]


def test_a_silent_detector_stops_the_robot_and_an_empty_list_does_not():
    filter_ = go2(SEEING, {"model_check": False})
    assert filter_.step((0, 0, 0), GO).reason.startswith("stale_sensor")
    filter_.observe_people("people", [])
    commands = [filter_.step((0, 0, 0), GO).command for _ in range(8)]
    assert (commands[0], commands[-1]) == (GO, (0, 0, 0))
    assert "People are outside that bound" in filter_.guarantee()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (([1, 2],), "shape"),
        (([(1, 2, 3)],), "shape"),
        (([(1, 2), (3,)],), "shape"),
        ((None,), "shape"),
        (([("a", "b")],), "numbers"),
        ((np.zeros((501, 2)),), "at most 500"),
        (([(1, np.nan)],), "finite"),
        (([(1, 2)], [(np.inf, 0)]), "finite"),
        (([(1, 2)], []), "one for each"),
    ],
)
def test_bad_people_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        go2(SEEING).observe_people("people", *given)


@pytest.mark.parametrize("margins", [[1, 0.1, 1, 0.2], [0, 0.1, 2, -1], [0, 0, 60, 1], [0, 1]])
def test_bad_margins_are_refused(margins):
    with pytest.raises(ConfigurationError, match=r"people\.margins"):
        go2(SEEING, people_margins=margins)
