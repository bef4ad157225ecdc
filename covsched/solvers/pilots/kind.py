"""The cell-free problem, as the solvers know it."""

from collections.abc import Callable
from typing import Any

from covsched.problems import PilotProblem
from covsched.solvers.kind import SolverKind, toy_weights
from covsched.solvers.pilots.local_search import alone_bound, auto_pilots, search_pilots
from covsched.solvers.pilots.rules import cut_pilots, greedy_pilots, least_contamination, random_pilots

_METHODS: dict[str, Callable[..., Any]] = {
    "random": random_pilots,
    "least-contamination": least_contamination,
    "greedy": greedy_pilots,
    "max-cut": cut_pilots,
    "local-search": search_pilots,
    "auto": auto_pilots,
}
PILOTS = SolverKind(
    methods=_METHODS,
    compared=tuple(_METHODS),
    bound=lambda problem: alone_bound(problem) + problem.arrays.ignored_value,
    toy=lambda _: PilotProblem(toy_weights(), 2),
)
