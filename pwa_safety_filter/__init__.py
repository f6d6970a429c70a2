"""A probabilistic safety filter for robots among polyhedral obstacles."""

from typing import TYPE_CHECKING, Any

from pwa_safety_filter.core.result import Cause, Status, StepResult
from pwa_safety_filter.errors import (
    ConfigurationError,
    InputError,
    SafetyFilterError,
    TooFewSamplesError,
)

if TYPE_CHECKING:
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


def __getattr__(name: str) -> Any:
    """Import the filter on first use. Its solvers take 40 MB, which zones alone do not need."""
    if name != "SafetyFilter":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pwa_safety_filter.safety_filter import SafetyFilter

    return SafetyFilter


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
