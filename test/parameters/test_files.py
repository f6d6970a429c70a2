import pytest

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.parameters import read_parameter_file

BODY = "{ros__parameters: {robot: {radius: 0.2}}}"


def read(tmp_path, text):
    (tmp_path / "p.yaml").write_text(text)
    return read_parameter_file(tmp_path / "p.yaml")


@pytest.mark.parametrize(
    "text",
    [
        f"/**: {BODY}",
        f"renamed: {BODY}",
        f"go2: {{safety_filter: {BODY}}}",
        f"amcl: {{ros__parameters: {{alpha1: 1}}}}\n/go2/safety_filter: {BODY}",
        "robot.radius: 0.2",
    ],
)
def test_the_filters_section_is_found(tmp_path, text):
    assert read(tmp_path, text) == {"robot.radius": 0.2}


def test_paths_start_from_the_file(tmp_path):
    assert read(tmp_path, "map: {file: a/b.yaml}") == {"map.file": str(tmp_path / "a" / "b.yaml")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"/a/safety_filter: {BODY}\n/b/safety_filter: {BODY}", "only one can be the filter"),
        ("/**: {ros__parameters: {}, obstacles: {a: {points: []}}}", "would be lost"),
        ("/**: {ros__parameters: 3}", "not a mapping"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(ConfigurationError, match=cause):
        read(tmp_path, text)


def test_another_nodes_section_is_not_taken_for_the_filters(tmp_path):
    assert read(tmp_path, "twist_mux: {ros__parameters: {use_stamped: false}}") == {}


def test_a_list_as_launch_ros_writes_it_is_read(tmp_path):
    text = "/**:\n  ros__parameters:\n    robot.gain: !!python/tuple\n    - 1\n    - 2\n    - 3\n"
    assert read(tmp_path, text) == {"robot.gain": [1, 2, 3]}
