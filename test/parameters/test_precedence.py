from pathlib import Path

import pytest

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.parameters.precedence import Layer, likely_node, option_layer, resolve
from test.setups import POINT, WALL


@pytest.mark.parametrize(
    ("pattern", "reached"),
    [
        ("/**", "abc"),
        ("/*", "a"),
        ("/**/safety_filter", "ab"),
        ("/*/safety_filter", "b"),
        ("/safety_filter", "a"),
        ("/go2/**", "bc"),
    ],
)
def test_sections_match_nodes_as_in_ros(pattern, reached):
    nodes = {"a": "/safety_filter", "b": "/go2/safety_filter", "c": "/go2/front/guard"}
    layer = Layer("file", pattern, {})
    assert "".join(key for key, node in nodes.items() if layer.reaches(node)) == reached
    assert layer.reaches(likely_node([layer]))


def test_an_option_may_name_its_node_and_takes_paths_from_here():
    items = "robot.radius:=1", "other:robot.radius:=2", "safety_filter:map:={file: a.yaml}"
    assert resolve([*map(option_layer, items)], "/safety_filter") == {
        "robot.radius": 1,
        "map.file": str(Path.cwd() / "a.yaml"),
    }


def test_files_for_two_robots_need_a_name():
    layers = [Layer(name, f"/{name}/safety_filter", {}) for name in "ab"]
    with pytest.raises(ConfigurationError, match="--node"):
        likely_node(layers)


@pytest.mark.parametrize("null", [None, "None"])
def test_a_dumps_nulls_mean_unset(null):
    plain = validate({**POINT, **WALL})
    assert (
        validate({name: null if value is None else value for name, value in plain.items()}) == plain
    )
