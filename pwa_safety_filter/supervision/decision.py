"""What one tick comes to."""

from __future__ import annotations

from typing import NamedTuple

from pwa_safety_filter.core import StepResult
from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.status import StatusWord


class SpeedScale(NamedTuple):
    """The share of a command that the zones and the speed mask leave, and which of them won."""

    share: float = 1.0
    zone: str = ""  # its name, or speed_mask
    action: str = ""  # its action_type

    def applied(self, command: Vector) -> Vector:
        """Return what is left of a command."""
        return tuple(self.share * value + 0.0 for value in command)


class Decision(NamedTuple):
    """What to send, and what to say about it."""

    command: Vector | None
    """(vx, vy, wz) in the body frame; None where the node is silent."""
    status: StatusWord
    reason: str = ""
    """Why, and what to do, for people."""
    result: StepResult | None = None
    """None if the filter did not run."""
    nominal: Vector = ZERO
    """The command that was asked for, after the zones."""
    step_seconds: float = 0.0
    assumption: str = ""
    """What the step rests on that nothing has confirmed."""
    scale: SpeedScale | None = None
    """None if the tick ended before the zones."""
    sensor: str | None = None
    """The sensor that caused a stop, if one did."""

    @property
    def guarantee(self) -> bool:
        """Whether the guarantee is claimed for this tick."""
        return self.result is not None and self.result.guarantee and not self.assumption

    def after(self, scale: SpeedScale) -> Decision:
        """Add what the zones did beforehand. That is the status, if nothing else happened."""
        if self.status is not StatusWord.PASSED or not scale.action:
            return self._replace(scale=scale)
        reason = f"{scale.zone} ({scale.action}) leaves {scale.share:.0%} of the command"
        return self._replace(status=StatusWord.ZONE, reason=reason, scale=scale)
