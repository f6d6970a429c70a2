"""Users' text files, however an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path
from typing import Any

import yaml

from pwa_safety_filter.errors import ConfigurationError

FilePath = str | os.PathLike[str]

LARGEST_YAML = 4 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: FilePath, largest: int) -> str:
    """Return a file of at most `largest` bytes as text with plain line ends."""
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > largest
            data = b"" if too_large else file.read(largest + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ConfigurationError(f"{path} cannot be read ({cause}); check the path") from None
    if too_large or len(data) > largest:
        raise ConfigurationError(f"{path} is over the limit of {largest >> 20} MiB; shorten it")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Names and numbers are ASCII, so a wrong guess at the code page cannot change a value.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ConfigurationError(f"{path} is not a text file; check the path")
    return re.sub(r"\r+\n?", "\n", text.rstrip("\x1a"))


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Refuses a repeated key, which would silently drop an obstacle."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value} repeats", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 takes 1e-3 for text; ROS takes it for a number.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)
# launch_ros writes a list from a launch file with this tag, which rcl ignores.
_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.construct_yaml_seq)


def parse_yaml(text: str, source: object) -> Any:
    """Parse YAML; errors name `source`."""
    try:
        return yaml.load(text.replace("\xa0", " "), _Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        where = f", line {mark.line + 1}" if mark else ""
        cause = " ".join(str(problem or error).split())
        tabs = mark and re.match(r" *\t", "".join(text.split("\n")[mark.line : mark.line + 1]))
        remedy = "indent with spaces, not tabs" if tabs else "mend it"
        raise ConfigurationError(f"{source}{where} is not valid YAML ({cause}); {remedy}") from None


def read_yaml(path: FilePath) -> dict[Any, Any]:
    """Return the mapping in a YAML file."""
    document = parse_yaml(read_text(path, LARGEST_YAML), path)
    if not isinstance(document, dict):
        raise ConfigurationError(f"{path} holds no 'name: value' entries; check the path")
    return document
