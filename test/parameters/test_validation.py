from pathlib import Path

import numpy as np
import pytest

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.parameters.reference import page
from test.setups import POINT, WALL

GOOD = {**POINT, **WALL}


def test_defaults_are_filled_and_values_take_one_form():
    settings = validate(
        {
            **GOOD,
            "robot": {"radius": "1", "footprint": "", "gain": np.ones(3)},
            "noise.model": " Laplace",
            "search.max_iterations": 5.0,
            "use_sim_time": True,
        }
    )
    names = (
        "robot.radius",
        "robot.footprint",
        "noise.model",
        "search.max_iterations",
        "control_rate",
    )
    assert [repr(settings[name]) for name in names] == ["1.0", "None", "'laplace'", "5", "10.0"]
    assert settings["robot.min_velocity"] == (-5, -5, -5)
    assert validate(settings) == settings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("risk.epsilon", 0),
        ("risk.epsilon", 1),
        ("risk.epsilon", np.nan),
        ("risk.epsilon", None),
        ("control_rate", True),
        ("control_rate", "fast"),
        ("control_rate", 10**400),
        ("robot.max_velocity", [1, 1]),
        ("robot.min_velocity", [0.1, 0, 0]),
        ("robot.footprint", [0.0] * 200),
        ("noise.std", [1, -1, 0]),
        ("noise.model", "cauchy"),
        ("barrier.swept", 1),
        ("search.max_iterations", 2.5),
        ("keep_in.points", []),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_value_is_named_in_one_line_with_a_remedy(name, value):
    with pytest.raises(ConfigurationError, match=rf"^{name} .*, but .*; \w[^\n]*$"):
        validate({**GOOD, name: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"risk.epsilonn": 0.1}, r"did you mean risk\.epsilon\?"),
        ({"obstacles.crate.point": []}, r"did you mean obstacles\.crate\.points\?"),
        ({"zzz": 1}, "the parameters are control_rate"),
        ({"risk": {"epsilon": 0.2}}, "given twice"),
        ({"noise.model": "student_t"}, r"noise\.dof is not set"),
        ({"noise.model": "samples"}, r"noise\.samples_file is not set"),
    ],
)
def test_names_that_are_wrong_or_missing(changes, message):
    with pytest.raises(ConfigurationError, match=message):
        validate({**GOOD, **changes})


def test_no_obstacles_is_an_error():
    with pytest.raises(ConfigurationError, match="no source of obstacles"):
        validate(POINT)


def test_the_reference_page_is_current():
    assert (Path(__file__).parents[2] / "docs" / "parameters.md").read_text() == page()
