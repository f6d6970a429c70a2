"""The risk that a configuration asks for, in steps and in words, and where it is not covered."""

from __future__ import annotations

import math

from pwa_safety_filter.core import Risk
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.motion import Drive


def risk_of(settings: Settings) -> Risk:
    """Return the configured risk, in steps."""
    drive = Drive.for_settings(settings)
    return Risk(
        settings["risk.epsilon"],
        max(math.ceil(settings["risk.horizon"] * settings["control_rate"] - 1e-9), 1),
        settings["risk.confidence"],
        settings["risk.allocation"],
        overlapping=drive.has_momentum or drive.delay > 0,
    )


def guarantee(settings: Settings, samples: int | None) -> str:
    """Return the promise in one sentence."""
    law = f"{settings['noise.model']} noise"
    if samples is not None:
        law = f"errors like the {samples} samples (confidence {settings['risk.confidence']:g})"
    return (
        f"If the map is right and the robot follows the model with {law}, the chance of any "
        f"contact within {settings['risk.horizon']:g} s is at most {settings['risk.epsilon']:g} "
        f"({risk_of(settings).per_step:.2g} a step), as long as no step is recovering."
    )
