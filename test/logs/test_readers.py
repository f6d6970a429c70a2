import math
import re

import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.logs import BagTopics, read_log
from pwa_safety_filter.logs.log import Hints
from test.logs.recordings import HEADER, record, write_bag, write_csv
from test.supervision.mounts import LIDARS, seen_from

ROWS = record(2)


def as_rows(path, topics=(None, None), columns=(), **hints):
    log = read_log(path, BagTopics(*topics), dict(columns), Hints(**hints))
    assert log.commands.times == pytest.approx(log.poses.times, abs=1e-5)
    return np.column_stack([*log.poses, log.commands.rows])


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("options", [{}, {"stamped": True, "clock_error": -2e8}])
def test_a_bag_reads_as_written_by_folder_or_by_file(tmp_path, storage, options):
    folder = write_bag(tmp_path / "bag", ROWS, storage, **options)
    for path in (folder, *folder.iterdir()):
        assert as_rows(path) == pytest.approx(ROWS, abs=1e-5)


def test_an_ambiguous_or_missing_topic_lists_what_there_is(tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS, topics=("/a", "/b"))
    for topics in ((None, None), (None, "c")):
        with pytest.raises(InputError, match=r"has /a, /b.*--cmd-topic"):
            as_rows(bag, topics)
    assert as_rows(bag, (None, "b")) == pytest.approx(ROWS, abs=1e-5)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_truncated_bag_is_named(tmp_path, storage):
    file = next(
        p for p in write_bag(tmp_path / "bag", ROWS, storage).iterdir() if p.suffix != ".yaml"
    )
    file.write_bytes(file.read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read as a rosbag2"):
        as_rows(file)


def test_columns_are_found_by_name_or_mapped(tmp_path):
    path = write_csv(
        tmp_path / "log.csv", ROWS, HEADER.replace("yaw", "Heading").replace("time", "Timestamp")
    )
    with pytest.raises(InputError, match="--column yaw=NAME"):
        as_rows(path)
    assert as_rows(path, columns={"yaw": "heading"}) == pytest.approx(ROWS, abs=1e-5)


def test_an_empty_column_counts_as_missing(tmp_path):
    path = write_csv(
        tmp_path / "log.csv", np.delete(ROWS, 5, 1), HEADER.replace("vy,cmd_wz", "wz,cmd_vy")
    )
    assert as_rows(path) == pytest.approx(ROWS * (1, 1, 1, 1, 1, 0, 1), abs=1e-5)
    with pytest.raises(InputError, match="no column with values for cmd_wz"):
        as_rows(write_csv(path, ROWS[:, :-1]))


def test_times_that_restart_need_trials(tmp_path):
    twice = np.column_stack([np.vstack([ROWS, ROWS]), np.repeat([1, 2], len(ROWS))])
    assert (
        np.diff(as_rows(write_csv(tmp_path / "a.csv", twice, HEADER + ",trial"))[:, 0]) > 0
    ).all()
    with pytest.raises(InputError, match="steps back"):
        as_rows(write_csv(tmp_path / "b.csv", twice[:, :-1]))


def test_a_ros_1_bag_reads_with_its_transforms(tmp_path):
    bag = write_bag(tmp_path / "old.bag", ROWS, "ROS1", mount=LIDARS[0])
    assert as_rows(bag, base_frame="base") == pytest.approx(ROWS, abs=1e-5)
    bag.write_bytes(bag.read_bytes()[:9000])
    with pytest.raises(InputError, match="rosbag reindex"):
        as_rows(bag)


def test_a_ros_1_bag_that_trips_an_assertion_is_refused_with_a_reason(tmp_path):
    bag = write_bag(tmp_path / "old.bag", ROWS, "ROS1")
    # The length of an index record's header, which the reader asserts.
    damaged = re.sub(rb"/\0\0\0(?=.{0,40}op=\x04)", b"0\0\0\0", bag.read_bytes(), flags=re.S)
    bag.write_bytes(damaged)
    with pytest.raises(InputError, match=r"ROS 1 bag \(\w.+\); check the path"):
        as_rows(bag)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("compression", ["FILE", "MESSAGE"])
def test_a_compressed_bag_reads_without_its_metadata(tmp_path, storage, compression):
    folder = write_bag(tmp_path / "bag", ROWS, storage, compression=compression)
    (folder / "metadata.yaml").unlink()
    (file,) = folder.iterdir()
    assert (file.suffix == ".zstd") == (compression == "FILE")
    for path in (file, folder):
        assert as_rows(path) == pytest.approx(ROWS, abs=1e-5)


@pytest.mark.parametrize("mount", LIDARS)
def test_a_bag_of_a_lidars_odometry_gives_the_bodys_poses(tmp_path, mount):
    bag = write_bag(tmp_path / "bag", ROWS, mount=mount)
    assert as_rows(bag, base_frame="base") == pytest.approx(ROWS, abs=1e-5)
    assert as_rows(bag, child_pose=mount) == pytest.approx(ROWS, abs=1e-5)
    with pytest.raises(InputError, match=r"no transform.*'trunk'.*odom_child_pose"):
        as_rows(bag, base_frame="trunk")


def test_a_bag_that_is_upside_down_throughout_names_the_remedy(tmp_path):
    with pytest.raises(InputError, match=r"tilted.*odom_child_pose"):
        as_rows(write_bag(tmp_path / "bag", ROWS, mount=LIDARS[1]))


def test_an_odometry_frame_that_is_upside_down_is_levelled_by_the_map(tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS, mount=LIDARS[1], shift=0.0, roll=math.pi)
    assert as_rows(bag, base_frame="base") == pytest.approx(ROWS, abs=1e-5)


@pytest.mark.parametrize("mount", [(0,) * 6, *LIDARS])
@pytest.mark.parametrize(
    "heading", ["yaw", "qx,qy,qz,qw", ",".join(f"field.pose.pose.orientation.{a}" for a in "xyzw")]
)
def test_a_table_gives_the_bodys_poses_from_a_yaw_or_a_quaternion(tmp_path, mount, heading):
    rows = []
    for time, x, y, yaw, *command in ROWS:
        position, turn = seen_from((x, y, yaw), mount)
        angles = turn.as_euler("xyz")[2:] if heading == "yaw" else turn.as_quat()
        rows.append([time, *position[:2], *angles, *command])
    path = write_csv(tmp_path / "a.csv", rows, HEADER.replace("yaw", heading))
    assert as_rows(path, child_pose=mount) == pytest.approx(ROWS, abs=1e-5)
