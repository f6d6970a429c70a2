"""A probabilistic safety filter for robots among polyhedral obstacles."""

from pwa_safety_filter.core.result import Status, StepResult
from pwa_safety_filter.errors import (
    ConfigurationError,
    InputError,
    SafetyFilterError,
    TooFewSamplesError,
)
from pwa_safety_filter.robot.filter import SafetyFilter

__all__ = [
    "ConfigurationError",
    "InputError",
    "SafetyFilter",
    "SafetyFilterError",
    "Status",
    "StepResult",
    "TooFewSamplesError",
]
