"""The keyword front end: a problem's own costs and side constraints.

The keywords become the same `Additions` that a user could write into a built model, so one search serves
both. No library is loaded unless a stage needs its solver.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem
from covsched.system.locks import LOADING

from ..milp.constraints import BINARY, Constraint
from .formulation import Additions, Formulation, count_of
from .solving import FrontEnd
from .stages import KEYWORD_STAGES, Library


class KeywordModel(FrontEnd):
    """A problem with keywords, in the form on which the stages run."""

    stages = KEYWORD_STAGES

    def __init__(self, problem: CoverageProblem | CutProblem) -> None:
        self.problem = problem
        self.formulation = Formulation(problem, clique_rows=False)

    def read(self) -> Additions:
        return keyword_additions(self.problem)

    def library(self, method: str, options: Mapping[str, Any]) -> Library:
        if method == "cbc":
            with LOADING:
                from .pulp_search import search_in_pulp
                from .pulp_solvers import chosen_solver
            return partial(search_in_pulp, chosen_solver(options), ())
        for option in options:
            raise InputError(f"method {method!r} has no option {option!r}; its options: start")
        return lambda *_: True  # which leaves all to the exact search on CP-SAT


def keyword_additions(problem: CoverageProblem | CutProblem) -> Additions:
    """Return the problem's keywords as named constraints and costs in x. They are empty if it has none."""
    side = problem.side_constraints
    if side is None:
        return Additions({}, [], {}, 0.0)
    described = list(_constraints(problem))
    return Additions(
        dict.fromkeys(range(problem.n_members * problem.n_groups), BINARY),
        [constraint for constraint, _ in described],
        {} if side.costs is None else _nonzero(-side.costs),
        0.0,
        words={constraint.name: words for constraint, words in described},
    )


def _constraints(problem: CoverageProblem | CutProblem) -> Iterator[tuple[Constraint, str]]:
    """Yield each constraint of the keywords, with the words by which a message names it."""
    side = problem.side_constraints
    assert side is not None
    name_of = problem._members().name  # noqa: SLF001
    x = np.arange(problem.n_members * problem.n_groups).reshape(problem.n_members, -1)
    for member, group in problem.fixed.items():
        constraint = Constraint(f"fixed_{member}", {int(x[member, group]): 1.0}, 1.0, 1.0)
        yield constraint, f"fixed ({name_of(member)} in group {group})"
    if side.allowed is not None:
        for member in np.flatnonzero(~side.allowed.all(axis=1)).tolist():
            is_allowed = side.allowed[member]
            keyword = "fixed" if member in problem.fixed else "allowed"
            words = f"{keyword} ({name_of(member)} only in groups {np.flatnonzero(is_allowed).tolist()})"
            yield count_of(f"allowed_{member}", x[member, ~is_allowed], 0), words
    for pair in side.apart.tolist():
        words = "apart ({} and {})".format(*map(name_of, pair))
        for group, columns in enumerate(x[pair].T):
            yield count_of("apart_{}_{}_{}".format(*pair, group), columns, 1), words
    if side.capacities is not None:
        for group, size in enumerate(side.capacities.tolist()):
            yield count_of(f"group_size_{group}", x[:, group], size), f"group_size ({size} in group {group})"
    if side.prices is not None and (terms := _nonzero(side.prices.repeat(problem.n_groups))):
        yield Constraint("budget", terms, -math.inf, side.budget), f"budget ({side.budget:.15g})"


def _nonzero(coefficients: Any) -> dict[int, float]:
    """Return the non-zero entries of an array over x, by column."""
    columns = np.flatnonzero(coefficients)
    return dict(zip(columns.tolist(), coefficients.flat[columns].tolist(), strict=True))
