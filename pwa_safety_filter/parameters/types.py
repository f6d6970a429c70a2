"""The kinds of value that a parameter can take: each states its rule and enforces it."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pwa_safety_filter.io.text import parse_yaml

MOST_ROWS = 1000
FURTHEST = 1e8


class Kind(ABC):
    """A type with a range."""

    @property
    @abstractmethod
    def rule(self) -> str:
        """What is allowed, to follow 'must be'."""

    @abstractmethod
    def convert(self, value: Any) -> Any:
        """Return the value in its one canonical form, or None if it breaks the rule."""


@dataclass(frozen=True)
class Parameter:
    """A default of None means unset. A `fixed` parameter cannot change while the node runs."""

    name: str
    kind: Kind
    default: Any
    description: str
    required: bool = False
    fixed: bool = False


@dataclass(frozen=True)
class Number(Kind):
    """A number from `low` to `high`; `strict` excludes the ends."""

    low: float
    high: float
    strict: bool = False
    whole: bool = False

    @property
    def span(self) -> str:
        """The range in words."""
        if self.strict:
            return f"above {self.low:g} and below {self.high:g}"
        return f"from {self.low:g} to {self.high:g}"

    @property
    def rule(self) -> str:
        return f"a {'whole ' if self.whole else ''}number {self.span}"

    def convert(self, value: Any) -> Any:
        if isinstance(value, str):  # a number in quotes
            with suppress(ValueError):
                value = float(value)
        if isinstance(value, bool) or not isinstance(value, Real):
            return None
        number: Any = value
        if not self.low <= number <= self.high or (self.strict and number in (self.low, self.high)):
            return None
        if self.whole:
            return int(number) if number == math.floor(number) else None
        return float(number)


@dataclass(frozen=True)
class Triple(Kind):
    """Three numbers."""

    each: Number

    @property
    def rule(self) -> str:
        return f"three numbers {self.each.span}"

    def convert(self, value: Any) -> Any:
        numbers = tuple(map(self.each.convert, _as_list(value)))
        return numbers if len(numbers) == 3 and None not in numbers else None


class Mount(Kind):
    """Where a frame is on the body, in the plane or in space."""

    @property
    def rule(self) -> str:
        return "[x, y, yaw] or [x, y, z, roll, pitch, yaw], within 100 m and 6.3 rad"

    def convert(self, value: Any) -> Any:
        items = _as_list(value)
        lengths = {3: 2, 6: 3}.get(len(items), 0)
        numbers = (
            *map(Number(-100, 100).convert, items[:lengths]),
            *map(Number(-6.3, 6.3).convert, items[lengths:]),
        )
        return numbers if lengths and None not in numbers else None


@dataclass(frozen=True)
class PerAxis(Triple):
    """Three numbers, or one for all three. One stays one."""

    @property
    def rule(self) -> str:
        return f"one or three numbers {self.each.span}"

    def convert(self, value: Any) -> Any:
        one = self.each.convert(value)
        return super().convert(value) if one is None else one


@dataclass(frozen=True)
class Rows(Kind):
    """Rows of numbers, flat or nested, as a list or as its text."""

    columns: str
    fewest: int

    @property
    def rule(self) -> str:
        return (
            f"{self.fewest} to {MOST_ROWS} rows of finite {self.columns}, as "
            f'[{self.columns},...] or "[[{self.columns}],...]"'
        )

    def convert(self, value: Any) -> Any:
        width, items = self.columns.count(",") + 1, _as_list(value)
        if len(items) > MOST_ROWS * width:
            return None
        if not any(isinstance(item, Real) for item in items):
            rows = [_as_list(item) for item in items]
        else:
            rows = [items[i : i + width] for i in range(0, len(items), width)]
        if not self.fewest <= len(rows) <= MOST_ROWS or any(len(row) != width for row in rows):
            return None
        table = tuple(tuple(map(Number(-FURTHEST, FURTHEST).convert, row)) for row in rows)
        return None if any(None in row for row in table) else table


class Choice(Kind):
    """One of some words, in any letter case."""

    def __init__(self, *words: str):
        self.words = words

    @property
    def rule(self) -> str:
        return f"{', '.join(self.words[:-1])} or {self.words[-1]}"

    def convert(self, value: Any) -> Any:
        word = value.strip().lower() if isinstance(value, str) else None
        return word if word in self.words else None


class Flag(Kind):
    """True or false."""

    @property
    def rule(self) -> str:
        return "true or false"

    def convert(self, value: Any) -> Any:
        return bool(value) if isinstance(value, (bool, np.bool_)) else None


class Name(Kind):
    """A topic or a frame."""

    @property
    def rule(self) -> str:
        return "a name"

    def convert(self, value: Any) -> Any:
        return value.strip() if isinstance(value, str) else None


class File(Kind):
    """A path."""

    @property
    def rule(self) -> str:
        return "a path"

    def convert(self, value: Any) -> Any:
        return os.path.expanduser(value) if isinstance(value, (str, os.PathLike)) else None


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        try:
            value = parse_yaml(value, "a list")
        except ValueError:
            return []
    if isinstance(value, (str, bytes, dict, set)):
        return []
    try:
        return list(value)
    except TypeError:
        return []
