"""Run a method on a built model, or on a problem with keywords.

The built-in methods that know of the user's constraints solve with them. Any other method gets the plain
problem, and its solution is checked against them afterwards.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from covsched.errors import InputError, MethodError
from covsched.problems import OPTIMALITY_GAP, CoverageProblem, CutProblem, Groups
from covsched.settings.checks import real_number
from covsched.solvers.deadline import Deadline
from covsched.solvers.gaps import NO_GAP, Gap, gap_for
from covsched.solvers.method import Answer, Method
from covsched.solvers.running import Total
from covsched.solvers.starts import completed, read_start

from ..kinds import EXACT_KINDS
from .feasibility import FeasibilityCheck
from .formulation import Additions, Formulation
from .stages import ConstrainedSearch, Library, Stages

_SECONDS_FOR_A_METHODS_CHECK = 10.0
#: What CP-SAT, PuLP, HiGHS and Gurobi call the gaps.
_RELATIVE_GAPS = re.compile("relative_gap_limit|gapRel|mip_rel_gap|mip_?gap", re.IGNORECASE)
_ABSOLUTE_GAPS = re.compile("absolute_gap_limit|gapAbs|mip_abs_gap|mip_?gap_?abs", re.IGNORECASE)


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
        return ModelRun(self, method, options, deadline)


def _gap_among(options: dict[str, Any], exponent: int) -> Gap:
    """Return the gap that the options give to CP-SAT, to CBC or to a PuLP solver, in normalised units."""
    if solver := options.get("solver"):
        options = vars(solver) | solver.optionsDict | getattr(solver, "solver_params", {})
    gap = NO_GAP
    for name, value in options.items():
        if value and _RELATIVE_GAPS.fullmatch(name):
            # The margin keeps rounding from taking the final gap over the one asked for.
            return Gap(min(max(real_number(name, value, 0) - OPTIMALITY_GAP, 0.0), 1.0))
        if value and _ABSOLUTE_GAPS.fullmatch(name):
            gap = Gap(absolute=math.ldexp(real_number(name, value, 0), exponent))
    return gap


class ModelRun:
    """One run of a method under side constraints.

    The attributes ``method`` and ``options`` are what the caller must run on the plain problem.
    """

    def __init__(self, model: FrontEnd, method: Method, options: dict[str, Any], deadline: Deadline) -> None:
        self._checker = FeasibilityCheck(model.formulation, model.read(), deadline)
        if lack := model.why_unsuitable(method):
            raise InputError(lack)
        self._model = model
        self._sees_constraints = model.is_solved_by(method)
        self.method, self.options = method, options
        if self._sees_constraints:
            self._start = options.pop("start", None)
            self._library = model.library(method.name, options)
            self._gap = _gap_among(options, model.formulation.exponent)
            self.method, self.options = replace(method, functions={model.problem.kind: self._solve}), {}

    def _solve(self, problem: CoverageProblem | CutProblem, *, seed: int, deadline: Deadline) -> Answer:
        """Run the method's stages, and raise `MethodError` if they find no feasible solution."""
        incumbent = self._checker.incumbent
        incumbent.problem = problem  # the twin whose progress is watched
        incumbent.gap = self._gap if any(self._gap) else gap_for(problem)
        stages = self._model.stages[self.method.name]
        name = "exact" if stages is self._model.stages["exact"] else self.method.name
        search = ConstrainedSearch(self._checker, name, self._library, seed, deadline)
        if self._start is not None:
            search.suggest(completed(problem, read_start(problem, self._start)))
        search.run(stages, deadline)
        search.fall_back()
        if not incumbent.groups:
            reason = "it found no feasible solution before it stopped. That does not show that none exists"
            raise MethodError(self.method.name, reason, self._model.problem)
        return incumbent.answer()

    def total(self, groups: Groups, bound: float) -> Total:
        """Check a method's groups, and return their total and its bound in the user's units.

        Raises `MethodError` if the groups are infeasible, or cannot be checked.
        """
        checker = self._checker
        if not self._sees_constraints:
            checker.deadline = Deadline(_SECONDS_FOR_A_METHODS_CHECK)
        verdict = checker.verdict(groups)
        if not verdict.is_feasible:
            reason = (
                "its solution could not be checked against your constraints, for want of time or of precision"
            )
            if verdict.is_feasible is not None:
                reason = f"infeasible solution: it violates {checker.conflict(groups) or 'your constraints'}"
            raise MethodError(self.method.name, reason, self._model.problem)
        value = self._model.problem.arrays.score(groups)
        if checker.has_costs:
            value = math.ldexp(verdict.total, -checker.formulation.exponent)
            if not self._sees_constraints:  # a bound on the plain problem says nothing of the total
                bound = math.inf
        return Total(value, bound, checker.variables(groups), checker.has_costs)
