"""Hashing an instance, so that a stored study notices when its data has changed."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from covsched.harness.engine.hashing import hash_of
from covsched.problems import BuiltModel, PilotProblem, Solvable


def hash_of_instance(problem: Solvable, answers: Mapping[str, Any]) -> str:
    """Return a hash of a problem and of the user's stored solutions of it."""
    return hash_of([_definition(problem), *map(hash_of, answers.values())])


def formulas_of(problem: Solvable) -> list[Callable[..., Any]]:
    """Return the user's function that defines the problem's rates, as a list of at most one."""
    return [problem.function] if isinstance(problem, PilotProblem) and problem.function else []


def _definition(problem: Solvable) -> object:
    """Return the data that defines a problem.

    A user's function can take its data from anywhere, so its values on two fixed assignments stand for it.
    """
    if isinstance(problem, BuiltModel):
        return _definition(problem.problem), repr(problem.additions())
    if not isinstance(problem, PilotProblem) or problem.function is None:
        return tuple(filter(None, problem.__reduce__()))  # stored hashes have no part for absent keywords
    users = np.arange(problem.n_users)
    in_turn = users % problem.n_groups
    in_runs = users * problem.n_groups // problem.n_users
    # To nine digits, since the last ones may depend on the machine.
    probes = [
        f"{problem.rates(pilots, strict=False) @ np.sqrt(users + 1):.9g}" for pilots in (in_turn, in_runs)
    ]
    rules = (problem.apart, problem.fixed, problem.positions, problem.arrays.interchangeable_pilots)
    surrogate = [_definition(problem.surrogate)] if problem.surrogate else []
    return repr(problem), problem.gains, probes, rules, *surrogate
