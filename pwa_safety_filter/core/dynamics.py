"""The mean dynamics f in x+ = f(x, u) + g(x, xi), and the set of allowed inputs."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable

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
        self._set_box(list(zip(self.lower.tolist(), self.upper.tolist(), strict=True)))
        # Kept as rows . u >= floors, the form of every other condition.
        self.rows, self.floors = np.empty((0, self.size)), np.empty(0)
        if matrix is not None or bounds is not None:
            self.rows = -checked_array(matrix, (None, self.size), "matrix")
            self.floors = -checked_array(bounds, (len(self.rows),), "bounds")
        self.is_box = not len(self.rows)
        self.rest = self.clamp([0.0] * self.size)
        """A small input of the set: the last resort."""
        if not self.contains(self.rest):
            self.rest = self._inner_point()

    def with_box(self, box: list[tuple[float, float]]) -> InputSet:
        """Return the box of these (lower, upper) pairs alone. They are not checked."""
        other = InputSet.__new__(InputSet)
        other.size, other.is_box = self.size, True
        other.rows, other.floors = self.rows[:0], self.floors[:0]
        other._set_box(box)
        other.rest = other.clamp([0.0] * self.size)
        return other

    def with_rows(self, rows: Array, floors: Array) -> InputSet:
        """Return the part where rows . u >= floors too. That must hold at `rest`."""
        other = copy.copy(self)
        other.rows = np.concatenate([self.rows, rows])
        other.floors = np.concatenate([self.floors, floors])
        other.is_box = not len(other.rows)
        return other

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

    def _set_box(self, box: list[tuple[float, float]]) -> None:
        self.box = box
        table = [(low, high, (high + low) / 2, (high - low) / 2) for low, high in box]
        self.lower, self.upper, self.middle, self.half_width = np.array(table).T

    def _inner_point(self) -> tuple[float, ...]:
        answer = linprog(np.zeros(self.size), -self.rows, -self.floors - 1e-6, bounds=self.box)
        if not answer.success:
            raise ConfigurationError(
                "the input set has no interior: matrix u <= bounds leaves no room between lower "
                "and upper; loosen it"
            )
        return self.clamp(answer.x.tolist())
