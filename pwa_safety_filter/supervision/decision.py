"""What one tick comes to."""

from __future__ import annotations

from typing import NamedTuple

from pwa_safety_filter.core import Status, StepResult
from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.robot.planar import ZERO


class Curb(NamedTuple):
    """The share of a command that the zones and the speed mask leave, and which of them won."""

    share: float = 1.0
    zone: str = ""
    action: str = ""

    def applied(self, command: Vector) -> Vector:
        """Return what is left of a command."""
        return tuple(self.share * value + 0.0 for value in command)


class Decision(NamedTuple):
    """`command` is None where the node is silent. `result` is None if the filter did not run."""

    command: Vector | None
    word: str
    cause: str = ""
    result: StepResult | None = None
    nominal: Vector = ZERO
    step_seconds: float = 0.0
    assumption: str = ""
    """What the step rests on that nothing has confirmed."""
    curb: Curb | None = None
    """None if the tick ended before the zones."""

    @property
    def guaranteed(self) -> bool:
        """Whether the guarantee is claimed for this tick."""
        certified = self.result is not None and self.result.status is not Status.RECOVERING
        return certified and not self.assumption

    def after(self, curb: Curb) -> Decision:
        """Add what the zones did beforehand. That is the status, if nothing else happened."""
        if self.word != "passed" or not curb.action:
            return self._replace(curb=curb)
        cause = f"{curb.zone} ({curb.action}) leaves {curb.share:.0%} of the command"
        return self._replace(word="zone", cause=cause, curb=curb)
