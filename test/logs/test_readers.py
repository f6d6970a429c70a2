import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.logs import BagTopics, read_log
from test.logs.recordings import HEADER, record, write_bag, write_csv

ROWS = record(2)


def as_rows(path, topics=(None, None), columns=()):
    log = read_log(path, BagTopics(*topics), dict(columns))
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


def test_times_that_restart_need_trials_and_other_units_are_refused(tmp_path):
    twice = np.column_stack([np.vstack([ROWS, ROWS]), np.repeat([1, 2], len(ROWS))])
    assert (
        np.diff(as_rows(write_csv(tmp_path / "a.csv", twice, HEADER + ",trial"))[:, 0]) > 0
    ).all()
    with pytest.raises(InputError, match="steps back"):
        as_rows(write_csv(tmp_path / "b.csv", twice[:, :-1]))
    with pytest.raises(InputError, match="in seconds"):
        as_rows(write_csv(tmp_path / "c.csv", ROWS * (1e3, 1, 1, 1, 1, 1, 1)))
