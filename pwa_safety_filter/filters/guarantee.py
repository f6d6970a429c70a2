"""The risk that a configuration asks for, in steps and in words, and where it is not covered."""

from __future__ import annotations

import math

from pwa_safety_filter.core import Risk
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.model.velocity_limits import top_speeds
from pwa_safety_filter.parameters import FilterConfig

_STRAY = 0.05  # m
_RESCALED = 1.5  # the factor of time by which fitted errors may be rescaled without a word
_FEWEST_SOLVES = 3


def risk_of(config: FilterConfig, uncertain: bool = False) -> Risk:
    """Return the configured risk in steps, less the pose's share if that is `uncertain`."""
    dynamics = BaseDynamics.from_config(config)
    return Risk(
        config.risk.epsilon * (1 - uncertain * config.localisation.share),
        max(math.ceil(config.risk.horizon * config.control_rate - 1e-9), 1),
        config.risk.confidence,
        config.risk.allocation,
        overlapping=dynamics.has_momentum or dynamics.delay > 0,
    )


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
            or "Rangers alone show no free space, so no guarantee is claimed"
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
    return (
        f"If {premise} and the robot follows the model with {law}, the chance of any "
        f"contact within {config.risk.horizon:g} s is at most {config.risk.epsilon:g} "
        f"({risk_of(config, uncertain).per_step:.2g} a step), as long as no step is recovering."
    ) + people * config.tracks_people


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
            f"search.max_iterations is {config.search.max_iterations}, so braking and the "
            f"certificate cannot each have their solves; set {_FEWEST_SOLVES} or more"
        )
    if config.risk.epsilon >= 0.5:
        found.append(
            f"risk.epsilon is {config.risk.epsilon:g}, which promises next to nothing; lower "
            "it, or shorten risk.horizon"
        )
    return found
