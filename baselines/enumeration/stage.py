"""Enumeration of either problem: what it costs, and when ``exact`` turns to it."""

import math
from collections.abc import Callable

from covsched.problems import CutProblem, LinearProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from .coverage import best_coverage, coverage_steps
from .cut import best_cut, cut_steps

MAX_STEPS = 2e9
_SECONDS_A_STEP = 2e-9
_LEAST_EFFORT = 0.15


def enumeration_seconds(problem: LinearProblem) -> float:
    """The nominal time of `enumerate_best`, or infinity past its limits."""
    steps = cut_steps(problem) if isinstance(problem, CutProblem) else coverage_steps(problem)
    return math.inf if max(steps) > MAX_STEPS else sum(steps) * _SECONDS_A_STEP


def search_or_enumerate(
    problem: LinearProblem, best: Incumbent, search: Callable[[Deadline], None], deadline: Deadline
) -> None:
    """Run a search for a proof, but for no more effort than enumeration would take; then enumerate."""
    seconds = enumeration_seconds(problem)
    if math.isinf(seconds) or not deadline.allows(seconds):
        return search(deadline)
    search(deadline.share(0.5).with_effort(max(seconds, _LEAST_EFFORT)))
    if not best.proven and (enumerated := enumerate_best(problem, deadline)):
        best.offer(enumerated.groups)
        best.tighten(enumerated.bound, "enumeration")


def enumerate_best(problem: LinearProblem, deadline: Deadline) -> Incumbent | None:
    """The proven optimum of a problem within the limits, or None if time runs out."""
    return (
        best_cut(problem, deadline) if isinstance(problem, CutProblem) else best_coverage(problem, deadline)
    )
