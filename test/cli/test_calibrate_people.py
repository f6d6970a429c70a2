import re
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from pwa_safety_filter.calibration.fit_people import coverage_of, margins_for
from pwa_safety_filter.cli import calibrate_people
from pwa_safety_filter.cli.main import main
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.logs.people_tracks import Crowd, read_tracks
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.sim.crowd import strollers, touches
from test.setups import FOOTPRINT, GO2_FILE, go2


def written(path, count=24, scale=1.0):
    crowd = strollers(count, (0, 0), 30.0, 6.0, 0)
    rows = [
        f"{t:.1f},p{i},{x * scale},{y * scale}"
        for i, own in enumerate(crowd.tracks)
        for t, x, y in own
    ]
    path.write_text("\n".join(["time,person,x,y", *np.random.default_rng(0).permutation(rows)]))
    return str(path)


def test_a_margin_is_the_quantile_along_one_direction():
    errors = [np.random.default_rng(0).normal(0, 0.1, (20_000, 5, 2)) @ (1, 1j)]
    assert margins_for(errors, 0.9) == pytest.approx([0.1 * stats.norm.ppf(0.9)] * 5, abs=0.003)
    assert coverage_of(errors, np.full(5, 0.1)) == pytest.approx([stats.norm.cdf(1)] * 5, abs=0.01)


def test_calibrate_fits_margins_that_the_filter_loads(tmp_path, capsys):
    assert main(["calibrate", "--people", written(tmp_path / "t.csv"), "-o", str(tmp_path)]) == 0
    held_out = float(re.findall(r"([\d.]+)%", capsys.readouterr().out)[-2])
    fitted = go2({"sensors.p.type": "people"}, read_parameter_file(tmp_path / "people.yaml"))
    margins = [margin for _, margin in fitted.settings["people.margins"]]
    assert margins[0] < 0.02 < margins[2] < margins[4] < 0.6
    assert 80 < held_out < 97


@pytest.mark.parametrize(
    ("options", "words"), [({"count": 5}, "needs 20"), ({"scale": 100}, "metres")]
)
def test_too_few_tracks_or_other_units_are_refused(tmp_path, capsys, options, words):
    path = written(tmp_path / "t.csv", **options)
    assert main(["calibrate", "--people", path, "-o", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "per_second", "options"),
    [("time", 1e3, {}), ("time", 1e9, {}), ("time (ms)", 1e3, {}), ("t", 1e6, {"time": "us"})],
)
def test_times_in_other_units_give_the_same_tracks(tmp_path, header, per_second, options):
    rows = [f"{(7 + k / 2) * per_second:.0f},a,{k * 0.6},0" for k in range(5)]
    (tmp_path / "t.csv").write_text("\n".join([f"{header},person,x,y", *rows]))
    crowd = read_tracks(tmp_path / "t.csv", units=options)
    assert crowd.at(1.0) == pytest.approx([1.2])


def test_a_row_with_an_empty_cell_is_left_out(tmp_path, warnings):
    rows = "0,a,0,0", "0.2,a,,0", "0.4,,9,9", ",a,9,9", "0.6,A,9,9", "1,a,1,0"
    (tmp_path / "t.csv").write_text("\n".join(["time,person,x,y", *rows]))
    assert read_tracks(tmp_path / "t.csv").at(0.5).tolist() == [0.5]
    assert "3 of 6 rows lack a value" in warnings.text
    assert "1 rows are left out, since no other" in warnings.text


def test_the_margins_of_an_hours_crowd_take_little_memory():
    errors = [np.full((36_000, 5), 0.1 + 0j, np.complex64)] * 10
    tracemalloc.start()
    margins_for(errors, 0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_running_out_of_memory_is_one_line(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(calibrate_people, "fit", lambda *_: np.empty(1 << 50))
    assert main(["calibrate", "--people", written(tmp_path / "t.csv"), "-o", str(tmp_path)]) == 1
    assert capsys.readouterr().err == "error: the memory has run out; give a shorter recording\n"


def test_a_gap_splits_a_track(tmp_path):
    (tmp_path / "t.csv").write_text("time;person;x;y\n5;a;0;0\n6;a;1;0\n9;a;7;0\n10;a;8,5;0\n")
    crowd = read_tracks(tmp_path / "t.csv")
    assert [crowd.at(time).tolist() for time in (0.5, 2.0, 5.0)] == [[0.5], [], [8.5]]


def test_the_judge_tells_who_walked_into_whom():
    times = np.linspace(0, 4, 201)
    poses = np.outer(np.minimum(times, 2.5), (1, 0, 0))
    tracks = [(0, 2.6, 0), (4, 2.6, 0)], [(0, 2.5, 4), (4, 2.5, 0)], [(2, 2.5, 0), (4, 2.5, 0)]
    found = touches(
        Crowd(list(map(np.array, tracks))), Footprint(np.array(FOOTPRINT)), times, poses
    )
    assert np.array(found) == pytest.approx(np.array([(2, 0, 1), (3.6, 1, 0)]), abs=0.03)


def test_simulate_has_a_crowd(tmp_path, capsys):
    words = ["simulate", str(GO2_FILE), "--plant", "lagged", "--goal", "9", "0", "--runs", "4"]
    assert main([*words, "--crowd", "16", "-o", str(tmp_path / "crowd.png")]) == 0
    filtered, bare = map(int, re.findall(r"(\d+), \d+ while", capsys.readouterr().out))
    assert filtered < bare
    assert (tmp_path / "crowd.png").stat().st_size
    assert main([*words, "--crowd", "-3"]) == 2
