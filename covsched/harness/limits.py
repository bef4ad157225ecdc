"""The time limits of the methods in a study, and the explanation of an unproven optimum."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from covsched.harness.claims import is_exact
from covsched.messages import option
from covsched.problems import Problem, Solution, Solvable, is_constrained
from covsched.settings.checks import shortest
from covsched.solvers.deadline import Deadline
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method, keywords_of
from covsched.solvers.running import run_method
from covsched.system.locks import LOADING

SECONDS_FOR_A_PROOF = 10.0


class Limits(NamedTuple):
    """Seconds for each solve by a heuristic, and by an exact method (``proofs``).

    None means no limit. A heuristic then does a fixed amount of work, so its results are reproducible.
    """

    heuristics: float | None
    proofs: float | None

    def of(self, problem: Solvable, method: Method) -> float | None:
        """Return the time limit of a method. Under side constraints, ``auto`` counts as exact."""
        is_constrained_auto = is_constrained(problem) and method.built_in and method.name == "auto"
        return self.proofs if is_exact(method) or is_constrained_auto else self.heuristics

    def timed(self, methods: Iterable[Method], has_constraints: bool = False) -> list[str]:
        """Return the names, or labels, of the built-in methods whose results depend on the wall clock."""
        return [
            getattr(method, "label", method.name)
            for method in methods
            if method.built_in
            and (
                self.heuristics is not None or is_exact(method) or (has_constraints and method.name == "auto")
            )
            and any({"time_limit", "deadline"} & keywords_of(each)[0] for each in method.functions.values())
        ]

    def run(self, problem: Solvable, method: Method, seed: int, **options: Any) -> Solution:
        """Run a method under its time limit."""
        return run_method(
            problem,
            method,
            self.of(problem, method),
            seed,
            heuristic_deadline=Deadline(self.heuristics),
            **options,
        )

    def why_unproven(self, problem: Problem) -> str:
        """Return a sentence on why the optimum was not proven, and on what would help."""
        with LOADING:
            from covsched.baselines.kinds import EXACT_KINDS

        if obstacle := EXACT_KINDS[problem.kind].obstacle(problem):
            has_no_bound = math.isinf(SOLVER_KINDS[problem.kind].bound(problem))
            return f"The problem {obstacle}." + (
                " So exact only searched, as auto does." if has_no_bound else ""
            )
        if self.proofs is None:
            return "No exact method could take the problem."
        return f"The proof had {self.proofs:g} s. Give it more with " + option("proof_time_limit") + "."


def limits_of(solve_time_limit: float | None, proof_time_limit: float | None) -> Limits:
    """Build the limits from the user's keywords.

    An exact method gets ``proof_time_limit``, or else ``solve_time_limit``, or else `SECONDS_FOR_A_PROOF`.
    """
    if proof_time_limit is None:
        proof_time_limit = SECONDS_FOR_A_PROOF if solve_time_limit is None else solve_time_limit
    return Limits(shortest(solve_time_limit=solve_time_limit), shortest(proof_time_limit=proof_time_limit))
