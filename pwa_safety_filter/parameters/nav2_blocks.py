"""Parameters in Nav2's style: a list of names, and a block of keys under each name."""

from __future__ import annotations

import difflib
import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters.problems import Problems
from pwa_safety_filter.parameters.types import Kind, Parameter

MOST_NAMES = 64


class Names(Kind):
    """The names of blocks."""

    @property
    def rule(self) -> str:
        return f"a list of at most {MOST_NAMES} different names, with no dots or spaces"

    def convert(self, value: Any) -> Any:
        if not isinstance(value, (list, tuple)) or len(value) > MOST_NAMES:
            return None
        names = tuple(name.strip() for name in value if isinstance(name, str))
        fine = all(re.fullmatch(r"[^.\s]+", name) for name in names)
        return names if fine and len(set(names)) == len(value) else None


def key_of(name: str) -> str:
    """Return the last word of a dotted name."""
    return name.rpartition(".")[2]


def options_of(settings: Mapping[str, Any], block: str) -> dict[str, Any]:
    """Return what stands under a name, without that name."""
    start = f"{block}."
    return {name[len(start) :]: value for name, value in settings.items() if name.startswith(start)}


def read_value(name: str, value: Any, entry: Parameter) -> Any:
    """Return a value in its canonical form, or the default for a null or an empty one."""
    if value is None or (isinstance(value, (str, list, tuple)) and value in ("", "None", [], ())):
        if entry.required:
            raise ConfigurationError(
                f"{name} is not set, but is required; set it to {entry.kind.rule}"
            )
        return entry.default
    converted = entry.kind.convert(value)
    if converted is None:
        raise ConfigurationError(
            f"{name} is {reprlib.repr(value)}, but must be {entry.kind.rule}; correct it"
        )
    return converted


def take_block(given: dict[str, Any], block: str, entries: Iterable[Parameter]) -> dict[str, Any]:
    """Remove a block's own keys from `given`, and return all of them, checked, by full name."""
    known = {f"{block}.{key_of(entry.name)}": entry for entry in entries}
    own = [name for name in given if name.rpartition(".")[0] == block]
    if not own and any(entry.required for entry in known.values()):
        raise ConfigurationError(f"{block} is listed, but nothing defines it; add it, or unlist it")
    problems, keys, values = Problems(), list(map(key_of, known)), {}
    for name in own:
        if name not in known:
            del given[name]
            close = difflib.get_close_matches(key_of(name), keys, 1)
            hint = f"did you mean {block}.{close[0]}?" if close else f"use {', '.join(keys)}"
            problems.add(name, f"{name} is not a parameter; {hint}")
    for name, entry in known.items():
        with problems.about(name):
            values[name] = read_value(name, given.pop(name, None), entry)
    problems.raise_any()
    return values
