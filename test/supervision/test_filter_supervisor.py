"""The failures that drivers' users report, in closed loop on a simulated clock."""

import numpy as np
import pytest

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.geometry.se2 import compose, turned
from pwa_safety_filter.maps.occupancy_grid import Grid
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot, LiveMap
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.stop import StopRequired
from test.setups import GO2_FILE, WALL

ZERO, AHEAD = (0, 0, 0), (1, 0, 0)


class Rig:
    """A lagged robot that holds its last command, 2 m from a wall. Odometry is at 50 Hz."""

    def __init__(self, changes=(), driver=None, start=ZERO):
        parameters = read_parameter_file(GO2_FILE)
        if driver:
            parameters.update(read_parameter_file(GO2_FILE.parent / "drivers" / f"{driver}.yaml"))
        parameters.update({**WALL, **dict(changes)})
        self.supervisor = FilterSupervisor(
            FilterSnapshot.load(filter_config(parameters)), self.locate
        )
        self.plant = LaggedPlant(filter_config({**parameters, "noise.std": ZERO}), 0.0)
        self.plant.reset(start)
        self.count, self.command, self.furthest = 0, ZERO, -np.inf
        self.clock_offset = self.stamp_offset = 0.0
        self.pose_offset, self.map_from_odom = np.zeros(3), None

    @property
    def now(self):
        return 1000 + self.count * 0.02 + self.clock_offset

    def locate(self, target, source, now):
        if self.map_from_odom is None:
            raise StopRequired(StatusWord.NO_TRANSFORM, f"{source} to {target}")
        return self.map_from_odom

    def odometry(self):
        pose, stamp = (self.plant.pose + self.pose_offset).tolist(), self.now + self.stamp_offset
        self.supervisor.odometry.receive(self.now, stamp, "odom", pose, self.twist())

    def twist(self):
        return self.plant.velocity

    def run(self, seconds, nominal=AHEAD, odometry=True):
        decisions, every = [], round(self.supervisor.snapshot.filter.period / 0.02)
        for _ in range(round(seconds / 0.02)):
            self.count += 1
            self.plant.advance(self.command, 0.02)
            self.furthest = max(self.furthest, self.plant.pose[0])
            if odometry:
                self.odometry()
            if nominal is not None:
                self.supervisor.receive_command(self.now, nominal)
            if self.count % every == 0:
                decisions.append(self.supervisor.tick(self.now))
                self.command = decisions[-1].command or self.command
        return decisions

    def look_ahead(self):
        return self.supervisor.snapshot.filter.explain().look_ahead[0]

    def clear(self):
        return self.furthest + 0.35 < 2 - self.supervisor.snapshot.filter.least_margin


def words(decisions):
    return {decision.status for decision in decisions}


def test_it_waits_for_odometry_a_velocity_and_a_command():
    rig = Rig()
    assert rig.run(0.1, None, odometry=False)[-1][:3] == (ZERO, "waiting", "no odometry yet")
    assert "velocity" in rig.run(0.1, None)[-1].reason
    assert rig.run(0.1, None)[-1][:3] == (ZERO, "waiting", "no command yet")
    assert rig.run(0.1, (0.3, 0, 0))[-1][:2] == ((0.3, 0, 0), "passed")


def test_pushing_head_on_is_blocked_without_chatter_and_a_retreat_is_free():
    rig = Rig()
    rig.run(8)
    pushing = rig.run(10)
    assert words(pushing) == {"blocked"}
    assert all(-1e-6 <= decision.command[0] < 0.02 for decision in pushing)
    assert rig.clear()
    assert words(rig.run(1, (-0.5, 0, 0))) == {"passed"}


def test_odometry_that_stops_gives_a_zero_within_the_timeout_and_a_period():
    rig = Rig()
    rig.run(0.6)
    assert rig.run(0.4, odometry=False)[-1][:2] == (ZERO, "stale_odometry")
    assert rig.run(0.3)[-1].command[0] > 0


@pytest.mark.parametrize("dies_after", [0.6, 1.2, 2.0])
def test_a_planner_that_dies_at_full_speed_leaves_the_robot_stopped_and_clear(dies_after):
    rig = Rig()
    rig.run(dies_after)
    assert rig.run(0.6, None)[-1][:2] == (ZERO, "stale_command")
    rig.run(3, None)
    assert rig.clear()


def test_a_nan_command_cancels_the_one_before():
    rig = Rig()
    rig.run(0.5, (0.5, 0, 0))
    assert rig.run(0.1, (np.nan, 0, 0))[-1][:2] == (ZERO, "invalid_input")
    assert rig.run(0.1, (0.5, 0, 0))[-1].status == "passed"


@pytest.mark.parametrize(("offset", "side"), [(-990, "behind"), (1e8, "ahead")])
def test_stamps_from_another_clock_are_named_and_can_be_accepted(offset, side):
    strict, lenient = Rig(), Rig({"odom_stamps": "arrival"})
    strict.stamp_offset = lenient.stamp_offset = offset
    refused = strict.run(1)[-1]
    assert refused[:2] == (ZERO, "stale_odometry")
    assert all(text in refused.reason for text in (side, "odom_stamps", "use_sim_time"))
    assert lenient.run(8)[-1].status == "blocked"
    assert lenient.clear()


