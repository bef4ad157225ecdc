"""What a kind of problem declares to the solvers. Each kind's folder has one, in ``kind.py``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups, Problem
from covsched.solvers.method import MethodFunction


@dataclass(frozen=True)
class SolverKind:
    """The heuristics, the bound and the helpers of one kind of problem.

    Each function's first argument is a problem of this kind.

    Attributes:
        methods: each built-in heuristic's function, by name. It must include ``auto``.
        compared: the heuristics that `compare` runs by default, in order.
        bound: computes `upper_bound`, on the normalised problem.
        toy: returns a tiny problem like the given one, on which a method loads its kernels before it is
            timed.
        uncut: returns the weight that a solution leaves uncut, or None if that has no meaning.
        takes_factor: whether an approximation factor can be claimed. That needs witnesses which the checker
            can read.
        why_unsuitable: returns why the heuristic of that name cannot run on the problem, or None if it can.
        complete: completes a partial warm start in place. Given each member's group, it replaces the -1 of
            every member that a feasible solution must assign.
        tie_break: a secondary objective, which is maximised among solutions of equal value.
    """

    methods: dict[str, MethodFunction]
    compared: tuple[str, ...]
    bound: Callable[[Any], float]
    toy: Callable[[Any], Problem]
    uncut: Callable[[Any, Groups], float | None] = lambda problem, groups: None
    takes_factor: bool = False
    why_unsuitable: Callable[[Any, str], str | None] = lambda problem, name: None
    complete: Callable[[Any, Ints], None] | None = None
    tie_break: Callable[[Any, Groups], float] = lambda problem, groups: 0.0


def toy_weights() -> Floats:
    """Return a fixed 6 × 6 matrix of positive weights, for the ``toy`` problems."""
    return np.random.default_rng(0).random((6, 6))
