"""The parameters of the method: the risk, the barrier and the search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import Flag, Number

_CHANCE = Number(0, 1, strict=True)


@dataclass(frozen=True, kw_only=True)
class RiskConfig(Group):
    """The bound on the chance of a contact."""

    PREFIX = "risk."

    # fmt: off
    epsilon: float = parameter(Number(1e-15, 1, strict=True), None,
        "The accepted chance of any contact within `risk.horizon`.", required=True)
    horizon: float = parameter(Number(0, 1e8, strict=True), None,
        "The time that `risk.epsilon` is for (s).", required=True)
    stop: float | None = parameter(Number(1e-15, 1, strict=True), None,
        "The chance that a stop leaves its margin. It needs `noise.stop.size`. Unset, the margin "
        "for a stop comes from `barrier.caution`, and nothing is claimed for it.")
    strict: bool = parameter(Flag(), False,
        "Make `risk.epsilon` cover the stops too, and never send a command that is not certified. "
        "See `config/strict.yaml`.")
    late_tick: float = parameter(Number(0, 10), 0.05,
        "A tick may come this late (s). The margin for a stop allows for that, and a later tick "
        "has no guarantee.")
    max_widening: float = parameter(Number(1, 10), 1.0,
        "Margins of a real base that are exceeded more often than is claimed widen by themselves, "
        "up to this factor. 1 switches that off.")
    confidence: float = parameter(_CHANCE, 0.99,
        "The chance that margins from samples are wide enough.")
    allocation: Literal["adaptive", "uniform"] = choice("adaptive",
        "How a step's risk is shared among obstacles. `uniform` is the paper's.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class BarrierConfig(Group):
    """How obstacles are approached."""

    PREFIX = "barrier."

    # fmt: off
    alpha: float = parameter(Number(0, 1), 0.0,
        "The paper's alpha: the share of the clearance that a step must keep.")
    approach_time: float = parameter(Number(0, 10), 0.0,
        "Time constant of the approach to the margin (s); 0 is off.")
    standoff: float = parameter(Number(0, 10), 0.0,
        "The approach ends this far outside the margin (m), so that a gait's sway is not answered "
        "by a push back. In a narrow gap it is less.")
    deceleration: float | None = parameter(Number(0.01, 1000), None,
        "The approach of a real base slows no harder than this (m/s^2), so it starts earlier from "
        "a high speed.")
    caution: float = parameter(Number(1, 10), 1.0,
        "With no fit of the stop, braking allows for this many times the growth of the margin with "
        "any motion over 0.15 m/s.")
    cornering: float = parameter(Number(0, 100), 0.0,
        "With no fit of the stop, more room for braking (m), times the speed and the square of the "
        "turn rate.")
    swept: bool = parameter(Flag(), True,
        "Check the path between steps too. False is the paper's, and can jump thin walls. It "
        "serves the ideal robot only.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class SearchConfig(Group):
    """The search for the nearest safe command."""

    PREFIX = "search."

    # fmt: off
    method: Literal["refined", "heuristic"] = choice("refined",
        "`heuristic` is Algorithm 1 alone; `refined` spends the rest of the budget on the "
        "optimum.")
    turn_weight: float = parameter(Number(0.01, 100), 1.0,
        "A change of 1 rad/s costs as much as one of this many m/s. Below 1, a body turns its "
        "narrow way into a gap.")
    max_iterations: int = parameter(Number(1, 1_000_000, whole=True), 30, "QP solves a step.")
    # fmt: on
