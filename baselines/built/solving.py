"""Run a method on a built model, or on a problem with keywords.

The built-in methods that know of the user's constraints solve with them. Any other method gets the plain
problem, and its solution is checked against them afterwards.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from covsched.errors import InputError, MethodError
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.settings.checks import real_number
from covsched.solvers.deadline import Deadline
from covsched.solvers.gaps import gap_for
from covsched.solvers.method import Answer, Method
from covsched.solvers.running import Total
from covsched.solvers.starts import completed, read_start

from ..kinds import EXACT_KINDS
from .feasibility import FeasibilityCheck
from .formulation import Additions, Formulation
from .stages import ConstrainedSearch, Library, Stages

_SECONDS_FOR_A_METHODS_CHECK = 10.0


class FrontEnd(ABC):
    """A way to state side constraints. It implements `covsched.solvers.running.Constrained`.

    Attributes:
        problem: the problem, with any keywords.
        formulation: its MILP, without them.
        stages: the stages of each method that solves with the constraints.
    """

    problem: CoverageProblem | CutProblem
    formulation: Formulation
    stages: Stages

    @abstractmethod
    def read(self) -> Additions:
        """Return the constraints and costs as they stand now, or raise `InputError` for an invalid edit."""

    @abstractmethod
    def library(self, method: str, options: Mapping[str, Any]) -> Library:
        """Return the library's search under the user's options, or raise `InputError` for a bad one."""

    def is_solved_by(self, method: Method) -> bool:
        """Return whether the method solves with the user's constraints, rather than being checked later."""
        return method.built_in and method.name in self.stages

    def why_unsuitable(self, method: Method) -> str | None:
        """Return why the method cannot be used with these constraints, or None if it can."""
        is_exact = method.built_in and method.name in EXACT_KINDS[self.problem.kind].methods
        if is_exact and not self.is_solved_by(method):
            *_, library = self.stages
            return f"{method.name!r} cannot see these constraints; use 'exact' or {library!r}"
        return None

    def run_of(self, method: Method, options: dict[str, Any], deadline: Deadline) -> "ModelRun":
        """Read the constraints, and prepare one run of the method under them."""
        added = self.read()
        if lack := self.why_unsuitable(method):
            raise InputError(lack)
        library = None
        if self.is_solved_by(method):
            library = self.library(method.name, {name: options[name] for name in options if name != "start"})
        return ModelRun(self, FeasibilityCheck(self.formulation, added, deadline), library, method, options)


def _gap_among(options: dict[str, Any]) -> float | None:
    """Return the relative gap that the options give to CP-SAT, to CBC or to a PuLP solver, if any."""
    if solver := options.get("solver"):
        options = vars(solver) | solver.optionsDict
    for name in ("relative_gap_limit", "mip_rel_gap", "gapRel"):
        if options.get(name):
            return min(real_number(name, options[name], 0), 1.0)
    return None


class ModelRun:
    """One run of a method under side constraints.

    The attributes ``method`` and ``options`` are what the caller must run on the plain problem. ``library``
    is None for a method that does not see the user's constraints.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        checker: FeasibilityCheck,
        library: Library | None,
        method: Method,
        options: dict[str, Any],
    ) -> None:
        self._problem = front_end.problem
        self._stages = front_end.stages
        self._library = library
        self._checker = checker
        self._start = options.get("start")
        self.method = replace(method, functions={self._problem.kind: self._solve}) if library else method
        self.options = {} if library else options
        self.gap = _gap_among(options) if library else None

    def _solve(self, problem: CoverageProblem | CutProblem, *, seed: int, deadline: Deadline) -> Answer:
        """Run the method's stages, and raise `MethodError` if they find no feasible solution."""
        assert self._library is not None
        self._checker.incumbent.problem = problem  # the twin whose progress is watched
        self._checker.incumbent.gap = gap_for(problem)
        stages = self._stages[self.method.name]
        name = "exact" if stages is self._stages["exact"] else self.method.name
        search = ConstrainedSearch(self._checker, name, self._library, seed, deadline)
        if self._start is not None:
            search.suggest(completed(problem, read_start(problem, self._start)))
        search.run(stages, deadline)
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
