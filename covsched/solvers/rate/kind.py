"""The registry's entry for the rate problem: its methods, its bound and its hooks."""

from covsched.problems import RateProblem
from covsched.solvers.kind import SolverKind, toy_weights
from covsched.solvers.rate.bounds import rate_bound
from covsched.solvers.rate.greedy import greedy_rate
from covsched.solvers.rate.local_search import auto_rate, fill_to_capacity, search_rate


def _toy(problem: RateProblem) -> RateProblem:
    """Return a tiny problem with the same receiver and estimator, on which to compile their kernels."""
    powers = toy_weights().reshape(2, 2, 3, 3)
    return RateProblem(
        powers, 2, 1, estimator=problem.options["estimator"], receiver=problem.options["receiver"]
    )


RATE = SolverKind(
    methods={"greedy": greedy_rate, "local-search": search_rate, "auto": auto_rate},
    compared=("greedy", "auto"),
    bound=rate_bound,
    toy=_toy,
    complete=fill_to_capacity,
)
