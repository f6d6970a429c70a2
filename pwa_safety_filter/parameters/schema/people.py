"""The parameters of avoiding people."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.parameters.schema.group import Group, parameter
from pwa_safety_filter.parameters.types import Number, Rows

# The 90% quantiles on the crowd zara01 of Lerner, Chrysanthou and Lischinski, "Crowds by Example"
# (2007), with 2 cm of noise added: python -m benchmarks.people --prediction.
MARGINS = ((0.0, 0.018), (0.5, 0.065), (1.0, 0.139), (1.5, 0.232), (2.0, 0.338))


@dataclass(frozen=True, kw_only=True)
class PeopleConfig(Group):
    """The room that is left around a person's predicted path."""

    PREFIX = "people."

    # fmt: off
    margins: Sequence[Vector] = parameter(Rows("lead,margin", 2), MARGINS,
        "The room (m) that is left for the error of a prediction so many seconds ahead. The last "
        "lead is how far ahead the robot looks. `pwa-filter calibrate --people` fits them.")
    standoff: float = parameter(Number(0, 10), 0.05,
        "More room (m), for the robot's own sway and for comfort.")
    # fmt: on


def check_margins(settings: Mapping[str, Any]) -> None:
    """Raise ConfigurationError unless `people.margins` can be interpolated."""
    rows = settings["people.margins"]
    rising = all(a[0] < b[0] for a, b in pairwise(rows)) and rows[0][0] >= 0
    valid = rising and 0.2 <= rows[-1][0] <= 10 and all(0 <= margin <= 10 for _, margin in rows)
    rule = "leads that rise from 0 or more to between 0.2 and 10 s, with margins from 0 to 10 m"
    require("people.margins", [list(row) for row in rows[:8]], valid, rule)
