"""Piecewise-affine probabilistic barrier filters for any state, input and dynamics."""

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
