"""Users' text files, however an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import csv
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import ConfigurationError

FilePath = str | os.PathLike[str]

LARGEST_YAML = 4 << 20
LARGEST_TABLE = 256 << 20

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


def column_key(name: str) -> str:
    """Return the form in which column names are compared."""
    return re.sub(r"[\s_-]+", "_", name.strip(" \t\xa0\u200b\ufeff#\"'").lower())


class Table:
    """A CSV file of numbers. It may have titles, a line of `units` and `# comments`."""

    def __init__(self, path: FilePath):
        self.path = path
        lines = read_text(path, LARGEST_TABLE).split("\n")
        middle = [line for line in lines[:200] if line.strip()][-20:]
        separator = next(
            (s for s in ";\t|," if 2 * sum(s in line for line in middle) > len(middle)), ","
        )
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise ConfigurationError(
                f"{path}, line {reader.line_num} is not CSV ({error}); mend it"
            ) from None
        first = next((i for i, (_, row) in enumerate(rows) if _mostly_numbers(row)), 0)
        if not first:
            raise ConfigurationError(
                f"{path} needs a line of column names and then rows of numbers; add what is missing"
            )
        top = max(range(first), key=lambda i: _distinct_words(rows[i][1]))
        header, rows = rows[top][1], rows[top + 1 :]
        units = [] if re.search(r"\d", "".join(rows[0][1])) else rows.pop(0)[1]
        self.names = [column_key(name) for name in header]
        self.units = dict(zip(self.names, map(column_key, units), strict=False))
        self._rows = [(n, row) for n, row in rows if row != header and row[0][:2] != "# "]
        for line, row in self._rows:
            if "".join(row[len(header) :]).strip():
                raise ConfigurationError(
                    f"{path}, line {line} has more values than there are column names; "
                    "with decimal commas, separate columns by semicolons"
                )

    def texts(self, name: str) -> list[str]:
        """Return a column as it is written."""
        if self.names.count(column_key(name)) != 1:
            raise ConfigurationError(
                f"{self.path} needs exactly one column named {name}, but has "
                f"{', '.join(self.names)}; rename a column"
            )
        column = self.names.index(column_key(name))
        return [row[column].strip() if column < len(row) else "" for _, row in self._rows]

    def numbers(self, name: str, gaps: bool = False) -> Array:
        """Return a column of finite numbers. With `gaps`, an empty cell or a NaN is NaN."""
        values = []
        for (line, _), text in zip(self._rows, self.texts(name), strict=True):
            value = np.nan if text.lower() in ("", "na", "n/a", "null") else _number(text)
            if value is None or not (gaps or np.isfinite(value)):
                raise ConfigurationError(
                    f"{self.path}, line {line}: {name} is {text[:40]!r}, but must be a finite "
                    "number; mend or remove the line"
                )
            values.append(value)
        return np.array(values)


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None


def _mostly_numbers(row: list[str]) -> bool:
    return sum(_number(cell) is not None for cell in row) >= max(2, len(row) / 3)


def _distinct_words(row: list[str]) -> int:
    return len({key for key in map(column_key, row) if key[:1].isalpha()})
