"""Methods on a built model. Ours solve it with its rows, and any other's answer is checked against them."""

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
    """One run of a method. ``method`` and ``options`` become what to run on the plain problem.

    There is a ``library`` only if the method sees the user's constraints.
    """

    def __init__(
        self,
        problem: Problem,
        referee: FeasibilityCheck,
        library: Library | None,
        method: Method,
        options: dict[str, Any],
    ) -> None:
        self._problem = problem
        self._library = library
        self._referee = referee
        self._start = options.get("start")
        self.method = replace(method, functions={problem.kind: self._solve}) if library else method
        self.options = {} if library else options

    def _solve(self, problem: Problem, *, seed: int, deadline: Deadline) -> Answer:
        assert self._library is not None
        search = ConstrainedSearch(self._referee, self.method.name, self._library, seed, deadline)
        if self._start is not None:
            search.suggest(completed(problem, read_start(problem, self._start)))
        search.run(STAGES[self.method.name], deadline)
        if not search.incumbent.groups:
            reason = (
                "it found no answer that obeys the rows before it stopped. That does not show that none does"
            )
            raise MethodError(self.method.name, reason, self._problem)
        return search.incumbent.answer()

    def total(self, groups: Groups, bound: float) -> Total:
        referee = self._referee
        if not self._library:
            referee.deadline = Deadline(_SECONDS_FOR_A_METHODS_CHECK)
        verdict = referee.verdict(groups)
        if not verdict.obeys:
            reason = "its answer could not be checked against your rows, for want of time or of precision"
            if verdict.obeys is not None:
                reason = f"infeasible answer: it breaks {referee.conflict(groups) or 'your constraints'}"
            raise MethodError(self.method.name, reason, self._problem)
        value = self._problem.arrays.score(groups)
        if referee.has_costs:
            value = math.ldexp(verdict.total, -referee.formulation.exponent)
            if not self._library:  # a bound on the plain problem says nothing of the total
                bound = math.inf
        return Total(value, bound, referee.variables(groups), referee.has_costs)
