"""The risk that a configuration asks for, in steps and in words, and where it is not covered."""

from __future__ import annotations

import math

from pwa_safety_filter.core import Risk
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.of_sensors import sensor_settings, watches_people
from pwa_safety_filter.robot.disturbance import Disturbance
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.velocity import top_speeds

_STRAY = 0.05  # m
_RESCALED = 1.5  # the factor of time by which fitted errors may be rescaled without a word
_FEWEST_SOLVES = 3


def risk_of(settings: Settings, doubts: bool = False) -> Risk:
    """Return the configured risk in steps, less the pose's share if the filter `doubts` it."""
    drive = Drive.for_settings(settings)
    return Risk(
        settings["risk.epsilon"] * (1 - doubts * settings["localisation.share"]),
        max(math.ceil(settings["risk.horizon"] * settings["control_rate"] - 1e-9), 1),
        settings["risk.confidence"],
        settings["risk.allocation"],
        overlapping=drive.has_momentum or drive.delay > 0,
    )


def guarantee(settings: Settings, samples: int | None, doubts: bool = False) -> str:
    """Return the promise in one sentence, and in another what people are promised."""
    law = f"{settings['noise.model']} noise"
    if samples is not None:
        law = f"errors like the {samples} samples (confidence {settings['risk.confidence']:g})"
    premise = "the map is right"
    if sensor_settings(settings):
        premise = "every obstacle stands still and is mapped or sensed in time"
    if doubts:
        premise += ", the pose's error is Gaussian with the covariance given,"
    people = (
        " People are outside that bound: the robot steers clear of their predicted paths, and "
        "brakes so as not to be moving toward one who walks into it."
    )
    return (
        f"If {premise} and the robot follows the model with {law}, the chance of any "
        f"contact within {settings['risk.horizon']:g} s is at most {settings['risk.epsilon']:g} "
        f"({risk_of(settings, doubts).per_step:.2g} a step), as long as no step is recovering."
    ) + people * watches_people(settings)


def uncovered(settings: Settings, ideal: bool, noise: Disturbance) -> list[str]:
    """Return a sentence for each way in which the derivation does not cover a configuration."""
    drive, found = Drive.for_settings(settings), []
    speed, turn_rate = top_speeds(settings)
    if ideal and not settings["barrier.swept"]:
        found.append(
            "barrier.swept is false, so the path between steps is not checked and a step can jump "
            "a thin wall; set it to true"
        )
    stray = speed * turn_rate * drive.period**2 / 2
    if ideal and stray > _STRAY:
        found.append(
            "this is the paper's robot, which moves on straight lines, but a base that drives on "
            f"arcs strays up to {stray:.2f} m from them in a step; set robot.response_time or "
            "robot.footprint for a real one"
        )
    if noise.grows and not 1 / _RESCALED <= drive.span / settings["noise.period"] <= _RESCALED:
        found.append(
            f"noise.period is {settings['noise.period']:g} s, but robot.delay plus one control "
            f"period is {drive.span:g} s, and rescaling errors that far is an assumption; "
            "calibrate with this rate and this base"
        )
    if settings["noise.model"] != "samples" and not any(settings["noise.std"]):
        found.append(
            "noise.std is zero, which claims that the robot follows the model exactly; calibrate"
        )
    if not ideal and settings["search.max_iterations"] < _FEWEST_SOLVES:
        found.append(
            f"search.max_iterations is {settings['search.max_iterations']}, so braking and the "
            f"certificate cannot each have their solves; set {_FEWEST_SOLVES} or more"
        )
    if settings["risk.epsilon"] >= 0.5:
        found.append(
            f"risk.epsilon is {settings['risk.epsilon']:g}, which promises next to nothing; lower "
            "it, or shorten risk.horizon"
        )
    return found
