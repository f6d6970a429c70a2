import pytest

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.io.csv_table import Table
from pwa_safety_filter.io.text import LARGEST_YAML, read_yaml

CLEAN = "x,y,yaw\n0.5,-1e-3,0\n1.25,2,3\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_yaml_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "a.yaml"
    path.write_bytes("# café\na:\n  b: [1e-3, 2]\n".replace("\n", newline).encode(encoding))
    assert read_yaml(path) == {"a": {"b": [0.001, 2]}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\na: 2\n", "line 2.*a repeats"),
        ("a: [1\n", "not valid YAML"),
        ("a:\n\tb: 1\n", "line 2.*spaces, not tabs"),
        ("", "no 'name: value'"),
        ("a: !!python/name:os.getcwd\n", "not valid YAML"),
        ("abc\0", "not a text file"),
        pytest.param("#" * (LARGEST_YAML + 1), "limit", id="large"),
    ],
)
def test_bad_yaml_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(ConfigurationError, match=rf"a\.yaml.*{cause}"):
        read_yaml(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\r\n" + CLEAN.replace(",", ";").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        "Errors, 2026\n\n" + CLEAN.replace("x,y,yaw", '" X ", Y ,YAW') + ",,\n\n",
        "# " + CLEAN,
        CLEAN.replace("yaw\n", "yaw\nm,m,rad\n") + "# the end\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    table = Table(tmp_path / "a.csv")
    columns = [table.numbers(name).tolist() for name in ("x", "y", "yaw")]
    assert columns == [[0.5, 1.25], [-0.001, 2], [0, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "1,two,3\n", "line 4: y is 'two'"),
        (CLEAN + "#DIV/0!,#DIV/0!,3\n", "line 4"),
        (CLEAN.replace("0.5,-1e-3", "(0.5),(1)"), "line 2"),
        (CLEAN + "1,nan,3\n", "line 4"),
        (CLEAN + "1\n", "line 4"),
        (CLEAN + "1,5,2,5,3,5\n", "line 4 has more values"),
        (CLEAN.replace("y,", "z,"), "column named y"),
        ("1,2,3\n", "column names"),
        ("x,y,yaw\n", "rows of numbers"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ConfigurationError, match=cause):
        Table(tmp_path / "a.csv").numbers("y")
