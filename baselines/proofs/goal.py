"""The bound that a proof aims for, and how the checker will round the one that it gets."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP, CoverageProblem, CutProblem, Groups
from covsched.solvers.value_steps import proving_value


class Proof(NamedTuple):
    """A tree for the file, and a number that is no lower than what the checker will make of it."""

    tree: dict[str, Any]
    bound: float


class Goal:
    """The checker floors each bound to the exact common divisor of the weights, and to no other step."""

    def __init__(self, problem: CoverageProblem | CutProblem, groups: Groups, exponent: int) -> None:
        self._value = problem.arrays.score(groups)
        self._exponent = exponent
        ratios = [weight.as_integer_ratio() for weight in np.unique(problem.arrays.rows.weights).tolist()]
        divisor = math.gcd(*(top for top, _ in ratios)) or 1
        self._step = Fraction(divisor, max((bottom for _, bottom in ratios), default=1))

    @property
    def rise(self) -> float:
        """A bound that exceeds the value by less than this meets the goal."""
        return max(float(self._step) * (1 - 1e-9), self._value * OPTIMALITY_GAP / 10)

    def floored(self, bound: float) -> float:
        exact = Fraction(bound) // self._step * self._step
        return math.nextafter(float(exact), math.inf) if float(exact) < exact else float(exact)

    def is_met(self, bound: float) -> bool:
        return self._value >= proving_value(bound)

    def as_written(self, duals: Floats) -> Floats:
        """The prices as the checker will read them back, which differ only where the file's underflow."""
        return np.ldexp(np.ldexp(duals, -self._exponent), self._exponent)

    def listed(self, duals: Floats) -> list[float]:
        """In the units of the user's weights."""
        return list(np.ldexp(duals, -self._exponent).tolist())
