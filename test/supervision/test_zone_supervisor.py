import math
from types import SimpleNamespace as Fields

import pytest

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.sim import fake_messages
from test.zones.setups import Monitor, cloud, outline, reading
from test.zones.situations import DRIFT, FOOTPRINT, SITUATIONS, STILL, part, square, zone

AHEAD = (1.0, 0.0, 0.0)


def dots(monitor, count, x=0.5, z=0.2):
    return cloud(monitor.now + 0.1, [(x, k / 100, z) for k in range(count)])


@pytest.mark.parametrize("zones", SITUATIONS, ids="+".join)
def test_nav2s_own_situations_give_its_velocities_and_no_guarantee(zones):
    monitor = Monitor(zones, SITUATIONS[zones][0].readings)
    monitor.supervisor.zone_manager.receive_shape("Footprint", outline(FOOTPRINT))
    for step in SITUATIONS[zones]:
        decision = monitor.step(step.command, **step.readings)
        assert decision.command == pytest.approx(step.expected, abs=step.tolerance)
        assert (decision.scale.zone, decision.guarantee) == (step.zone, False)


@pytest.mark.parametrize("release", ["humble", "jazzy"])
def test_a_silent_stale_or_blind_source_stops_the_robot_by_name(release):
    monitor = Monitor(["Stop"], ["scan", "cloud"], {"nav2_distribution": release})
    first = monitor.step(scan=4.0)
    assert (first.command, first.status, first.reason[:12]) == (STILL, "waiting", "sensor cloud")
    assert monitor.step(cloud=4.0).command == DRIFT
    assert monitor.step(after=4.8, cloud=4.0, scan=math.nan).command == DRIFT
    last = monitor.step(after=0.2)
    assert (last.command, last.status) == (STILL, "stale_sensor")
    assert "sensor scan" in last.reason
    assert "blind" in last.reason


def test_a_timeout_of_zero_waives_one_source_and_keeps_its_last_reading():
    monitor = Monitor(["Stop"], ["scan", "range"], {"range.source_timeout": 0.0})
    assert monitor.step(scan=4.0).command == DRIFT
    assert monitor.step(range=0.5).status == "zone"
    assert monitor.step(after=500, scan=4.0).status == "zone"
    assert monitor.step(range=0.01).command == DRIFT
    assert monitor.step(after=6).status == "stale_sensor"


@pytest.mark.parametrize(("release", "word"), [("humble", "passed"), ("jazzy", "stale_sensor")])
def test_a_range_beyond_its_span_is_free_space_only_on_humble(release, word):
    monitor = Monitor(["Stop"], ["range"], {"nav2_distribution": release})
    assert [monitor.step(range=r).status for r in (4.0, math.inf, 4.0)] == [
        "passed",
        word,
        "passed",
    ]


def test_a_range_has_a_point_for_each_obstacles_angle_however_near():
    monitor = Monitor(["Stop"], ["range"], {"range.obstacles_angle": 0.1})
    monitor.step(range=0.11)
    assert monitor.supervisor.zone_manager.state.points["range"].shape == (3, 5)


def test_a_lidar_that_sees_its_own_mast_does_not_freeze_the_robot_but_a_covered_one_does():
    monitor, mast = Monitor(["Round"], changes={"source_timeout": 0.5}), reading("scan", 100.1, 4.0)
    mast.ranges[:8] = [-math.inf] * 8
    assert monitor.step(scan=mast).command == DRIFT
    assert [monitor.step(scan=-math.inf) for _ in range(7)][-1][:2] == (STILL, "stale_sensor")


def test_a_huge_min_points_switches_a_zone_off_and_a_long_step_makes_approach_a_stop():
    assert (
        Monitor(["Stop"], changes={"Stop.min_points": 6_000_000_000}).step(scan=0.5).command
        == DRIFT
    )
    monitor = Monitor(["Round"], changes={"Round.simulation_time_step": 2.0})
    assert [monitor.step(AHEAD, scan=away).command for away in (2.5, 4.0)] == [STILL, AHEAD]


def test_a_clouds_points_count_between_its_heights_and_beyond_min_range():
    monitor = Monitor(["Stop"], ["cloud"], {"cloud.min_range": 0.4})
    for x, z, word in ((0.5, 0.05, "passed"), (0.5, 1.1, "passed"), (0.5, 0.9, "zone")):
        assert monitor.step(cloud=dots(monitor, 2, x, z)).status == word
    near = cloud(monitor.now + 0.1, [(0.2, 0, 0.2), (0.2, 0.1, 0.2), (5, 0, 0.2)])
    assert monitor.step(cloud=near).status == "passed"
    assert monitor.step(cloud=cloud(monitor.now + 0.1, [])).status == "passed"


