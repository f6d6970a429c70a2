"""From a log to parameters, with the evidence for them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.calibration import tails
from pwa_safety_filter.calibration.growth import at_rest, fit_growth
from pwa_safety_filter.calibration.residuals import autocorrelation, residuals
from pwa_safety_filter.calibration.response import Response, fit_response
from pwa_safety_filter.calibration.stretches import Stretch, split, stretches
from pwa_safety_filter.core import Risk
from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.core.samples import samples_needed
from pwa_safety_filter.errors import InputError, TooFewSamplesError
from pwa_safety_filter.logs.log import Log
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.parameters import Settings, validate
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.disturbance import growth
from pwa_safety_filter.robot.filter import SafetyFilter
from pwa_safety_filter.robot.forecast import Agitation
from pwa_safety_filter.robot.motion import UNLIMITED, Drive
from pwa_safety_filter.robot.promise import risk_of

SAMPLES_FILE = "samples.csv"
HELD_OUT = 0.3
CORRELATED = 0.2
"""Successive errors more alike than this are not taken for independent."""

FALLBACK = {
    "control_rate": 10.0,
    "robot.response_time": 0.35,
    "robot.delay": 0.12,
    "risk.epsilon": 0.1,
    "risk.horizon": 10.0,
    "barrier.approach_time": 0.4,
    "barrier.standoff": 0.06,
}
"""For what no given file sets. Lag and delay are at the slow end of published fits to a Go2."""

LEAST_EXPLAINED = 0.6
"""A model that accounts for a smaller share of the motion is not written."""


class Calibration(NamedTuple):
    """`errors` are each stretch's, as at rest, over `span` seconds. `margins` are by law, in m."""

    log: Log
    stretches: list[Stretch]
    response: Response
    errors: list[Array]
    span: float
    risk: Risk
    checks: list[tails.Check]
    margins: dict[str, float]
    parameters: dict[str, Any]


def calibrate(log: Log, given: Mapping[str, Any], law: str | None = None) -> Calibration:
    """Fit the log. `given` parameters are kept unless it identifies them; `law` forces a model."""
    parts = stretches(log)
    commands = np.vstack([part.commands.rows for part in parts])
    if np.abs(commands).max() < 0.02:
        raise InputError(
            f"{log.name} never commands a motion; check the command's topic or columns"
        )
    parameters = {
        **FALLBACK,
        "robot.max_velocity": np.abs(commands).max(0).round(3).tolist(),
        **given,
        "noise.model": "gaussian",
        "noise.std": (0, 0, 0),
        "noise.frame": "body",
    }
    parameters.pop("noise.samples_file", None)
    base = _settings(parameters)
    body = Body.for_settings(base)
    size = 3 if body.turns else 2

    response = fit_response(parts, Drive.for_settings(base))
    _require_explained(log, response)
    drive, early, late = response.drive, *split(parts, 1 - HELD_OUT)
    every = math.ceil(drive.span / drive.period - 1e-9)  # so that the spans do not overlap
    whole, known, unseen = ([residuals(s, drive) for s in side] for side in (parts, early, late))
    if min(sum(len(part.errors[::every]) for part in side) for side in (known, unseen)) < 5:
        raise InputError(f"{log.name} has too few stretches over {drive.span:g} s; record more")
    # Steady walking says nothing of how the error grows.
    grown = trial = np.transpose(growth(base))
    if response.lag_is_fitted:
        grown, trial = fit_growth(whole), fit_growth(known)
    parameters.update(_model(drive, grown))
    risk = risk_of(_settings(parameters))
    delta, miss = risk.per_step, 1 - risk.confidence
    before, after = (np.vstack(at_rest(side, trial, every, size)) for side in (known, unseen))
    weights, levels = np.array([1, 1, body.arm])[:size], sorted({0.01, delta}, reverse=True)
    checks = tails.held_out_checks(before[:, :size], after[:, :size], weights, levels, miss)

    errors = at_rest(whole, grown, every, size)
    everything, needed = np.vstack(errors), samples_needed(delta, miss)
    if law == "samples" and len(everything) < needed:
        minutes = math.ceil(needed * every * drive.period / 60)
        raise TooFewSamplesError(
            f"{log.name} gives {len(everything)} samples, but a risk of {risk.epsilon:g} needs "
            f"{needed}; record {minutes} minutes, or choose another model"
        )
    if law is None:
        independent = np.abs(autocorrelation(errors, 1)[:size]).max() < CORRELATED
        refuted = any(check.refuted for check in checks if check.law == "samples")
        law = (
            "samples" if len(everything) >= needed and independent and not refuted else "student_t"
        )
    laws = {name: _noise(name, everything, size, delta, miss) for name in tails.LAWS[:3]}
    nothing = Pieces.concatenate([])
    margins = {
        name: SafetyFilter(_settings({**parameters, **noise}), nothing).margin
        for name, noise in laws.items()
    }
    parameters.update(laws.get(law, laws["student_t"]))
    parameters.update({"noise.model": law, "noise.samples_file": SAMPLES_FILE})
    span = parameters["noise.period"]
    return Calibration(log, parts, response, errors, span, risk, checks, margins, parameters)


def _require_explained(log: Log, response: Response) -> None:
    asked = np.sqrt((response.predicted**2).mean(0))
    for name, axes, matters in (("travel", slice(2), 0.05), ("turning", slice(2, 3), 0.25)):
        share = response.explained(axes)
        if np.linalg.norm(asked[axes]) > matters and share < LEAST_EXPLAINED:
            gains = ", ".join(f"{gain:.2f}" for gain in response.fitted_gain[axes])
            raise InputError(
                f"{log.name}: the commands explain {max(share, 0):.0%} of the {name} (gain "
                f"{gains}), but must explain {LEAST_EXPLAINED:.0%}; check the units and signs of "
                "the poses, that these commands are the ones that the base received, and that it "
                "was free to walk"
            )


def _model(drive: Drive, grown: Array) -> dict[str, Any]:
    """Return the parameters of a drive, and of the growth (4, 3) of its error."""
    names = (f"noise.growth.{name}" for name in Agitation._fields)
    return {
        "robot.response_time": list(drive.lag),
        "robot.delay": drive.delay,
        "robot.gain": list(drive.gain),
        "robot.max_acceleration": [min(most, UNLIMITED) for most in drive.acceleration],
        "noise.period": round(drive.span, 6),
        **dict(zip(names, grown.tolist(), strict=True)),
    }


def _noise(name: str, errors: Array, size: int, risk: float, miss: float) -> dict[str, Any]:
    """Return the parameters of a law. Only the first `size` axes move the body into anything."""
    std = tails.deviation(errors)
    std[:size], dof = tails.fit_law(name, errors[:, :size], risk, miss)
    return {"noise.model": name, "noise.std": std.round(6).tolist(), "noise.dof": dof}


def _settings(parameters: Mapping[str, Any]) -> Settings:
    """Validate parameters that need no obstacles yet."""
    return validate({**parameters, "map.topic": "any"})
