"""Holds the robot to its plans: the events of the proof, counted, and tubes that widen for them."""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from scipy import special

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.geometry.se2 import compose, relative
from pwa_safety_filter.model.base_dynamics import BaseDynamics

_MEMORY = 12.0  # s of plans; a stop is not watched for longer
_TOLERATED = 4.0  # events beyond those that the risk allows, since one stumble gives several
_FEWEST, _DOUBT = 10, 1e-4  # so many events refute a risk that makes them rarer than this
_GAIN = 0.2  # on the logarithm of the width, for each event more


class CertifiedPlan(Protocol):
    """What a step certified. Poses are in the map frame."""

    @property
    def command(self) -> Vector:
        """The command that it holds for."""

    @property
    def stop_time(self) -> float:
        """For how long the stop after it lasts, s."""

    @property
    def stop_radii(self) -> Vector | None:
        """The size of the stop's tube; None if it has none."""

    def exceeded(self, elapsed: float, pose: Vector, clearance: float) -> bool:
        """Tell whether a pose, `elapsed` seconds after the command began to act, is outside."""

    def stop_exceeded(self, poses: Sequence[Vector]) -> bool:
        """Tell whether any of some poses of the stop is outside."""


class Sighting(NamedTuple):
    """A pose in the odometry's frame, `age` seconds before the present step."""

    pose: Vector
    age: float
    stamp: float | None = None


class Claims(NamedTuple):
    """The chance that a step leaves its tube, and that a stop does, and the cap on the widening."""

    step: float
    stop: float
    most_widening: float


@dataclass
class Tally:
    """Of the certified steps, or of the stops, that a pose was tested against."""

    tested: int = 0
    exceeded: int = 0
    excess: float = 0.0
    """The events beyond what the risk allows, never below zero (Page's CUSUM)."""

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.tested + other.tested, self.exceeded + other.exceeded)

    @property
    def share(self) -> float:
        """The share that left its tube."""
        return self.exceeded / max(self.tested, 1)

    @property
    def widening(self) -> float:
        """The factor on the tube."""
        return math.exp(_GAIN * max(self.excess - _TOLERATED, 0.0))

    def refutes(self, risk: float) -> bool:
        """Tell whether the tube is left clearly more often than `risk` allows."""
        many = self.exceeded >= _FEWEST
        return many and bool(special.bdtrc(self.exceeded - 1, self.tested, risk) < _DOUBT)

    def add(self, before: bool | None, now: bool, risk: float, most_widening: float) -> bool:
        """Count a test of a plan whose verdict was `before`. Tell whether it is newly exceeded."""
        is_new = bool(now) and not before
        self.tested, self.exceeded = self.tested + (before is None), self.exceeded + is_new
        excess = max(self.excess - risk * (before is None), 0.0) + is_new
        self.excess = min(excess, _TOLERATED + math.log(most_widening) / _GAIN)
        return is_new


@dataclass
class Record:
    """One period's plan. The body was at `pose` in the map frame, and `odometry` in that one's."""

    plan: CertifiedPlan
    pose: Vector
    odometry: Vector
    is_claimed: bool
    """Whether the step had the guarantee."""
    stamp: float | None = None
    """When the step was made, on the odometry's clock, if that is known."""
    exceeded: bool | None = None
    stop_exceeded: bool | None = None
    """Each is None until a pose has been tested."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Record:
        return copy.copy(self)  # a plan never changes

    def elapsed(self, counted: float, stamp: float | None, dynamics: BaseDynamics) -> float:
        """Return for how long the command had acted at a pose. Stamps show a tick's jitter."""
        if stamp is None or self.stamp is None:
            return counted
        dated = stamp - self.stamp - dynamics.delay
        return max(dated, 0.0) if abs(dated - counted) < dynamics.period else counted

    def in_map(self, odometry: Vector) -> Vector:
        """Place a later pose. A correction of the localisation since is no motion of the robot."""
        return compose(self.pose, relative(self.odometry, odometry))


class PlanMonitor:
    """`records` has one entry for each of the history's last commands; None if it had no plan."""

    def __init__(self, period: float, model: object = None):
        self.model = model
        """The parameters that the counts are for."""
        self.records: deque[Record | None] = deque(maxlen=math.ceil(_MEMORY / period) + 1)
        self.steps, self.stops = Tally(), Tally()

    def check(
        self,
        history: CommandHistory,
        poses: list[Sighting],
        clearance: float | None,
        claims: Claims,
    ) -> tuple[bool, bool]:
        """Test poses. Tell whether a step, and a stop, left its tube.

        With no `clearance` the ages are rough, and only stops are tested.
        """
        period, exceeded, stop_exceeded = history.dynamics.period, False, False
        stopping: dict[int, list[Vector]] = {}
        for pose, age, stamp in poses:
            ago = history.dynamics.delay + age
            back = int(ago / period + 1e-6) + 1
            record = self._in_force(history, back)
            if record and record.is_claimed and clearance is not None and not record.exceeded:
                elapsed = record.elapsed(back * period - ago, stamp, history.dynamics)
                out = record.plan.exceeded(elapsed, record.in_map(pose), clearance)
                exceeded |= self.steps.add(record.exceeded, out, claims.step, claims.most_widening)
                record.exceeded = out
            stopping.setdefault(back, []).append(pose)
        for back, own in stopping.items():
            record, periods = self.last_moving(history, back)
            if not (record and record.plan.stop_radii) or record.stop_exceeded:
                continue
            if 0 < periods * period <= record.plan.stop_time:
                out = record.plan.stop_exceeded([record.in_map(pose) for pose in own])
                stop_exceeded |= self.stops.add(
                    record.stop_exceeded, out, claims.stop, claims.most_widening
                )
                record.stop_exceeded = out
        return exceeded, stop_exceeded

    def last_moving(self, history: CommandHistory, back: int = 1) -> tuple[Record | None, int]:
        """Return the plan of the last command that was not zero, and the zeros that followed it.

        Commands newer than `back` periods ago are left out.
        """
        for k in range(back, min(len(self.records), len(history.commands)) + 1):
            if any(history.commands[-k]):
                return self._in_force(history, k), k - back
        return None, 0

    def _in_force(self, history: CommandHistory, back: int) -> Record | None:
        """Return a period's record, unless another command was sent in place of its plan's."""
        record = self.records[-back] if back <= len(self.records) else None
        return (
            record
            if record and tuple(record.plan.command) == tuple(history.commands[-back])
            else None
        )
