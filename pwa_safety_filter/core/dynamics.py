"""The mean dynamics f in x+ = f(x, u) + g(x, xi), and the set of allowed inputs."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from pwa_safety_filter.core.arrays import Array, Vector, checked_array
from pwa_safety_filter.errors import ConfigurationError


class Dynamics(ABC):
    """One step of the system, as the displacement f(x, u) - x."""

    affine = True

    @abstractmethod
    def displacement(self, state: Vector, command: Vector) -> Vector | Array:
        """Return f(x, u) - x, shape (n,)."""

    @abstractmethod
    def linearise(self, state: Vector, command: Vector) -> tuple[Array | None, Array]:
        """Return (d, B) with f(x, u) - x = d + B u: exactly if `affine`, else near `command`.

        d may be None for zero.
        """


class ControlAffine(Dynamics):
    """f(x, u) = drift(x) + gain(x) u, with drift(x) of shape (n,) and gain(x) of shape (n, m)."""

    def __init__(self, drift: Callable[[Array], ArrayLike], gain: Callable[[Array], ArrayLike]):
        self._drift = drift
        self._gain = gain

    def displacement(self, state: Vector, command: Vector) -> Array:
        """Return f(x, u) - x."""
        offset, gain = self.linearise(state, command)
        result: Array = offset + gain.dot(command)
        return result

    def linearise(self, state: Vector, command: Vector) -> tuple[Array, Array]:
        """Return drift(x) - x and gain(x)."""
        drift = checked_array(self._drift(np.array(state)), (len(state),), "drift(x)")
        gain = checked_array(self._gain(np.array(state)), (len(state), len(command)), "gain(x)")
        return drift - state, gain


class Nonlinear(Dynamics):
    """Any smooth f(x, u), which returns the next mean state."""

    affine = False

    def __init__(self, f: Callable[[Array, Array], ArrayLike]):
        self._f = f

    def displacement(self, state: Vector, command: Vector) -> Array:
        """Return f(x, u) - x."""
        following = self._f(np.array(state), np.array(command))
        result: Array = checked_array(following, (len(state),), "f(x, u)") - state
        return result

    def linearise(self, state: Vector, command: Vector) -> tuple[Array, Array]:
        """Linearise by central differences."""
        step = 1e-6
        columns = [
            self.displacement(state, command + shift) - self.displacement(state, command - shift)
            for shift in step * np.eye(len(command))
        ]
        gain = np.column_stack(columns) / (2 * step)
        return self.displacement(state, command) - gain.dot(command), gain


class InputSet:
    """The polyhedron {u : lower <= u <= upper, matrix u <= bounds}. The box must be finite."""

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        matrix: ArrayLike | None = None,
        bounds: ArrayLike | None = None,
    ):
        self.lower = checked_array(lower, (None,), "lower")
        self.size = len(self.lower)
        self.upper = checked_array(upper, (self.size,), "upper")
        if (self.lower > self.upper).any():
            raise ConfigurationError(
                f"lower is {self.lower}, but must not exceed upper, {self.upper}; reorder them"
            )
        self.box = list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))
        if matrix is not None or bounds is not None:
            self.rows = -checked_array(matrix, (None, self.size), "matrix")
            self.floors = -checked_array(bounds, (len(self.rows),), "bounds")
        self.is_box = not len(self.rows)
        if not self.contains(self.rest):
            self.rest = self._inner_point()

    @classmethod
    def of_box(cls, box: list[tuple[float, float]]) -> InputSet:
        """Build the box of these (lower, upper) pairs, quickly: they are not checked."""
        inputs = cls.__new__(cls)
        inputs.size, inputs.is_box, inputs.box = len(box), True, box
        return inputs

    @cached_property
    def rows(self) -> Array:
        """With `floors`, the other half-spaces as rows . u >= floors, like every condition."""
        return np.empty((0, self.size))

    @cached_property
    def floors(self) -> Array:
        """See `rows`."""
        return np.empty(0)

    @cached_property
    def lower(self) -> Array:
        """The box's least corner."""
        return np.array([low for low, _ in self.box])

    @cached_property
    def upper(self) -> Array:
        """Its greatest corner."""
        return np.array([high for _, high in self.box])

    @cached_property
    def middle(self) -> Array:
        """Its middle."""
        return (self.upper + self.lower) / 2

    @cached_property
    def half_width(self) -> Array:
        """Its half-widths."""
        return (self.upper - self.lower) / 2

    @cached_property
    def rest(self) -> tuple[float, ...]:
        """A small input of the set: the last resort."""
        return self.clamp([0.0] * self.size)

    def with_rows(self, rows: Array, floors: Array) -> InputSet:
        """Return the part where rows . u >= floors too. That must hold at `rest`."""
        other = copy.copy(self)
        other.rows = np.concatenate([self.rows, rows])
        other.floors = np.concatenate([self.floors, floors])
        other.is_box = not len(other.rows)
        return other

    @property
    def is_symmetric(self) -> bool:
        """Whether the box is centred on zero."""
        return not self.middle.any()

    def clamp(self, command: Vector) -> tuple[float, ...]:
        """Return the nearest point of the box."""
        return tuple(
            [
                low if value < low else high if value > high else value
                for value, (low, high) in zip(command, self.box, strict=True)
            ]
        )

    def contains(self, command: Vector) -> bool:
        """Tell whether an input is in the set, exactly."""
        for value, (low, high) in zip(command, self.box, strict=True):
            if not low <= value <= high:
                return False
        return self.is_box or bool((self.rows.dot(command) >= self.floors).all())

    def _inner_point(self) -> tuple[float, ...]:
        answer = linprog(np.zeros(self.size), -self.rows, -self.floors - 1e-6, bounds=self.box)
        if not answer.success:
            raise ConfigurationError(
                "the input set has no interior: matrix u <= bounds leaves no room between lower "
                "and upper; loosen it"
            )
        return self.clamp(answer.x.tolist())
