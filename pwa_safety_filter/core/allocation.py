"""How one step's risk delta, and the chance gamma that samples mislead, are spent.

There are three sound ways; docs/guarantee.md has the argument.

- Uniform: delta / P along each obstacle's chosen facet.
- Joint: one set holds the error with probability 1 - delta, which covers any number of obstacles.
- Tiered: the k obstacles in reach share nearly all of delta; a joint set with the rest of it
  covers all others.

`adaptive` takes the better of the first two as its base, and the third when k is small.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector, checked_array
from pwa_safety_filter.core.barrier import FacetSource
from pwa_safety_filter.core.noise import JointNoise, Noise
from pwa_safety_filter.core.risk import Risk
from pwa_safety_filter.core.samples import least_risk, samples_needed
from pwa_safety_filter.errors import ConfigurationError, TooFewSamplesError

FAR_SHARE = 0.02
"""The share of delta that covers everything out of reach."""

MOST_NEAR = 4
"""With more obstacles than this in reach, the base rule is about as good."""

LEAST_MARGIN = 1e-9
"""Added to every margin: at exactly zero, a point could slip between two touching obstacles."""


class Rule(NamedTuple):
    """One way to get margins."""

    joint: bool
    risk: float
    miss: float


def require_samples(count: int | None, rule: Rule, risk: Risk) -> None:
    """Raise TooFewSamplesError unless `count` samples, or an exact law, support a rule."""
    needed = samples_needed(rule.risk, rule.miss)
    if count is None or count >= needed:
        return
    delta = least_risk(count, rule.miss) * risk.per_step / rule.risk
    # Rounded up, so that the figure shown is accepted.
    epsilon = risk.over_horizon(delta) * 1.005
    offer = f"a risk of {epsilon:.3g}" if epsilon < 0.995 else "no risk below 0.99"
    other = ", use the adaptive allocation" if risk.allocation == "uniform" else ""
    raise TooFewSamplesError(
        f"{count} noise samples are too few for a risk of {risk.epsilon:g} over "
        f"{risk.steps} steps at confidence {risk.confidence:g}: that needs {needed}, and these "
        f"can certify {offer}; record more{other}, raise the risk or shorten the horizon"
    )


class Allocation:
    """The margin rules of one barrier, noise and risk.

    `base` is sound by itself. `near[k - 1]` is sound at a step where all but k obstacles keep the
    `far` margins whatever the input. `extent` bounds each component of the error, for a barrier
    that leaves obstacles out.
    """

    def __init__(self, barrier: FacetSource, noise: Noise, risk: Risk):
        self._noise = noise
        self._fixed = barrier.fixed_normals
        self._tables: dict[Rule, Array] = {}
        self._varying = noise.state_dependent or self._fixed is None
        self._count = noise.count if isinstance(noise, JointNoise) else None
        self.far: Rule | None = None
        self.near: list[Rule] = []
        has_joint = isinstance(noise, JointNoise) and noise.has_joint_margins
        if has_joint and risk.allocation == "adaptive":
            self.base = outermost = self._plan_adaptive(barrier, risk)
            outermost = self.far or outermost
        else:
            self.base, outermost = self._plan_uniform(barrier, risk)
        self.extent: Vector = ()
        if self._fixed is None:
            axes = np.eye(barrier.dimension)
            self.extent = self._estimate(outermost, axes, [0.0] * barrier.dimension).tolist()
        elif not noise.state_dependent:
            for rule in filter(None, (self.base, self.far, *self.near)):
                self._tables[rule] = self._estimate(rule, self._fixed, None)

    def margins(self, rule: Rule, normals: Array, state: Vector) -> Array:
        """Return the margin along each of `normals` (..., n)."""
        if normals is self._fixed and self._tables:
            return self._tables[rule]
        return self._estimate(rule, normals, state)

    def _plan_uniform(self, barrier: FacetSource, risk: Risk) -> tuple[Rule, Rule]:
        """Return the rule for obstacles that are looked at, and the one for those left out."""
        gamma = 1 - risk.confidence
        share = risk.per_step / max(barrier.n_obstacles, 1)
        if self._fixed is None:
            gamma /= 2
        estimates = max(barrier.n_facets, 1) * (risk.steps if self._varying else 1)
        rule, beyond = Rule(False, share, gamma / estimates), Rule(True, share, gamma)
        require_samples(self._count, rule, risk)
        return rule, beyond

    def _plan_adaptive(self, barrier: FacetSource, risk: Risk) -> Rule:
        """Choose the rules from the sample count alone, and pay for each out of gamma."""
        delta, gamma = risk.per_step, 1 - risk.confidence
        alone = Rule(True, delta, gamma)
        require_samples(self._count, alone, risk)
        # Directions that change with the state cannot be paid for in advance.
        if self._varying and self._count:
            return alone
        facets, obstacles = max(barrier.n_facets, 1), barrier.n_obstacles
        joint = Rule(True, delta, gamma / 4)
        uniform = Rule(False, delta / max(obstacles, 1), gamma / 4 / facets)
        far = Rule(True, FAR_SHARE * delta, gamma / 4)
        near = [
            Rule(False, (delta - far.risk) / k, gamma / 4 / facets / MOST_NEAR)
            for k in range(1, MOST_NEAR + 1)
        ]
        bases = [joint]
        if self._fixed is not None and self._supports(uniform):
            bases.append(uniform)
        tiered = all(map(self._supports, (far, *near)))
        if not (tiered or len(bases) > 1) or not self._supports(joint):
            return alone

        # Every candidate is paid for, so the data may pick among them.
        probe = np.eye(barrier.dimension) if self._fixed is None else self._fixed

        def size(rule: Rule) -> float:
            return float(self._estimate(rule, probe, [0.0] * barrier.dimension).sum())

        least, base = min((size(rule), rule) for rule in bases)
        while tiered and near and size(near[0]) < least:
            self.near.append(near.pop(0))
            self.far = far
        return base

    def _supports(self, rule: Rule) -> bool:
        return self._count is None or self._count >= samples_needed(rule.risk, rule.miss)

    def _estimate(self, rule: Rule, normals: Array, state: Vector | None) -> Array:
        directions = normals.reshape(-1, normals.shape[-1])
        if not len(directions):  # nothing is in sight
            return np.empty(normals.shape[:-1])
        if rule.joint and isinstance(self._noise, JointNoise):
            margins = self._noise.joint_margins(directions, rule.risk, rule.miss, state)
        elif rule.joint:
            raise ConfigurationError(
                f"{type(self._noise).__name__} bounds one direction at a time, but this barrier "
                "needs all at once; use a Barrier, or a built-in noise model"
            )
        else:
            margins = self._noise.margins(directions, rule.risk, rule.miss, state)
            margins = checked_array(margins, (len(directions),), "the noise model's margins")
        return margins.reshape(normals.shape[:-1]) + LEAST_MARGIN