@pytest.mark.parametrize("step", [0.5, -0.5, 0.2, -0.2])
@pytest.mark.parametrize("stamps", ["header", "arrival"])
def test_a_step_in_the_stamps_causes_no_lurch(step, stamps):
    rig = Rig({"odom_stamps": stamps}, start=(-0.5, 0, 0))
    rig.run(1, (0.4, 0, 0))
    rig.stamp_offset = step
    during = rig.run(1, (0.4, 0, 0))
    assert (during[-1].status == "stale_odometry") == (stamps == "header" and abs(step) > 0.3)
    rig.stamp_offset = 0
    after = rig.run(1, (0.4, 0, 0))
    assert all(0 <= decision.command[0] <= 0.4 for decision in during + after)
    assert after[-1].command[0] > 0


@pytest.mark.parametrize("stamps", ["header", "arrival"])
def test_a_frozen_stamp_is_not_fresh_odometry(stamps):
    rig = Rig({"odom_stamps": stamps})
    rig.run(0.6)
    frozen = rig.now, "odom", rig.plant.pose.tolist(), ZERO
    rig.odometry = lambda: rig.supervisor.odometry.receive(rig.now, *frozen)
    assert rig.run(0.4)[-1][:2] == (ZERO, "stale_odometry")


def test_a_clock_that_restarts_drops_all_that_came_before():
    rig = Rig()
    rig.run(0.6)
    rig.clock_offset = -1000
    assert words(rig.run(0.5, None, odometry=False)) == {"waiting"}
    assert rig.run(0.5)[-1].command[0] > 0


@pytest.mark.parametrize("driver", [None, "go2_ros2_sdk"])
def test_bursts_with_a_zero_twist_are_driven_on_safely(driver):
    rig, backlog = Rig(driver=driver), []

    def in_bursts():
        backlog.append(rig.plant.pose.tolist())
        if len(backlog) == 10:
            for i, pose in enumerate(backlog[::3]):
                stamp = rig.now - 0.003 + 0.001 * i
                rig.supervisor.odometry.receive(stamp, stamp, "odom", pose, ZERO)
            backlog.clear()
            if rig.count > 10:
                speed = rig.supervisor.snapshot.filter.velocity[0]
                assert speed == pytest.approx(rig.plant.velocity[0], abs=0.4)

    rig.odometry = in_bursts
    decisions = rig.run(10)
    assert rig.clear()
    assert rig.furthest > 1.2
    assert min(decision.command[0] for decision in decisions) > -0.01


@pytest.mark.parametrize("jumps", ["pose", "transform"])
def test_a_jump_of_a_metre_is_no_velocity(jumps):
    rig = Rig({"map.frame": "map"})
    rig.map_from_odom = ZERO
    rig.run(1.5, (0.3, 0, 0))
    before = rig.look_ahead()
    if jumps == "pose":
        rig.pose_offset[0] = -1
    else:
        rig.map_from_odom = (-1, 0, 0)
    assert rig.run(0.1, (0.3, 0, 0))[-1].status == "passed"
    assert rig.look_ahead() == pytest.approx(before - 1 + 0.035, abs=0.01)


def test_obstacles_in_another_frame_are_in_the_right_place_or_nothing_moves():
    rig = Rig({"map.frame": "map"}, start=(0, 0, -np.pi / 2))
    assert rig.run(0.5)[-1][:2] == (ZERO, "no_transform")
    rig.map_from_odom = (0.5, 3, np.pi / 2)
    rig.run(8)
    assert 0.05 < 2 - 0.35 - compose(rig.map_from_odom, rig.plant.pose)[0] < 0.15


@pytest.mark.parametrize(("driver", "frame"), [("champ", "body"), ("spot", "world")])
def test_the_twist_is_read_in_the_drivers_frame(driver, frame):
    rig = Rig(driver=driver, start=(-9, 0, 2))
    if frame == "world":
        rig.twist = lambda: turned(rig.plant.velocity, rig.plant.pose[2])
    rig.run(1, (0.5, 0.2, 0))
    assert rig.supervisor.odometry.measurement(rig.now).velocity == pytest.approx(
        rig.plant.velocity
    )


def test_a_stop_gets_through_a_driver_that_drops_zeros():
    stop = Rig(driver="go2_ros2_sdk").run(0.1, None)[-1].command
    assert any(stop)
    assert not any(round(value, 2) for value in stop)


def test_it_goes_silent_only_if_asked_and_never_while_held():
    assert Rig().run(3, None)[-1].command == ZERO
    rig = Rig({"stop_pub_timeout": 0.45})
    rig.run(0.5)
    assert [decision.command for decision in rig.run(0.7, ZERO)] == [ZERO] * 5 + [None] * 2
    assert rig.run(0.1)[-1].command[0] > 0
    rig.supervisor.stopped = True
    assert {decision[:2] for decision in rig.run(2)} == {(ZERO, "stopped")}


