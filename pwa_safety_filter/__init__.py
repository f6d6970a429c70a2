"""A probabilistic safety filter for robots among polyhedral obstacles."""

from pwa_safety_filter.core.result import Cause, Status, StepResult
from pwa_safety_filter.errors import (
    ConfigurationError,
    InputError,
    SafetyFilterError,
    TooFewSamplesError,
)
from pwa_safety_filter.safety_filter import SafetyFilter

__all__ = [
    "Cause",
    "ConfigurationError",
    "InputError",
    "SafetyFilter",
    "SafetyFilterError",
    "Status",
    "StepResult",
    "TooFewSamplesError",
]
