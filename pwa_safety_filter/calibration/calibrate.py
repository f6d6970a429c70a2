"""From a log to parameters, with the evidence for them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.calibration import tails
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
from pwa_safety_filter.robot.filter import SafetyFilter, risk_of

SAMPLES_FILE = "samples.csv"
HELD_OUT = 0.3
CORRELATED = 0.2
"""Successive errors more alike than this are not taken for independent."""

FALLBACK = {
    "control_rate": 10.0,
    "robot.response_time": 0.35,
    "robot.delay": 0.12,
    "risk.epsilon": 0.01,
    "risk.horizon": 10.0,
    "barrier.approach_time": 1.0,
}
"""For what no given file sets. Lag and delay are at the slow end of published fits to a Go2."""


class Calibration(NamedTuple):
    """`errors` are each stretch's, over `span` seconds. `margins` are by law, in metres."""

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
    }
    parameters.pop("noise.samples_file", None)
    base = _settings({**parameters, "noise.model": "gaussian", "noise.std": (0, 0, 0)})
    period, prior = 1 / base["control_rate"], (base["robot.response_time"], base["robot.delay"])

    response = fit_response(parts, *prior, np.array(base["robot.gain"]))
    errors, span = residuals(parts, response, period), round(response.delay + period, 6)
    early, late = split(parts, 1 - HELD_OUT)
    trial = fit_response(early, *prior, np.array(base["robot.gain"]))
    known, unseen = (
        np.vstack([np.empty((0, 3)), *residuals(p, trial, period)]) for p in (early, late)
    )
    if min(len(known), len(unseen)) < 5:
        raise InputError(f"{log.name} has too few stretches longer than {span:g} s; record more")
    everything = np.vstack(errors)
    parameters.update(
        {
            "robot.response_time": response.lag,
            "robot.delay": response.delay,
            "robot.gain": list(response.gain),
            "noise.model": "gaussian",
            "noise.std": tails.deviation(everything).round(6).tolist(),
            "noise.dof": tails.fit_dof(everything),
            "noise.period": span,
            "noise.frame": "body",
        }
    )
    risk, body = risk_of(_settings(parameters)), Body.for_settings(base)
    size, miss = 3 if body.turns else 2, 1 - risk.confidence
    weights = np.array([1, 1, body.arm])[:size]
    levels = sorted({0.01, risk.per_step}, reverse=True)
    checks = tails.held_out_checks(known[:, :size], unseen[:, :size], weights, levels, miss)

    needed = samples_needed(risk.per_step, miss)
    if law == "samples" and len(everything) < needed:
        raise TooFewSamplesError(
            f"{log.name} gives {len(everything)} samples, but a risk of {risk.epsilon:g} needs "
            f"{needed}; record {math.ceil(needed * span / 60)} minutes, or choose another model"
        )
    if law is None:
        independent = np.abs(autocorrelation(errors, 1)[:size]).max() < CORRELATED
        candidates = ["samples"] * bool(len(everything) >= needed and independent) + [
            *tails.LAWS[:3]
        ]
        law = _least_refuted(candidates, checks, risk.per_step)
    nothing = Pieces.concatenate([])
    margins = {
        name: SafetyFilter(_settings({**parameters, "noise.model": name}), nothing).margin
        for name in tails.LAWS[:3]
    }
    parameters.update({"noise.model": law, "noise.samples_file": SAMPLES_FILE})
    return Calibration(log, parts, response, errors, span, risk, checks, margins, parameters)


def _least_refuted(laws: list[str], checks: list[tails.Check], risk: float) -> str:
    """Return the first law that no check refutes, or none at the configured risk, or the last."""
    for counted in (checks, [check for check in checks if check.risk == risk]):
        for law in laws:
            if not any(check.refuted for check in counted if check.law == law):
                return law
    return laws[-1]


def _settings(parameters: Mapping[str, Any]) -> Settings:
    """Validate parameters that need no obstacles yet."""
    return validate({**parameters, "map.topic": "any"})