def test_an_exception_is_a_stop_and_passes(monkeypatch):
    rig = Rig()
    rig.run(0.5)
    with monkeypatch.context() as patch:
        patch.setattr(SafetyFilter, "step", lambda *_, **__: 1 / 0)
        assert rig.run(0.1)[-1][:2] == (ZERO, "fault")
    assert rig.run(0.1)[-1].command[0] > 0


def test_missed_ticks_count_as_more_of_the_last_command():
    rigs = [Rig({"robot.delay": 0.4}, start=(-9, 0, 0)) for _ in range(2)]
    for rig in rigs:
        rig.run(0.3)
    tick = rigs[1].supervisor.tick
    last = rigs[1].run(0.1)[-1]
    rigs[1].supervisor.tick = lambda now: last
    rigs[1].run(0.2)
    rigs[1].supervisor.tick = tick
    rigs[0].run(0.4)
    rigs[1].run(0.1)
    assert rigs[1].look_ahead() == pytest.approx(rigs[0].look_ahead())


def test_a_live_map_is_awaited_heeded_and_timed_out():
    rig = Rig({"map.topic": "costmap", "map.rolling": True, "map.timeout": 5})
    assert rig.run(0.5)[-1][:2] == (ZERO, "waiting")
    values = np.full((40, 40), 99, dtype=np.int8)  # inflation, which is not lethal
    values[:, 30], values[:, 22] = 100, -1
    live = LiveMap(Grid("map", values, 0.1, (-2, -2, 0)), "odom", rig.now)
    rig.supervisor.swap(rig.supervisor.snapshot.with_live(live))
    assert rig.run(4.9)[-1].status == "blocked"
    assert 0.05 < 1 - 0.35 - rig.furthest < 0.15
    assert rig.run(0.3)[-1][:2] == (ZERO, "stale_map")


def test_a_map_from_before_the_clock_restarted_is_stale_though_built_after():
    rig = Rig({"map.topic": "costmap", "map.rolling": True, "map.timeout": 5})
    rig.run(0.5)
    free = Grid("map", np.zeros((40, 40), dtype=np.int8), 0.1, (-2, -2, 0))
    early = LiveMap(free, "odom", rig.now)
    rig.clock_offset = -1000
    rig.run(0.5)
    rig.supervisor.swap(rig.supervisor.snapshot.with_live(early))
    assert rig.run(0.5)[-1][:2] == (ZERO, "stale_map")
    rig.supervisor.swap(rig.supervisor.snapshot.with_live(LiveMap(free, "odom", rig.now)))
    assert rig.run(0.2)[-1].command[0] > 0


def test_a_mismatch_outlasts_stops_and_clock_jumps_until_it_is_cleared():
    rig = Rig(start=(-9, 0, 0))
    rig.run(1)
    frozen, honest = rig.plant.pose.tolist(), rig.odometry
    rig.odometry = lambda: rig.supervisor.odometry.receive(rig.now, rig.now, "odom", frozen, ZERO)
    alarm = rig.run(1)[-1]
    assert alarm[:2] == (ZERO, "model_mismatch")
    assert all(text in alarm.reason for text in ("should give vx 1.", "frozen", "~/reset"))
    rig.odometry, rig.clock_offset = honest, -50
    rig.supervisor.request_bypass(rig.now, True)
    later = rig.run(1, None) + rig.run(1, odometry=False) + rig.run(5)
    assert {decision[:2] for decision in later} == {(ZERO, "model_mismatch")}
    assert "cleared" in rig.supervisor.clear_mismatch()
    assert words(rig.run(2, (0.4, 0, 0))) == {"passed"}


def test_the_tally_counts_and_refutes_only_a_clear_excess():
    rig = Rig({"model_check": False}, start=(-9, 0, 0))
    rig.run(5, (0.3, 0, 0))
    filter_ = rig.supervisor.snapshot.filter
    steps = filter_.checked_steps
    assert (steps.tested > 40, steps.share, steps.widening, filter_.excess()) == (True, 0, 1, "")
    assert rig.supervisor.recovering_share == 0
    for k in range(12):
        rig.pose_offset[1] = 0.15 * (k % 2)
        rig.run(0.5, (0.3, 0, 0))
    steps = filter_.checked_steps
    assert steps.exceeded >= 11
    assert not steps.refutes(0.2)
    assert "the bound does not hold; calibrate again. They are now 2.00 times" in filter_.excess()


@pytest.mark.parametrize(("late", "claimed"), [(0.04, True), (0.2, False), (0.6, False)])
def test_a_late_tick_has_no_guarantee_and_says_so(late, claimed):
    rig = Rig(start=(-9, 0, 0))
    assert rig.run(2, (0.3, 0, 0))[-1].guarantee
    tick, supervisor = rig.supervisor.tick, rig.supervisor
    supervisor.tick = lambda now: Decision(rig.command, StatusWord.PASSED)
    rig.run(0.1 + late, (0.3, 0, 0))
    decision = tick(rig.now)
    assert decision.guarantee == claimed
    assert claimed or f"came {late:.2f} s late" in decision.assumption
