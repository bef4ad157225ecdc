"""What a kind of problem declares to the exact methods. Each kind's folder has one, in ``kind.py``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Answer

from .milp.model import Model
from .proofs.goal import Proof


@dataclass(frozen=True)
class ExactKind:
    """The exact methods and models of one kind of problem.

    ``compact_model`` and ``prove`` are None for a kind whose objective is not linear.

    Attributes:
        methods: each exact method's function, by name.
        compact_model: builds the MILP for `build_model`, with or without clique inequalities. The model must
            stay valid under any further constraints, so it has no reduction or symmetry breaking.
        prove: returns the proof for a certificate, given a normalised problem, a solution, the exponent of
            the problem's scaling, the steps that the checker may take and a deadline.
        obstacle: returns why ``exact`` could prove nothing in any time, as words that follow "the problem",
            or None.
    """

    methods: dict[str, Callable[..., Answer]]
    compact_model: Callable[[Any, bool], Model] | None = None
    prove: Callable[[Any, Groups, int, float, Deadline], Proof] | None = None
    obstacle: Callable[[Any], str | None] = lambda problem: None
