"""How far floating point can be from the truth. Every bound gets its allowance for rounding here.

One operation on doubles errs by at most 2⁻⁵³ of its result. So a sum in which no term passes through more
than n operations errs by at most about n · 2⁻⁵³ times the sum of its terms' absolute values, in whatever
order it is added. We allow twice that, which covers the higher powers of 2⁻⁵³ and the widening's own
rounding. Each caller counts its own operations.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from covsched.problems import CutProblem
from covsched.problems.base import BaseProblem
from covsched.solvers.method import Answer

AnyProblem = TypeVar("AnyProblem", bound=BaseProblem)


def rounding_error(operations: int, magnitude: float) -> float:
    """The most that a sum can be off, if its terms' absolute values add up to ``magnitude``."""
    return (operations + 2) * 2.0**-52 * magnitude


def widened(computed: float, operations: int, magnitude: float | None = None) -> float:
    """A number no lower than the true value. Leave out ``magnitude`` if no term is negative."""
    return computed + rounding_error(operations, computed if magnitude is None else magnitude)


def cut_at_most(problem: CutProblem, least_uncut: float) -> float:
    """Return the bound on the cut that follows from a lower bound on the uncut weight."""
    return widened(problem.total_weight - least_uncut, 2, problem.arrays.magnitude + abs(least_uncut))


def compounded_error(times: int, relative_error: float, magnitude: float) -> float:
    """The most that a value can be off, after so many steps that each err by that share of it."""
    return widened(math.expm1(times * math.log1p(relative_error)) * magnitude, 4)


def sum_of_bounds(bounds: Iterable[float]) -> float:
    """The exact sum, rounded upwards."""
    terms = list(bounds)
    total = math.fsum(terms)
    too_low = math.isfinite(total) and math.fsum([*terms, -total]) > 0
    return math.nextafter(total, math.inf) if too_low else total


def solve_normalised(problem: AnyProblem, solve: Callable[[AnyProblem], Answer]) -> Answer:
    """Solve with the largest weight near 1, where nothing that matters can underflow or overflow.

    Scaling by a power of two is exact both ways. A bound that turns subnormal on the way back may round
    down, but not past the optimum, which is a whole multiple of the smallest double.
    """
    scaled, exponent = problem.normalised()
    answer = solve(scaled)
    bound, least_uncut = (math.ldexp(number, -exponent) for number in (answer.bound, answer.least_uncut))
    return replace(answer, bound=bound, least_uncut=least_uncut)
