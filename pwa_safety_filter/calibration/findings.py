"""A calibration in words."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.calibration.calibrate import CORRELATED, HELD_OUT, Calibration
from pwa_safety_filter.calibration.fit_response import AXES
from pwa_safety_filter.calibration.fit_stop import FEWEST_STOPS
from pwa_safety_filter.calibration.residuals import autocorrelation
from pwa_safety_filter.core.samples import least_risk, samples_needed
from pwa_safety_filter.model.disturbance import NoiseFeatures
from pwa_safety_filter.model.stop_noise import quantile


def findings(found: Calibration) -> dict[str, list[str]]:
    """Return the report's headings, each with its sentences."""
    return {
        "The fit": _fit(found),
        "The stops": _stops(found),
        "What the data certify, whatever their distribution": _certified(found),
        "How correlated the errors are": _correlation(found),
        f"How often the last {HELD_OUT:.0%} of the log exceeds margins fitted to the rest": [
            f"{check.law} at a risk of {check.risk:.2g} a step: {check.beyond} of {check.total} "
            f"({check.beyond / check.total:.2%}){', which refutes it' if check.refuted else ''}."
            for check in found.checks
        ],
        "What this log cannot identify": _unidentified(found),
    }


def _fit(found: Calibration) -> list[str]:
    response, chosen = found.response, found.parameters
    seconds, count = sum(segment.duration for segment in found.segments), len(found.segments)
    lines = [f"{seconds:.0f} s were usable, in {count} unbroken stretch{'es' * (count > 1)}."]
    for axis, fitted, error, used in zip(
        AXES, response.fitted_gain, response.gain_error, response.dynamics.gain, strict=True
    ):
        if not math.isnan(fitted):
            lines.append(f"Gain of {axis}: {fitted:.3f} +- {error:.3f}; the model uses {used:g}.")
    source = "fitted" if response.lag_is_fitted else "assumed, not fitted"
    x, y, yaw = chosen["noise.std"]
    dynamics = response.dynamics
    lags = ", ".join(f"{lag:g}" for lag in dynamics.lag)
    limits, braking = (
        ", ".join(f"{a:g}" if a < math.inf else "no limit" for a in own)
        for own in (dynamics.acceleration, dynamics.braking)
    )
    growth = "; ".join(f"{name} {chosen[f'noise.growth.{name}']}" for name in NoiseFeatures._fields)
    margins = ", ".join(f"{name} {margin:.3f} m" for name, margin in found.margins.items())
    return [
        *lines,
        f"Delay {dynamics.delay:g} s; along vx, vy and wz, lags of {lags} s, accelerations of "
        f"{limits} and decelerations of {braking} ({source}).",
        f"The model explains {response.explained(slice(2)):.0%} of the travel.",
        f"Error at rest over {found.span:g} s: {x:.4f} m ahead, {y:.4f} m sideways, {yaw:.4f} rad.",
        f"Its growth with motion ({source}): {growth}.",
        f"Margins at rest: {margins} (with {chosen['noise.dof']:g} degrees of freedom).",
        f"The parameter file uses {chosen['noise.model']}.",
    ]


def _stops(found: Calibration) -> list[str]:
    chosen = found.parameters
    if "noise.stop.size" not in chosen:
        return [
            f"The log has {found.stops} whole stops, and a fit takes {FEWEST_STOPS}. So nothing is "
            "claimed for stops, and barrier.caution sets their margin. Record with excitation_node."
        ]
    rows = np.reshape(chosen["noise.stop.quantiles"], (-1, 2)).tolist()
    x, y, yaw = np.multiply(chosen["noise.stop.size"], quantile(rows, chosen["risk.stop"]))
    return [
        f"{found.stops} stops were fitted, which support a risk.stop down to {rows[-1][0]:g}.",
        f"With the configured {chosen['risk.stop']:g}, the slowest stop strays by up to "
        f"{x:.3f} m ahead, {y:.3f} m sideways or {yaw:.3f} rad.",
    ]


def _certified(found: Calibration) -> list[str]:
    risk, count = found.risk, sum(map(len, found.errors))
    delta, needed = (
        least_risk(count, 1 - risk.confidence),
        samples_needed(risk.per_step, 1 - risk.confidence),
    )
    epsilon = risk.over_horizon(delta)
    over = f"{epsilon:.3g}" if epsilon < 1 else "nothing"
    return [
        f"{count} samples certify a risk of {delta:.3g} a step, so {over} over "
        f"{found.parameters['risk.horizon']:g} s, with confidence {risk.confidence:g}.",
        f"The configured {risk.epsilon:g} takes {needed} samples"
        + ("." if count >= needed else ", so it rests on an assumed tail beyond the data."),
    ]


def _correlation(found: Calibration) -> list[str]:
    x, y, yaw = correlation = autocorrelation(found.errors, 1)
    verdict = (
        "That is weak enough to take them for independent."
        if np.abs(correlation).max() < CORRELATED
        else "They are not independent, as the confidence assumes: take it as optimistic."
    )
    return [
        f"Successive errors correlate by {x:.2f} in x, {y:.2f} in y, {yaw:.2f} in yaw.",
        verdict,
    ]


def _unidentified(found: Calibration) -> list[str]:
    response, lines = found.response, []
    if not response.lag_is_fitted:
        lines.append(
            "Lag and delay, accelerations, and how the error grows in starting and stopping: the "
            "command hardly changes within a stretch. Record with excitation_node."
        )
    for axis, fitted, used in zip(AXES, response.fitted_gain, response.dynamics.gain, strict=True):
        if math.isnan(fitted):
            lines.append(f"Anything about {axis}: it is never commanded.")
        elif abs(fitted - used) > 0.3:
            lines.append(f"The gain of {axis}: the fit is not credible. Check its sign and unit.")
    if all(any(c.refuted for c in found.checks if c.law == law) for law in found.margins):
        lines.append(
            "The tail: held-out errors refute every distribution. Widen noise.std, or drive slower."
        )
    if not (found.parameters.get("robot.footprint") or found.parameters.get("robot.radius")):
        lines.append("The body: none was given. Set robot.footprint or robot.radius.")
    return [*lines, "Errors of the odometry itself, of the map, and on other floors or loads."]
