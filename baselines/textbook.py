"""The methods ``cp-sat``, ``cbc`` and ``brute-force``.

They use no warm start and no reduction, so they are an independent check on ``exact``.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, CutProblem
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer

from .enumeration.splits import MAX_MEMBERS, MAX_STEPS
from .milp.compact_stage import absorb
from .milp.model import MilpResult, Model

Linear = TypeVar("Linear", CoverageProblem, CutProblem)
#: Takes a MILP, a deadline and a seed, and the keyword ``gap``.
BackEnd = Callable[..., MilpResult]


@dataclass(frozen=True)
class Textbook(Generic[Linear]):
    """The three methods, for a kind of problem that supplies these functions.

    Attributes:
        fallback: returns a solution and a bound, for use if time runs out.
        is_trivial: returns whether every solution has the value 0, which leaves a solver nothing to do.
        model: returns the MILP and its name.
        enumerate_all: tries every solution, and updates the incumbent and its bound.
        enumeration_seconds: returns the deterministic time of that enumeration, or inf if it is too large.
    """

    fallback: Callable[[Linear], Incumbent]
    is_trivial: Callable[[Linear], bool]
    model: Callable[[Linear], tuple[Model, str]]
    enumerate_all: Callable[[Linear, Incumbent, Deadline], None]
    enumeration_seconds: Callable[[Linear], float]

    @property
    def methods(self) -> dict[str, Callable[..., Answer]]:
        """The functions of the three methods, by name."""
        return {"brute-force": self.brute_force, "cp-sat": self.cp_sat, "cbc": self.cbc}

    def brute_force(self, problem: Linear, *, deadline: Deadline = NO_DEADLINE) -> Answer:
        """Try every way to fill the groups."""
        fallback = self.fallback(problem)
        if self._suffices(problem, fallback):
            return fallback.answer()
        if math.isinf(self.enumeration_seconds(problem)):
            raise TooLargeError(
                f"{problem!r} is too large for brute force, whose limits are {MAX_STEPS:.0e} steps and, with "
                f"several groups, {MAX_MEMBERS} users or nodes. Use method 'exact'"
            )
        incumbent = Incumbent(problem, None)  # so that the solution is the enumeration's own, even at a tie
        self.enumerate_all(problem, incumbent, deadline)
        return (incumbent if math.isfinite(incumbent.bound) else fallback).answer()

    def cp_sat(self, problem: Linear, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
        """Solve the MILP with OR-Tools' CP-SAT."""
        from .milp.cp_sat import solve_cp_sat

        return self._solve(problem, solve_cp_sat, "CP-SAT", seed, deadline)

    def cbc(self, problem: Linear, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
        """Solve the MILP with PuLP's CBC."""
        from .milp.cbc import solve_cbc

        return self._solve(problem, solve_cbc, "CBC", seed, deadline)

    def _suffices(self, problem: Linear, fallback: Incumbent) -> bool:
        """Return whether the problem is trivial, or the user asks for a gap that the fallback is within."""
        return self.is_trivial(problem) or (any(fallback.gap) and fallback.proven)

    def _solve(
        self, problem: Linear, back_end: BackEnd, solver: str, seed: int, deadline: Deadline
    ) -> Answer:
        """Solve the MILP on the back end named ``solver``, and use the fallback where that is better."""
        fallback = self.fallback(problem)
        if self._suffices(problem, fallback):
            return fallback.answer()
        model, name = self.model(problem)
        proof = f"{name} on {solver}"
        incumbent = Incumbent(problem, fallback.groups)
        gap = incumbent.share_of_gap() if model.milp.offset else incumbent.gap  # CBC does not see an offset
        absorb(incumbent, model, back_end(model.milp, deadline, seed, gap=gap), proof)
        if not incumbent.proven:  # a finished solver's proof stands alone
            incumbent.tighten(fallback.bound, fallback.proof or proof)
        return incumbent.answer()
