"""The registry's entry for the cell-free problem: its methods, its bound and its hooks."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from covsched.problems import Groups, PilotProblem
from covsched.solvers.kind import SolverKind, toy_weights
from covsched.solvers.pilots.literature.colouring import colouring
from covsched.solvers.pilots.literature.hungarian import hungarian
from covsched.solvers.pilots.literature.k_means import k_means
from covsched.solvers.pilots.literature.tabu import tabu
from covsched.solvers.pilots.local_search import alone_bound, search_pilots
from covsched.solvers.pilots.rules import (
    assign_the_rest,
    cut_pilots,
    greedy_pilots,
    least_contamination,
    missing_input,
    random_pilots,
)


def _toy(problem: PilotProblem) -> PilotProblem:
    """Return a tiny problem of the model that is searched, on which to compile the kernels."""
    problem = problem.surrogate or problem
    if problem.function is None:
        return PilotProblem(toy_weights(), 2, model=problem.model, positions=toy_weights()[:, :2])
    return PilotProblem.from_rates(np.ones_like, 1, 1, gains=[[1.0]], positions=[[0, 0]])


def _others_se(problem: PilotProblem, groups: Groups) -> float:
    """Return the sum SE, which breaks ties under ``min``. Under the other objectives, return 0."""
    return math.fsum(problem.arrays.rates(groups)) if problem.objective == "min" else 0.0


_METHODS: dict[str, Callable[..., Any]] = {
    "random": random_pilots,
    "least-contamination": least_contamination,
    "greedy": greedy_pilots,
    "max-cut": cut_pilots,
    "local-search": search_pilots,
    "auto": search_pilots,
}
PILOTS = SolverKind(
    methods=_METHODS | {"k-means": k_means, "colouring": colouring, "hungarian": hungarian, "tabu": tabu},
    compared=tuple(_METHODS),
    bound=lambda problem: alone_bound(problem) + problem.arrays.ignored_value,
    toy=_toy,
    why_unsuitable=missing_input,
    complete=assign_the_rest,
    tie_break=_others_se,
)
