"""The compact model of either problem, and the limit on its size."""

from covsched.errors import TooLargeError
from covsched.problems import CutProblem, LinearProblem

from .coverage_model import coverage_model
from .cut_model import cut_model
from .model import Model

MAX_NONZEROS = 2_000_000


def compact_nonzeros(problem: LinearProblem) -> int:
    """An upper estimate of the compact model's size, without building it."""
    if isinstance(problem, CutProblem):
        return problem.n_groups * (3 * len(problem.arrays.edges[2]) + 2 * problem.n_nodes)
    return problem.n_groups * (3 * len(problem.arrays.rows.weights) + 2 * problem.n_users)


def refuse_if_too_large(problem: LinearProblem) -> None:
    if (nonzeros := compact_nonzeros(problem)) > MAX_NONZEROS:
        raise TooLargeError(
            f"the MILP would have up to {nonzeros:,} non-zeros; the limit is {MAX_NONZEROS:,}. "
            "Use method 'auto', which gives an answer with a certified gap"
        )


def compact_model(problem: LinearProblem) -> Model:
    refuse_if_too_large(problem)
    return cut_model(problem) if isinstance(problem, CutProblem) else coverage_model(problem)
