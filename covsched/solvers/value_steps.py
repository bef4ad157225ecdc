"""Integrality of the objective: rounding a bound down to a value that a solution can take.

The objective of coverage or of a cut is a sum of weights. If every weight is an integer multiple of a step s,
so is every objective value. Then an upper bound b can be replaced by s · floor(b / s), and a solution that
improves on the value v must reach v + s. MILP solvers do the same for an integral objective.
"""

import math
import weakref
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP, Problem
from covsched.problems.base import WeightedProblem
from covsched.solvers.rounding import rounding_error

_INTEGRALITY_TOLERANCE = 1e-14  # relative
_LEAST_IMPROVEMENT = OPTIMALITY_GAP / 10  # relative


class ValueSteps(NamedTuple):
    """The common step of which every weight is an integer multiple, or 0 if there is none.

    ``exact`` is False if they are multiples only up to their own rounding, as 0.3 is of 0.1.
    """

    step: float
    exact: bool

    @property
    def drift(self) -> float:
        """The largest relative difference between a sum of weights and its integer multiple of the step."""
        return 0.0 if self.exact else _INTEGRALITY_TOLERANCE + rounding_error(4, 1.0)


_steps = weakref.WeakKeyDictionary[Problem, ValueSteps]()
_NO_STEPS = ValueSteps(0.0, False)


def steps_of(problem: Problem) -> ValueSteps:
    """Return the common step of a problem's objective values. It is computed once for each problem."""
    if not isinstance(problem, WeightedProblem):
        return _NO_STEPS
    if problem not in _steps:
        steps = find_steps(np.abs(problem.arrays.rows.weights))
        # Where terms cancel, a drift is no longer small beside their sum.
        _steps[problem] = _NO_STEPS if problem.has_negative_weights and not steps.exact else steps
    return _steps[problem]


def exact_step(numbers: Floats) -> float:
    """Return the step of which all numbers, of either sign, are exact multiples, or 0 if there is none."""
    steps = find_steps(np.abs(numbers[numbers != 0]))
    return steps.step if steps.exact else 0.0


def find_steps(weights: Floats) -> ValueSteps:
    """Return the common step of positive weights such as integers, halves, or multiples of the smallest."""
    if not len(weights):
        return ValueSteps(1.0, True)
    smallest = float(weights.min())
    total = float(weights.sum())
    if not 1e-280 < smallest > total * 2.0**-40:
        return _NO_STEPS
    unit = math.ldexp(1.0, math.frexp(total)[1] - 44)  # sums of these units are exact in a double
    counts = weights / unit
    if np.array_equal(counts, np.rint(counts)):
        return ValueSteps(unit * int(np.gcd.reduce(counts.astype(np.int64))), True)
    counts = weights / smallest
    if np.all(np.abs(counts - np.rint(counts)) <= _INTEGRALITY_TOLERANCE * counts):
        return ValueSteps(smallest, False)
    return _NO_STEPS


def floored(problem: Problem, bound: float) -> float:
    """Round an upper bound down to a multiple of the problem's step.

    The bound must already allow for its own rounding error.
    """
    steps = steps_of(problem)
    bound = float(bound if problem.has_negative_weights else max(bound, 0.0))
    if not steps.step or math.isinf(bound):
        return bound
    return math.floor(bound * (1 + steps.drift) / steps.step) * steps.step * (1 + steps.drift)


def proving_value(bound: float) -> float:
    """Return the value that this bound proves optimal, with half of `OPTIMALITY_GAP` as a margin."""
    return bound * (1 - math.copysign(OPTIMALITY_GAP / 2, bound))


def next_value(problem: Problem, value: float) -> float:
    """Return the objective cutoff: the least value that counts as an improvement on ``value``.

    That is one step more or, if the step is smaller still, a tenth of the optimality gap more.
    """
    steps = steps_of(problem)
    return max((value + steps.step) * (1 - 2 * steps.drift), value + _LEAST_IMPROVEMENT * abs(value))


def last_value_before_next(problem: Problem, value: float) -> float:
    """Return an upper bound on the value of any solution that falls short of `next_value`."""
    margin = 2 * _LEAST_IMPROVEMENT * abs(value)
    return value if steps_of(problem).step > margin else value + margin
