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
    """Each function's first argument is a problem of this kind.

    Attributes:
        methods: each built-in heuristic's function, by name. It must include ``auto``.
        compared: the heuristics that `compare` runs by default, in order.
        bound: for `upper_bound`, on the normalised problem.
        toy: a tiny problem like the given one, on which a method loads its kernels.
        uncut: the weight that an answer leaves uncut, where that is interference.
        takes_factor: whether a guarantee can be claimed, which needs witnesses that the checker can read.
        lack: why the heuristic of that name cannot run on the problem, or None if it can.
        complete: in each member's group, it replaces the -1 of any member that an answer cannot leave out.
        tie_break: what else makes one of two answers of equal value the better, if it is higher.
    """

    methods: dict[str, MethodFunction]
    compared: tuple[str, ...]
    bound: Callable[[Any], float]
    toy: Callable[[Any], Problem]
    uncut: Callable[[Any, Groups], float | None] = lambda problem, groups: None
    takes_factor: bool = False
    lack: Callable[[Any, str], str | None] = lambda problem, name: None
    complete: Callable[[Any, Ints], None] | None = None
    tie_break: Callable[[Any, Groups], float] = lambda problem, groups: 0.0


def toy_weights() -> Floats:
    return np.random.default_rng(0).random((6, 6))
