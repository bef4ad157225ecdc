"""The answer and bound that an exact method holds until its solver has better ones."""

import contextlib

from covsched.errors import InfeasibleError
from covsched.problems import CutProblem, LinearProblem
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import quick_prices
from covsched.solvers.cut.greedy import greedy_cut
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened

from .milp.model import MilpAnswer, Model


def greedy_incumbent(problem: LinearProblem) -> Incumbent:
    if isinstance(problem, CutProblem):
        best = Incumbent(problem, greedy_cut(problem))
        best.tighten(widened(problem.total_weight, 1) if problem.n_groups > 1 else 0.0, "total weight")
    else:
        best = Incumbent(problem, greedy_coverage(problem))
        best.tighten(quick_prices(problem).bound, "pooled bound")
    return best


def is_trivial(problem: LinearProblem) -> bool:
    """Whether every answer is worth 0, which leaves a solver nothing to do."""
    return not len(problem.arrays.rows.weights) or (isinstance(problem, CutProblem) and problem.n_groups == 1)


def absorb(best: Incumbent, model: Model, outcome: MilpAnswer, proof: str) -> None:
    """Take a solver's answer if it is feasible, which after a time limit it may not be, and its bound."""
    if outcome.values is not None:
        with contextlib.suppress(InfeasibleError):
            best.offer(best.problem.check(model.decode(outcome.values)))
    best.tighten(outcome.bound, proof)
