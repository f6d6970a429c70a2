import numpy as np
import pytest

from pwa_safety_filter import InputError
from test.logs.recordings import HEADER, record, write_csv
from test.logs.test_readers import as_rows

ROWS = record(12)
DEGREES = 180 / np.pi


def written(tmp_path, header=HEADER, rows=ROWS, start=0.0, **scales):
    factors = [scales.get(name, 1) for name in HEADER.split(",")]
    return write_csv(tmp_path / "a.csv", (rows + (start, 0, 0, 0, 0, 0, 0)) * factors, header)


@pytest.mark.parametrize(
    ("role", "name", "scale"),
    [
        ("yaw", "yaw_deg", DEGREES),
        ("yaw", "Yaw (degrees)", DEGREES),
        ("yaw", "theta[°]", DEGREES),
        ("cmd_wz", "cmd_wz (deg/s)", DEGREES),
        ("time", "time_ms", 1e3),
        ("time", "t [µs]", 1e6),
        ("time", "timestamp_ns", 1e9),
        ("time", "time_s", 1),
        ("x", "pos_x_mm", 1e3),
    ],
)
def test_a_unit_in_a_name_is_heeded(tmp_path, warnings, role, name, scale):
    header = ",".join(name if old == role else old for old in HEADER.split(","))
    assert as_rows(written(tmp_path, header, **{role: scale})) == pytest.approx(ROWS, abs=1e-5)
    assert not warnings.text


def test_a_line_of_units_is_heeded_and_the_option_outranks_it(tmp_path):
    path = written(
        tmp_path, HEADER + "\nms,m,m,rad,m/s,m/s,deg/s", time=1e3, yaw=DEGREES, cmd_wz=DEGREES
    )
    assert as_rows(path, units={"yaw": "deg"}) == pytest.approx(ROWS, abs=1e-5)


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("start", [0, 1500, 1.7e9])
def test_an_unmarked_time_is_found_and_said_unless_it_is_a_date(tmp_path, warnings, scale, start):
    assert as_rows(written(tmp_path, start=start, time=scale)) == pytest.approx(ROWS, abs=1e-5)
    assert ("time is taken to be in" in warnings.text) == (scale > 1 and start < 1e9)


def test_unmarked_degrees_are_told_from_radians_by_the_commands(tmp_path, warnings):
    spinning = record(12, lambda *_: np.array([0, 0, 1.0]))
    spinning[:, 3] = np.unwrap(spinning[:, 3])
    assert as_rows(written(tmp_path, rows=spinning)) == pytest.approx(spinning, abs=1e-5)
    assert not warnings.text
    gentle = record(1.5, lambda *_: np.array([0, 0, 0.11]), std=0)
    for rows in (ROWS, gentle):
        assert as_rows(written(tmp_path, rows=rows, yaw=DEGREES)) == pytest.approx(rows, abs=1e-5)
    assert "yaw is taken to be in degrees" in warnings.text


@pytest.mark.parametrize(
    ("scales", "doubt", "units"),
    [
        ({"time": 50}, "count of rows", {"time": "ms"}),
        ({"yaw": DEGREES, "cmd_wz": 0}, "degrees or in radians", {"yaw": "deg"}),
        ({"yaw": DEGREES, "cmd_wz": DEGREES}, "may be deg/s", {"cmd_wz": "deg/s"}),
    ],
)
def test_a_doubt_is_named_and_an_option_settles_it(tmp_path, scales, doubt, units):
    path = written(tmp_path, **scales)
    with pytest.raises(InputError, match=f"{doubt}.*--unit"):
        as_rows(path)
    rows = as_rows(path, units={"yaw": "rad", **units} if "time" in units else units)
    assert rows[:, 1:4] == pytest.approx(ROWS[:, 1:4], abs=1e-5)


@pytest.mark.parametrize("units", [{"yaw": "ms"}, {"speed": "m/s"}])
def test_a_bad_option_lists_the_good_ones(tmp_path, units):
    with pytest.raises(InputError, match="use one of"):
        as_rows(written(tmp_path), units=units)
