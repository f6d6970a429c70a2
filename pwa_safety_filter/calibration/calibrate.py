"""From a log to parameters, with the evidence for them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.calibration import fit_distribution
from pwa_safety_filter.calibration.fit_noise_growth import at_rest, fit_age_growth, fit_growth
from pwa_safety_filter.calibration.fit_response import Response, fit_response
from pwa_safety_filter.calibration.fit_stop import fit_stop, real_stops
from pwa_safety_filter.calibration.residuals import AGES, autocorrelation, forecasts, residuals
from pwa_safety_filter.calibration.segments import Segment, segments, split
from pwa_safety_filter.core import Risk
from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.core.samples import samples_needed
from pwa_safety_filter.errors import InputError, TooFewSamplesError
from pwa_safety_filter.filters.guarantee import risk_of
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.logs.log import Log
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.base_dynamics import UNLIMITED, BaseDynamics
from pwa_safety_filter.model.disturbance import NoiseFeatures, growth
from pwa_safety_filter.model.stop_noise import reference
from pwa_safety_filter.parameters import FilterConfig, filter_config
from pwa_safety_filter.safety_filter import SafetyFilter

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
    "risk.max_widening": 2.0,
    "risk.stop": 0.1,
    "barrier.approach_time": 0.4,
    "barrier.standoff": 0.06,
}
"""For what no given file sets. Lag and delay are at the slow end of published fits to a Go2."""

_CAUTION = 2.6  # for a log with too few stops; it kept the simulated Go2 clear

LEAST_EXPLAINED = 0.6
"""A model that accounts for a smaller share of the motion is not written."""


class Calibration(NamedTuple):
    """`errors` are each stretch's, as at rest, over `span` seconds. `margins` are by law, in m."""

    log: Log
    segments: list[Segment]
    response: Response
    errors: list[Array]
    span: float
    risk: Risk
    checks: list[fit_distribution.Check]
    margins: dict[str, float]
    parameters: dict[str, Any]
    stops: int
    """The number of whole stops in the log."""


def calibrate(log: Log, given: Mapping[str, Any], law: str | None = None) -> Calibration:
    """Fit the log. `given` parameters are kept unless it identifies them; `law` forces a model."""
    parts = segments(log)
    commands = np.vstack([part.commands.rows for part in parts])
    if np.abs(commands).max() < 0.02:
        raise InputError(
            f"{log.name} never commands a motion; check the command's topic or columns"
        )
    parameters = {
        **FALLBACK,
        "robot.max_velocity": np.abs(commands).max(0).round(3).tolist(),
        **{name: value for name, value in given.items() if not name.startswith("noise.stop.")},
        "noise.model": "gaussian",
        "noise.std": (0, 0, 0),
        "noise.frame": "body",
    }
    parameters.pop("noise.samples_file", None)
    base = _config(parameters)
    body = Footprint.checked(base.robot.footprint, base.robot.radius)
    size = 3 if body.turns else 2

    response = fit_response(parts, BaseDynamics.from_config(base))
    _require_explained(log, response)
    dynamics, early, late = response.dynamics, *split(parts, 1 - HELD_OUT)
    every = math.ceil(dynamics.span / dynamics.period - 1e-9)  # so that the spans do not overlap
    replays = {age: [forecasts(part, dynamics, age) for part in parts] for age in (0.0, *AGES)}
    whole = [residuals(seen) for seen in replays[0.0]]
    known, unseen = ([residuals(forecasts(s, dynamics)) for s in side] for side in (early, late))
    if min(sum(len(part.errors[::every]) for part in side) for side in (known, unseen)) < 5:
        raise InputError(f"{log.name} has too few stretches over {dynamics.span:g} s; record more")
    # Steady walking says nothing of how the error grows.
    grown = trial = np.transpose(growth(base))
    if response.lag_is_fitted:
        grown, trial = fit_growth(whole), fit_growth(known)
    stops = [[stop for seen in own for stop in real_stops(seen, body)] for own in replays.values()]
    parameters.update(_model(dynamics, grown))
    parameters.update(_stop(fit_stop(stops, body, 1 - base.risk.confidence), dynamics))
    risk = risk_of(_config(parameters))
    delta, miss = risk.per_step, 1 - risk.confidence
    before, after = (np.vstack(at_rest(side, trial, every, size)) for side in (known, unseen))
    weights, levels = np.array([1, 1, body.arm])[:size], sorted({0.01, delta}, reverse=True)
    checks = fit_distribution.held_out_checks(
        before[:, :size], after[:, :size], weights, levels, miss
    )

    errors = at_rest(whole, grown, every, size)
    everything, needed = np.vstack(errors), samples_needed(delta, miss)
    older = {
        age: np.vstack(at_rest([residuals(seen) for seen in replays[age]], grown, every, size))
        for age in AGES
    }
    parameters["noise.growth.age"] = fit_age_growth(everything, older, delta)
    parameters["noise.count"] = len(everything)
    if law == "samples" and len(everything) < needed:
        minutes = math.ceil(needed * every * dynamics.period / 60)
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
    laws = {name: _noise(name, everything, size, delta, miss) for name in fit_distribution.LAWS[:3]}
    nothing = ConvexObstacles.concatenate([])
    margins = {
        name: SafetyFilter(_config({**parameters, **noise}), nothing).margin
        for name, noise in laws.items()
    }
    parameters.update(laws.get(law, laws["student_t"]))
    parameters.update({"noise.model": law, "noise.samples_file": SAMPLES_FILE})
    span = parameters["noise.period"]
    return Calibration(
        log, parts, response, errors, span, risk, checks, margins, parameters, len(stops[0])
    )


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


def _model(dynamics: BaseDynamics, grown: Array) -> dict[str, Any]:
    """Return the parameters of a drive, and of the growth (4, 3) of its error."""
    names = (f"noise.growth.{name}" for name in NoiseFeatures._fields)
    return {
        "robot.response_time": list(dynamics.lag),
        "robot.delay": dynamics.delay,
        "robot.gain": list(dynamics.gain),
        "robot.max_acceleration": [min(most, UNLIMITED) for most in dynamics.acceleration],
        "robot.max_deceleration": [min(most, UNLIMITED) for most in dynamics.braking],
        "noise.period": round(dynamics.span, 6),
        **dict(zip(names, grown.tolist(), strict=True)),
    }


def _stop(fit: dict[str, Any], dynamics: BaseDynamics) -> dict[str, Any]:
    """With no fit, the file must also switch off that of any file that is read before it."""
    if fit:
        return {**fit, "noise.stop.reference": reference(dynamics)}
    return {"risk.stop": "", "barrier.caution": _CAUTION}


def _noise(name: str, errors: Array, size: int, risk: float, miss: float) -> dict[str, Any]:
    """Return the parameters of a law. Only the first `size` axes move the body into anything."""
    std = fit_distribution.deviation(errors)
    std[:size], dof = fit_distribution.fit_law(name, errors[:, :size], risk, miss)
    return {"noise.model": name, "noise.std": std.round(6).tolist(), "noise.dof": dof}


def _config(parameters: Mapping[str, Any]) -> FilterConfig:
    """Validate parameters that need no obstacles yet."""
    return filter_config({**parameters, "map.topic": "any"})
