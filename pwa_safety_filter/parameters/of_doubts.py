"""The parameters of what the map does not settle: where people will go, and where the robot is."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from pwa_safety_filter.errors import require
from pwa_safety_filter.parameters.kinds import Name, Number, Parameter, Rows, Triple

# The 90% quantiles on the crowd zara01 of Lerner, Chrysanthou and Lischinski, "Crowds by Example"
# (2007), with 2 cm of noise added: python -m benchmarks.people --prediction.
MARGINS = ((0.0, 0.018), (0.5, 0.065), (1.0, 0.139), (1.5, 0.232), (2.0, 0.338))

# fmt: off
PEOPLE = (
    Parameter("people.margins", Rows("lead,margin", 2), MARGINS,
              "The room (m) that is left for the error of a prediction so many seconds ahead. The "
              "last lead is how far ahead the robot looks. `pwa-filter calibrate --people` fits "
              "them."),
    Parameter("people.standoff", Number(0, 10), 0.05,
              "More room (m), for the robot's own sway and for comfort."),
)
LOCALISATION = (
    Parameter("localisation.topic", Name(), None,
              "A PoseWithCovarianceStamped or Odometry topic whose covariance widens the margin to "
              "mapped obstacles, in the node.", fixed=True),
    Parameter("localisation.share", Number(0.001, 0.999), 0.5,
              "The share of `risk.epsilon` that goes to the pose's error, once it has a "
              "covariance."),
    Parameter("localisation.persistence", Number(0.001, 1e8), None,
              "For how long one error of the pose lasts (s); all of `risk.horizon` if unset."),
    Parameter("localisation.min_std", Triple(Number(0, 10)), (0.0, 0.0, 0.0),
              "The least standard deviation that is believed in x, y (m) and yaw (rad)."),
    Parameter("localisation.max_margin", Number(0.001, 10), 2.0,
              "A covariance that asks for more margin than this (m) gives a stop."),
    Parameter("localisation.max_travel", Number(0.001, 1e4), 2.0,
              "The node stops this far from the pose of the last message on "
              "`localisation.topic` (m)."),
)
# fmt: on


def check_margins(settings: Mapping[str, Any]) -> None:
    """Raise ConfigurationError unless `people.margins` can be interpolated."""
    rows = settings["people.margins"]
    rising = all(a[0] < b[0] for a, b in pairwise(rows)) and rows[0][0] >= 0
    valid = rising and 0.2 <= rows[-1][0] <= 10 and all(0 <= margin <= 10 for _, margin in rows)
    rule = "leads that rise from 0 or more to between 0.2 and 10 s, with margins from 0 to 10 m"
    require("people.margins", [list(row) for row in rows[:8]], valid, rule)
