"""The risk that a configuration asks for, in steps and in words, and where it is not covered."""

from __future__ import annotations

import math

from pwa_safety_filter.core import Risk
from pwa_safety_filter.core.samples import least_risk
from pwa_safety_filter.estimation.plan_monitor import Tally
from pwa_safety_filter.filters.point_robot import is_point_robot
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.model.stop_noise import has_fit, is_fit_for
from pwa_safety_filter.model.velocity_limits import top_speeds
from pwa_safety_filter.parameters import FilterConfig

_STRAY = 0.05  # m
_RESCALED = 1.5  # the factor of time by which fitted errors may be rescaled without a word
_FEWEST_SOLVES = 3
_NOTABLY_WIDER = 1.2


def risk_of(config: FilterConfig, uncertain: bool = False) -> Risk:
    """Return the configured risk in steps, less the pose's share if that is `uncertain`.

    Under `risk.strict` the commands get half of it, and the stops after them the other half.
    """
    dynamics = BaseDynamics.from_config(config)
    return Risk(
        config.risk.epsilon * (1 - uncertain * config.localisation.share) / (1 + is_strict(config)),
        max(math.ceil(config.risk.horizon * config.control_rate - 1e-9), 1),
        config.risk.confidence,
        config.risk.allocation,
        overlapping=dynamics.has_momentum or dynamics.delay > 0,
    )


def is_strict(config: FilterConfig) -> bool:
    """Tell whether the bound covers the stops too. That takes a fit of this base's stop."""
    return config.risk.strict and is_fit_for(config) and not is_point_robot(config)


def stop_risk(config: FilterConfig, risk: Risk) -> float | None:
    """Return the risk that the stop's tube is taken at; None if the stop has no fit."""
    if not has_fit(config) or is_point_robot(config):
        return None
    return min(config.risk.stop or 1.0, risk.per_step) if config.risk.strict else config.risk.stop


def disabled_sensors(config: FilterConfig) -> str:
    """Say which sensors are switched off, if any is."""
    names = ", ".join(name for name, sensor in config.sensors.items() if not sensor.enabled)
    return names and f"The sensor {names} is not enabled, so no guarantee is claimed"


def unconfirmed(config: FilterConfig, has_map: bool) -> str:
    """Say why no step of a configuration has the guarantee, if that is so."""
    types = {sensor.type for sensor in config.sensors.values()}
    if "range" in types and types <= {"range", "people"} and not has_map:
        return (
            disabled_sensors(config)
            or "Range sensors alone show no free space, so no guarantee is claimed"
        )
    return disabled_sensors(config)


def guarantee(config: FilterConfig, samples: int | None, uncertain: bool = False) -> str:
    """Return the promise in one sentence, and in another what people are promised."""
    if assumption := disabled_sensors(config):
        return f"{assumption}."
    law = f"{config.noise.model} noise"
    if samples is not None:
        law = f"errors like the {samples} samples (confidence {config.risk.confidence:g})"
    premise = "the map is right"
    if config.sensors:
        premise = "every obstacle stands still and is mapped or sensed in time"
    if uncertain:
        premise += ", the pose's error is Gaussian with the covariance given,"
    people = (
        " People are outside that bound: the robot steers clear of their predicted paths, and "
        "brakes so as not to be moving toward one who walks into it."
    )
    risk = risk_of(config, uncertain)
    ending = "as long as no step is recovering."
    if is_strict(config):
        law += f" and stops like the {config.noise.stop.count or 'fitted'} recorded ones"
        ending = "stops included."
    elif is_fit_for(config) and (level := stop_risk(config, risk)):
        ending += (
            " Each command leaves room for the stop after it, which leaves its margin with a "
            f"chance of at most {level:g}."
        )
    per_step = risk.per_step * (1 + is_strict(config))
    return (
        f"If {premise} and the robot follows the model with {law}, the chance of any "
        f"contact within {config.risk.horizon:g} s is at most {config.risk.epsilon:g} "
        f"({per_step:.2g} a step), {ending}"
    ) + people * config.tracks_people


