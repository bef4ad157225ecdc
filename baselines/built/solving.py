"""Run a method on a built model.

The built-in methods that know of the user's constraints solve with them. Any other method gets the plain
problem, and its solution is checked against them afterwards.
"""

import math
from dataclasses import replace
from typing import Any

from covsched.errors import MethodError
from covsched.problems import Groups, Problem
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Answer, Method
from covsched.solvers.running import Total
from covsched.solvers.starts import completed, read_start

from .feasibility import FeasibilityCheck
from .stages import STAGES, ConstrainedSearch, Library

_SECONDS_FOR_A_METHODS_CHECK = 10.0


class ModelRun:
    """One run of a method on a built model.

    The attributes ``method`` and ``options`` are what the caller must run on the plain problem. ``library``
    is None for a method that does not see the user's constraints.
    """

    def __init__(
        self,
        problem: Problem,
        checker: FeasibilityCheck,
        library: Library | None,
        method: Method,
        options: dict[str, Any],
    ) -> None:
        self._problem = problem
        self._library = library
        self._checker = checker
        self._start = options.get("start")
        self.method = replace(method, functions={problem.kind: self._solve}) if library else method
        self.options = {} if library else options

    def _solve(self, problem: Problem, *, seed: int, deadline: Deadline) -> Answer:
        """Run the method's stages, and raise `MethodError` if they find no feasible solution."""
        assert self._library is not None
        search = ConstrainedSearch(self._checker, self.method.name, self._library, seed, deadline)
        if self._start is not None:
            search.suggest(completed(problem, read_start(problem, self._start)))
        search.run(STAGES[self.method.name], deadline)
        if not search.incumbent.groups:
            reason = "it found no feasible solution before it stopped. That does not show that none exists"
            raise MethodError(self.method.name, reason, self._problem)
        return search.incumbent.answer()

    def total(self, groups: Groups, bound: float) -> Total:
        """Check a method's groups, and return their total and its bound in the user's units.

        Raises `MethodError` if the groups are infeasible, or cannot be checked.
        """
        checker = self._checker
        if not self._library:
            checker.deadline = Deadline(_SECONDS_FOR_A_METHODS_CHECK)
        verdict = checker.verdict(groups)
        if not verdict.is_feasible:
            reason = (
                "its solution could not be checked against your constraints, for want of time or of precision"
            )
            if verdict.is_feasible is not None:
                reason = f"infeasible solution: it violates {checker.conflict(groups) or 'your constraints'}"
            raise MethodError(self.method.name, reason, self._problem)
        value = self._problem.arrays.score(groups)
        if checker.has_costs:
            value = math.ldexp(verdict.total, -checker.formulation.exponent)
            if not self._library:  # a bound on the plain problem says nothing of the total
                bound = math.inf
        return Total(value, bound, checker.variables(groups), checker.has_costs)