@pytest.mark.parametrize(
    ("name", "release", "fewest"),
    [("Stop", "humble", 4), ("Stop", "jazzy", 4), ("Round", "humble", 3), ("Round", "jazzy", 4)],
)
def test_max_points_counts_as_its_release_does(name, release, fewest):
    monitor = Monitor([name], ["cloud"], {f"{name}.max_points": 3, "nav2_distribution": release})
    assert monitor.step(cloud=dots(monitor, fewest - 1)).command == DRIFT
    assert monitor.step(cloud=dots(monitor, fewest)).command == STILL


def test_a_zone_can_wait_before_it_fires_and_before_it_lets_go():
    counts = {"trigger_consecutive_points": 2, "release_consecutive_points": 3}
    monitor = Monitor(["Stop"], changes={"Stop": counts})
    fired = [monitor.step(scan=0.5 if c == "x" else 4).status == "zone" for c in "x-xx--x---"]
    assert "".join("-x"[f] for f in fired) == "---xxxxxx-"


def test_a_zero_command_names_a_stop_zone_and_no_other():
    monitor = Monitor(["Round", "Slow", "Stop"])
    assert [monitor.step(STILL, scan=r).scale.zone for r in (1.5, 0.5)] == ["", "Stop"]


def test_the_action_none_does_nothing():
    assert Monitor(["Stop"], changes={"Stop.action_type": "none"}).step(scan=0.5).command == DRIFT


@pytest.mark.parametrize(("shift", "word"), [(True, "zone"), (False, "passed")])
def test_base_shift_correction_follows_the_robot_since_the_reading(shift, word):
    monitor = Monitor(["Stop"], ["cloud"], {"base_shift_correction": shift})
    monitor.pose = 5, 5, math.pi / 2
    assert monitor.step(cloud=1.5).status == "passed"
    monitor.pose = 5, 5.6, math.pi / 2
    assert monitor.step().status == word
    monitor.pose = None
    assert monitor.step(after=1).status == ("stale_odometry" if shift else "passed")


def test_with_no_account_of_the_motion_it_says_so_once_and_forgets_when_one_comes():
    monitor = Monitor(["Stop"])
    monitor.pose = None
    assert [monitor.step(scan=r).status for r in (4.0, 0.5)] == ["passed", "zone"]
    assert ["base_shift_correction" in text for text in monitor.told] == [True]
    monitor.pose = 50, 0, 0
    assert [monitor.step().command for _ in range(2)] == [STILL, STILL]


def test_a_footprint_in_the_odometrys_frame_stays_with_the_body_and_is_waited_for():
    monitor = Monitor(["Footprint"], ["cloud"])
    monitor.pose = 10, 0, math.pi / 2
    waiting = monitor.step(AHEAD, cloud=5.0)
    assert (waiting.command, waiting.status) == (STILL, "waiting")
    assert "on footprint" in waiting.reason
    long = outline([(9.8, 1), (10.2, 1), (10.2, -0.2), (9.8, -0.2)], "odom", monitor.now)
    monitor.supervisor.zone_manager.receive_shape("Footprint", long)
    monitor.pose = 20, 0, 0
    assert monitor.step(AHEAD, cloud=1.505).scale.share == pytest.approx(0.5)


def test_a_polygon_from_a_topic_stays_in_its_frame_and_a_bad_one_stops_the_robot():
    monitor = Monitor(["Live"], ["cloud"], {"Live": zone("stop", polygon_sub_topic="shape")})
    receive = monitor.supervisor.zone_manager.receive_shape
    receive("Live", outline(square(1), "odom"))
    assert monitor.step(cloud=0.5).status == "zone"
    monitor.pose = 0.7, 0, 0
    assert monitor.step(cloud=0.5).status == "passed"
    for corners in ([], [(0, 0), (1, 1), (2, 2)], [(0, 0), (1, 0), (math.nan, 1)]):
        receive("Live", outline(corners))
        assert monitor.step().status == "invalid_input"
    receive("Live", outline(square(1), "nowhere"))
    assert monitor.step().status == "no_transform"


def test_a_circle_takes_its_radius_from_a_topic():
    monitor = Monitor(
        ["Live"], changes={"Live": zone("stop", type="circle", polygon_sub_topic="r")}
    )
    for radius, word in ((1.0, "passed"), (2.0, "zone"), (math.nan, "invalid_input")):
        monitor.supervisor.zone_manager.receive_shape("Live", Fields(data=radius))
        assert monitor.step(scan=1.5).status == word


