"""Bounds on floating-point error. Every upper bound gets its allowance for rounding here.

One operation on doubles has a relative error of at most the unit roundoff u = 2⁻⁵³. So if no term x_i of a
sum passes through more than n operations, then in whatever order the terms are added,

    |computed − exact| ≤ γ_n Σ |x_i|,    where γ_n = n u / (1 − n u) ≈ n u

(Higham, 2002). We allow 2 (n + 2) u Σ |x_i|, which covers the higher powers of u and the rounding of the
allowance itself. Each caller counts its own n as ``operations``, and gives Σ |x_i| as ``magnitude``.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from covsched.problems import CutProblem
from covsched.problems.base import BaseProblem
from covsched.solvers.gaps import NO_GAP, Gap, gap_in_force
from covsched.solvers.method import Answer

AnyProblem = TypeVar("AnyProblem", bound=BaseProblem)


def rounding_error(operations: int, magnitude: float) -> float:
    """Return a bound on the error of a sum whose terms' absolute values add up to ``magnitude``."""
    return (operations + 2) * 2.0**-52 * magnitude


def widened(computed: float, operations: int, magnitude: float | None = None) -> float:
    """Return a computed sum plus its `rounding_error`, which is no lower than the exact sum.

    Leave out ``magnitude`` if no term is negative.
    """
    return computed + rounding_error(operations, computed if magnitude is None else magnitude)


def cut_at_most(problem: CutProblem, least_uncut: float) -> float:
    """Return the bound on the cut that follows from a lower bound on the uncut weight."""
    return widened(problem.total_weight - least_uncut, 2, problem.arrays.magnitude + abs(least_uncut))


def compounded_error(times: int, relative_error: float, magnitude: float) -> float:
    """Return ((1 + relative_error)^times − 1) · magnitude, rounded up: the error after so many steps."""
    return widened(math.expm1(times * math.log1p(relative_error)) * magnitude, 4)


def sum_of_bounds(bounds: Iterable[float]) -> float:
    """Return the exact sum, rounded upwards."""
    terms = list(bounds)
    total = math.fsum(terms)
    too_low = math.isfinite(total) and math.fsum([*terms, -total]) > 0
    return math.nextafter(total, math.inf) if too_low else total


def solve_normalised(problem: AnyProblem, solve: Callable[[AnyProblem], Answer], gap: Gap = NO_GAP) -> Answer:
    """Call ``solve`` on the problem scaled to a largest weight near 1, and scale its bounds back.

    At that scale, nothing that matters can underflow or overflow. The search may end at ``gap``.

    Scaling by a power of two is exact both ways. A bound that turns subnormal on the way back may round
    down, but not past the optimum, which is an integer multiple of the smallest double.
    """
    scaled, exponent = problem.normalised()
    token = gap_in_force.set((scaled, Gap(gap.relative, math.ldexp(gap.absolute, exponent))))
    try:
        answer = solve(scaled)
    finally:
        gap_in_force.reset(token)
    bound, least_uncut = (math.ldexp(number, -exponent) for number in (answer.bound, answer.least_uncut))
    return replace(answer, bound=bound, least_uncut=least_uncut)
