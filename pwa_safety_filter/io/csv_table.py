"""CSV files, with any separator, decimal mark and header."""

from __future__ import annotations

import csv
import re

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.io.text import FilePath, read_text

LARGEST_TABLE = 256 << 20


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
