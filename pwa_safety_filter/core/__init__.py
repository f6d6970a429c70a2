"""Piecewise-affine probabilistic barrier filters for any state, input and dynamics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pwa_safety_filter.core.barrier import Barrier
    from pwa_safety_filter.core.dynamics import ControlAffine, InputSet, Nonlinear
    from pwa_safety_filter.core.filter import BarrierFilter
    from pwa_safety_filter.core.noise import Gaussian, Laplace, Noise, StudentT
    from pwa_safety_filter.core.result import Cause, Status, StepResult
    from pwa_safety_filter.core.risk import Risk, step_risk
    from pwa_safety_filter.core.samples import Samples

__all__ = [
    "Barrier",
    "BarrierFilter",
    "Cause",
    "ControlAffine",
    "Gaussian",
    "InputSet",
    "Laplace",
    "Noise",
    "Nonlinear",
    "Risk",
    "Samples",
    "Status",
    "StepResult",
    "StudentT",
    "step_risk",
]

_MODULES = ("result", "risk", "barrier", "dynamics", "noise", "samples", "filter")


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `core.arrays` alone does not load the solvers."""
    for own in _MODULES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{own}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
