"""`simulate` in solid scenes, on test grounds, and with a depth camera."""

import pytest
from PIL import Image

from pwa_safety_filter.cli.main import main
from test.setups import GO2_FILE
from test.sim.solid.setups import needs_go2

AT_A_WALL = "-p obstacles.wall.halfspaces:=[-1,0,-1] --runs 1 --start 0 0 0 --goal 4 0 --duration 4"


@pytest.fixture
def simulate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words, code=0):
        found = main(["simulate", str(GO2_FILE), *words.split()])
        output = capsys.readouterr()
        assert found == code, output
        return output.err if code == 2 else output.out

    return run


@pytest.mark.parametrize(
    "sensor",
    [
        "--lidar depth --plant lagged --pitch 10",
        pytest.param("--lidar depth --plant go2", marks=needs_go2),
        pytest.param("--lidar mid360 --pitch 40", marks=needs_go2),
        pytest.param("--lidar go2", marks=needs_go2),
    ],
)
def test_each_sensor_stops_the_robot_at_a_wall(simulate, sensor):
    text = simulate(f"{AT_A_WALL} {sensor}")
    assert "runs with contact  0" in text
    assert ("MuJoCo's own" in text) == ("lagged" not in sensor)
    assert 0 < float(text.split("least clearance")[1].split()[0]) < 0.5


@needs_go2
def test_the_filter_stops_at_a_ledge_that_the_planner_alone_falls_from(simulate, tmp_path):
    text = simulate("--terrain ledge --duration 5 -o a.png")
    assert "without the filter  fell off the edge" in text
    assert "with the filter     stayed on its feet" in text
    assert (tmp_path / "a.png").stat().st_size > 10_000


@needs_go2
def test_the_filter_lets_the_robot_up_a_ramp(simulate):
    assert simulate("--terrain ramp").count("reached the goal") == 2


@needs_go2
def test_a_fall_with_the_filter_is_exit_code_1(simulate):
    text = simulate("--terrain void --lidar scan --start 1.8 0 0 --runs 2 --duration 4", code=1)
    assert text.count("of 2 runs, 0 reached the goal, 2 fell") == 2


@needs_go2
def test_a_terrain_is_animated(simulate, tmp_path):
    simulate("--terrain shelf --duration 0.4 -o a.gif")
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames > 2


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--terrain ramp --plant model", "must be go2 with --terrain ramp"),
        ("--lidar mid360 --plant lagged", "must be go2 with --lidar mid360"),
        ("--terrain ramp --lidar range", "one of mid360, go2, depth, scan"),
        ("--terrain ramp --crowd", "drop --crowd"),
        ("--pitch 20", "add --lidar"),
        (f"{AT_A_WALL} -p sensors.a.type:=scan --lidar --pitch 20", "sensors.<name>.pose"),
    ],
)
def test_options_that_do_not_go_together_are_refused(simulate, words, complaint):
    assert complaint in simulate(words, code=2)
