"""Rewrites --ros-args so that rcl reads them as the library would.

rcl refuses `[1, 0.5]`, nested lists and files saved on Windows, and leaves a relative path in a
file to the working directory. It still decides which node each section is for.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from pwa_safety_filter.parameters.files import read_sections
from pwa_safety_filter.textfiles import parse_yaml


def normalised(argv: Sequence[str], scratch: Path) -> list[str]:
    """Return the arguments, with parameter files replaced by copies written under `scratch`."""
    result = list(argv)
    for i in range(1, len(argv)):
        name, separator, text = argv[i].partition(":=")
        if argv[i - 1] == "--params-file":
            sections = {
                node: {"ros__parameters": {key: _plain(value) for key, value in section.items()}}
                for node, section in read_sections(argv[i]).items()
                if section
            }
            result[i] = str(scratch / f"{i}.yaml")
            Path(result[i]).write_text(yaml.safe_dump(sections, sort_keys=False), encoding="utf-8")
        elif argv[i - 1] in ("-p", "--param") and separator and text.lstrip().startswith("["):
            result[i] = f"{name}:={json.dumps(_plain(parse_yaml(text, name)))}"
    return result


def _plain(value: Any) -> Any:
    """Return a value that a ROS parameter can hold; validation reads a list's text as the list."""
    if isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, list) and value and all(type(item) in (int, float) for item in value):
        return [float(item) for item in value]
    return "" if value is None else json.dumps(value, default=str)
