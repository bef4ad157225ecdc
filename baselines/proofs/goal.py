"""The bound that a certificate's proof aims for, and how the checker will round the one that it gets."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP, CoverageProblem, CutProblem, Groups
from covsched.problems.groups import flatten
from covsched.solvers.value_steps import proving_value


class Proof(NamedTuple):
    """A proof tree in the certificate's JSON form, and a bound no lower than the checker will compute."""

    tree: dict[str, Any]
    bound: float

    def or_stronger(self, other: "Proof | None") -> "Proof":
        """Return the other proof if there is one and its bound is lower, and otherwise this one."""
        return other if other and other.bound < self.bound else self


class Goal:
    """The target of a proof: a bound low enough to show that ``groups`` are optimal.

    ``problem`` is normalised: its weights are the user's times 2 ** ``exponent``. The checker rounds each
    bound down to a multiple of the weights' exact greatest common divisor, and this class does the same.
    ``gains`` holds the negated costs, if there are any, with the shape (member, group) and in the same units.
    """

    def __init__(
        self,
        problem: CoverageProblem | CutProblem,
        groups: Groups,
        exponent: int,
        gains: Floats | None = None,
    ) -> None:
        self._value = problem.arrays.score(groups)
        self._exponent = exponent
        weights = problem.arrays.rows.weights
        if gains is not None:
            self._value += math.fsum(gains[flatten(groups)])
            weights = np.append(weights, gains)
        ratios = [weight.as_integer_ratio() for weight in np.unique(weights).tolist()]
        divisor = math.gcd(*(top for top, _ in ratios)) or 1
        self._step = Fraction(divisor, max((bottom for _, bottom in ratios), default=1))

    @property
    def min_improvement(self) -> float:
        """The margin such that a bound less than this above the solution's value proves optimality."""
        return max(float(self._step) * (1 - 1e-9), self._value * OPTIMALITY_GAP / 10)

    def floored(self, bound: float) -> float:
        """Round a bound down to a multiple of the weights' divisor, and then up to a double."""
        exact = Fraction(bound) // self._step * self._step
        return math.nextafter(float(exact), math.inf) if float(exact) < exact else float(exact)

    def is_reached(self, bound: float) -> bool:
        """Return whether a bound proves the solution optimal."""
        return self._value >= proving_value(bound)

    def as_written(self, duals: Floats) -> Floats:
        """Return the dual values as the checker will read them. They change only by underflow in the file."""
        return np.ldexp(np.ldexp(duals, -self._exponent), self._exponent)

    def listed(self, duals: Floats) -> list[float]:
        """Return the dual values as a list for the file, in the units of the user's weights."""
        return list(np.ldexp(duals, -self._exponent).tolist())