def excess(what: str, tally: Tally, risk: float | None) -> str:
    """Say so if the margins of steps or of stops have been left too often."""
    if not risk or not (tally.refutes(risk) or tally.widening > _NOTABLY_WIDER):
        return ""
    verdict = ", so the bound does not hold" * tally.refutes(risk)
    wider = f" They are now {tally.widening:.2f} times as wide." * (tally.widening > 1)
    return (
        f"The margins were exceeded in {tally.exceeded} of {tally.tested} {what}s, but the risk is "
        f"set to {risk:.2g} a {what}{verdict}; calibrate again.{wider}"
    )


def uncovered(config: FilterConfig, point_robot: bool, noise: Disturbance) -> list[str]:
    """Return a sentence for each way in which the derivation does not cover a configuration."""
    dynamics, found = BaseDynamics.from_config(config), []
    speed, turn_rate = top_speeds(config.robot)
    if point_robot and not config.barrier.swept:
        found.append(
            "barrier.swept is false, so the path between steps is not checked and a step can jump "
            "a thin wall; set it to true"
        )
    stray = speed * turn_rate * dynamics.period**2 / 2
    if point_robot and stray > _STRAY:
        found.append(
            "this is the paper's robot, which moves on straight lines, but a base that drives on "
            f"arcs strays up to {stray:.2f} m from them in a step; set robot.response_time or "
            "robot.footprint for a real one"
        )
    if noise.grows and not 1 / _RESCALED <= dynamics.span / config.noise.period <= _RESCALED:
        found.append(
            f"noise.period is {config.noise.period:g} s, but robot.delay plus one control "
            f"period is {dynamics.span:g} s, and rescaling errors that far is an assumption; "
            "calibrate with this rate and this base"
        )
    if config.noise.model != "samples" and not any(config.noise.std or ()):
        found.append(
            "noise.std is zero, which claims that the robot follows the model exactly; calibrate"
        )
    if not point_robot and config.search.max_iterations < _FEWEST_SOLVES:
        found.append(
            f"search.max_iterations is {config.search.max_iterations}, so the search cannot "
            f"mend a command that fails the certificate; set {_FEWEST_SOLVES} or more"
        )
    if config.risk.epsilon >= 0.5:
        found.append(
            f"risk.epsilon is {config.risk.epsilon:g}, which promises next to nothing; lower "
            "it, or shorten risk.horizon"
        )
    return found + _unsupported(config) + _unproved_stops(config)


def _unsupported(config: FilterConfig) -> list[str]:
    """Name each risk that is smaller than its data can show."""
    risk, fit = risk_of(config), config.noise.stop
    claims = (
        ("a step", risk.per_step, config.noise.count, "errors", "raise risk.epsilon"),
        ("a stop", stop_risk(config, risk), fit.count, "stops", "accept that"),
    )
    return [
        f"the risk of {what} is {level:.2g}, but the {count} recorded {data} support only "
        f"{least_risk(count, 1 - risk.confidence):.2g}, so the margin rests on an assumed tail; "
        f"calibrate on a longer log, or {remedy}"
        for what, level, count, data, remedy in claims
        if level and count and level < least_risk(count, 1 - risk.confidence)
    ]


def _unproved_stops(config: FilterConfig) -> list[str]:
    """Say why the stops are not covered as `risk.stop` or `risk.strict` asks."""
    perception = config.perception
    if (config.risk.stop or config.risk.strict) and not is_fit_for(config):
        why = "is of a base with other dynamics" if has_fit(config) else "is missing"
        return [
            f"the fit of the stop, noise.stop.*, {why}, so nothing is claimed for stops; calibrate"
        ]
    if (
        is_strict(config)
        and config.sensors
        and (perception.unseen_speed or perception.retreat_speed)
    ):
        return [
            "risk.strict is true, but steps into unseen space and retreats are outside the bound; "
            "set perception.unseen_speed and perception.retreat_speed to 0"
        ]
    return []