def test_a_command_that_no_velocity_polygon_covers_keeps_the_last_or_stops():
    monitor = Monitor(["ByVelocity"], ["cloud"])
    assert monitor.step(AHEAD, cloud=5.0)[:2] == (STILL, "invalid_input")
    monitor.step((0.4, 0, 0))
    assert [monitor.step(AHEAD, cloud=x).status for x in (5.0, 3.0)] == ["passed", "zone"]
    assert len(monitor.told) == 1


@pytest.mark.parametrize(("release", "word"), [("jazzy", "zone"), ("kilted", "passed")])
def test_a_holonomic_polygon_goes_by_direction_and_by_its_releases_speed(release, word):
    astern = part(4.0, 0.2, 1.0, direction_start_angle=2.0, direction_end_angle=-2.0)
    parts = {"holonomic": True, "Forward": astern, "Backward": part(1.0, -1.0, 1.0)}
    monitor = Monitor(
        ["ByVelocity"], ["cloud"], {"ByVelocity": parts, "nav2_distribution": release}
    )
    assert monitor.step((0.3, 0.3, 0), cloud=3.0).status == "passed"
    assert monitor.step((-0.3, 0.1, 0)).status == word


@pytest.mark.parametrize("switch", ["enabled", "Stop.enabled", "scan.enabled"])
def test_each_switch_acts_at_run_time(switch):
    monitor = Monitor(["Stop"])
    assert monitor.step(scan=0.5).command == STILL
    monitor.change({switch: False})
    assert monitor.step(scan=0.5).command == DRIFT
    assert monitor.step(after=6).command == (DRIFT if switch == "scan.enabled" else STILL)
    monitor.change({switch: True})
    assert monitor.step(scan=0.5).status == "zone"


def test_zeros_cease_after_stop_pub_timeout_until_the_robot_has_moved():
    monitor = Monitor(["Stop"], changes={"stop_pub_timeout": 0.15})
    sent = [monitor.step(scan=r).command for r in (0.5, 0.5, 0.5, 3, 0.5, 0.5, 0.5)]
    assert sent == [STILL, STILL, None, DRIFT, STILL, STILL, None]


@pytest.mark.parametrize(("last", "then"), [(DRIFT, STILL), (STILL, None)])
def test_with_no_commands_it_is_silent_but_for_stopping_what_it_set_going(last, then):
    monitor = Monitor(["Stop"])
    assert monitor.step(None, scan=4.0).command is None
    assert monitor.step(last, after=3).command == last
    assert [monitor.step(None, after=0.6).command for _ in range(3)] == [then, then, None]


def test_nan_gives_a_stop_and_good_data_recovers():
    monitor = Monitor(["Stop"])
    sent = [monitor.step(c, scan=4.0).command for c in (DRIFT, (math.nan, 0, 0), DRIFT)]
    assert sent == [DRIFT, STILL, DRIFT]


def test_an_inactive_gate_passes_nothing_and_keeps_no_command():
    monitor = Monitor(["Stop"])
    monitor.step(scan=4.0)
    monitor.supervisor.set_active(False)
    assert monitor.step()[:2] == (STILL, "inactive")
    monitor.supervisor.set_active(True)
    assert monitor.step(None)[:2] == (STILL, "waiting")


def test_a_clock_that_goes_back_makes_it_wait_for_new_readings():
    monitor = Monitor(["Stop"])
    monitor.step(scan=4.0)
    assert not any(monitor.step(after=-2).command)
    assert monitor.step(scan=4.0).command == DRIFT


def test_a_sensor_in_an_unknown_frame_is_named():
    message = fake_messages.scan(100.1, [4.0] * 9, 0.0, 0.1, 0.1, 9.0, frame="laser")
    decision = Monitor(["Stop"]).step(scan=message)
    assert decision[:2] == (STILL, "no_transform")
    assert "'laser'" in decision.reason


def test_a_polygon_with_no_area_is_refused_and_one_that_crosses_itself_is_warned_of(warnings):
    with pytest.raises(ConfigurationError, match=r"Stop\.points encloses no area"):
        Monitor(["Stop"], changes={"Stop.points": [0, 0, 1, 1, 2, 2]})
    Monitor(["Stop"], changes={"Stop.points": [1, 1, -1, -1, 1, -1, -1, 1]})
    assert "Stop.points crosses" in warnings.text


def test_a_scan_in_the_odometrys_frame_is_placed_there():
    monitor = Monitor(["Stop"])
    monitor.pose = 4.0, 0.0, 0.0
    ring = fake_messages.scan(100.1, [4.0] * 360, 0.0, math.pi / 180, 0.1, 9.0, frame="odom")
    assert monitor.step(scan=ring).status == "zone"
