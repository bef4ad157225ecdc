"""How long each method may take when it is judged, and why an optimum may stay unproven."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from covsched.harness.claims import is_exact
from covsched.messages import option
from covsched.problems import Problem, Solution
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method
from covsched.solvers.registry import find_method
from covsched.solvers.running import run_method
from covsched.system.locks import LOADING


class Limits(NamedTuple):
    """In seconds. With None, a heuristic runs its fixed effort, so that its results repeat."""

    heuristics: float | None
    proofs: float | None

    def of(self, problem: Problem, method: Method) -> float | None:
        return self.proofs if is_exact(method) and not _can_only_search(problem, method) else self.heuristics

    def run(self, problem: Problem, method: Method, seed: int, **options: Any) -> Solution:
        limit = self.of(problem, method)
        if _can_only_search(problem, method):
            method = replace(method, functions=find_method("auto").functions)
        return run_method(problem, method, limit, seed, **options)

    def why_unproven(self, problem: Problem, keyword: str) -> str:
        """With what would help. ``keyword`` is the caller's for the limit of proofs."""
        if obstacle := _obstacle(problem):
            only_searched = " So exact only searched, as auto does." * _can_only_search(
                problem, find_method("exact")
            )
            return f"The problem {obstacle}.{only_searched}"
        if self.proofs is None:
            return "No exact method could take the problem."
        return f"The proof had {self.proofs:g} s. Give it more with " + option(keyword) + "."


def _obstacle(problem: Problem) -> str | None:
    with LOADING:
        from covsched.baselines.kinds import EXACT_KINDS

    obstacle: str | None = EXACT_KINDS[problem.kind].obstacle(problem)
    return obstacle


def _can_only_search(problem: Problem, method: Method) -> bool:
    """Whether it is ``exact``, on a problem for which no time would bring any bound."""
    if not (method.built_in and method.name == "exact" and _obstacle(problem)):
        return False
    return math.isinf(SOLVER_KINDS[problem.kind].bound(problem))
