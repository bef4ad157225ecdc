"""Rounding bounds down to a value that an answer can take."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP, Problem
from covsched.problems.base import WeightedProblem
from covsched.solvers.rounding import rounding_error

_NEARLY_WHOLE = 1e-14
_HAIR = OPTIMALITY_GAP / 10


class ValueSteps(NamedTuple):
    """Every weight is a whole multiple of ``step``: exactly, or up to its own rounding. 0 means no step."""

    step: float
    exact: bool

    @property
    def drift(self) -> float:
        """The most, relatively, by which a sum of weights and its whole number of steps can differ."""
        return 0.0 if self.exact else _NEARLY_WHOLE + rounding_error(4, 1.0)


_steps = weakref.WeakKeyDictionary[Problem, ValueSteps]()
_NO_STEPS = ValueSteps(0.0, False)


def steps_of(problem: Problem) -> ValueSteps:
    if not isinstance(problem, WeightedProblem):
        return _NO_STEPS
    if problem not in _steps:
        steps = find_steps(np.abs(problem.arrays.rows.weights))
        # Where terms cancel, a drift is no longer small beside their sum.
        _steps[problem] = _NO_STEPS if problem.has_negative_weights and not steps.exact else steps
    return _steps[problem]


def find_steps(weights: Floats) -> ValueSteps:
    """The common step of positive weights such as whole numbers, halves, or multiples of the smallest."""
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
    if np.all(np.abs(counts - np.rint(counts)) <= _NEARLY_WHOLE * counts):
        return ValueSteps(smallest, False)
    return _NO_STEPS


def floored(problem: Problem, bound: float) -> float:
    """The highest value within a bound that an answer could take. The bound must allow for its rounding."""
    steps = steps_of(problem)
    bound = float(bound if problem.has_negative_weights else max(bound, 0.0))
    if not steps.step or math.isinf(bound):
        return bound
    return math.floor(bound * (1 + steps.drift) / steps.step) * steps.step * (1 + steps.drift)


def proving_value(bound: float) -> float:
    """The value from which a search may stop, safely inside the gap that counts as optimal."""
    return bound * (1 - math.copysign(OPTIMALITY_GAP / 2, bound))


def next_value(problem: Problem, value: float) -> float:
    """What a search for something better than ``value`` must reach: the next step or a hair more."""
    steps = steps_of(problem)
    return max((value + steps.step) * (1 - 2 * steps.drift), value + _HAIR * abs(value))


def last_value_before_next(problem: Problem, value: float) -> float:
    """A ceiling on the answers that fall short of `next_value`."""
    hairs = 2 * _HAIR * abs(value)
    return value if steps_of(problem).step > hairs else value + hairs
