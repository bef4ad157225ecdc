"""What the built models of both libraries share: reading the user's edits, and refusing invalid ones."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import BuiltModel, CoverageProblem, CutProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Method

from ..kinds import EXACT_KINDS
from ..milp.constraints import Constraint
from .feasibility import FeasibilityCheck
from .formulation import Additions, Formulation, constraint_in_words
from .solving import ModelRun
from .stages import Library

YOUR_OBJECTIVE = "your objective"
NO_CONSTRAINT = Constraint("", {}, -math.inf, math.inf)
#: The range of the largest weight within which the objective needs no scaling.
_SAFE_WEIGHTS = (1e-2, 1e9)


class LiveModel(BuiltModel, ABC):
    """A built model that is held in a library's own objects, which the user edits between solves.

    It implements the protocol through which `covsched.solvers.running` solves a problem with side
    constraints. A subclass is constructed from a problem, ``clique_rows`` and, for a copy, the `additions` of
    the original.
    """

    #: The name of the exact method that is this library's solver alone.
    plain_method: str
    #: The objective as covsched last left it.
    _objective: object

    def __init__(self, problem: CoverageProblem | CutProblem, clique_rows: bool) -> None:
        self.problem = copy.copy(problem)
        self.problem.source_file = problem.source_file
        self._arrays = self.problem.arrays
        self.formulation = Formulation(self.problem, clique_rows)
        self._auxiliaries = range(self.formulation.n_x, len(self.formulation.milp.objective))
        #: The user's part, as the model was last found intact.
        self.added = Additions({}, [], {}, 0.0)
        largest = float(np.abs(self.formulation.weights).max(initial=0)) or 1.0
        self.objective_scale = 1.0
        if not _SAFE_WEIGHTS[0] <= largest <= _SAFE_WEIGHTS[1]:
            self.objective_scale = float(f"1e{min(6 - math.ceil(math.log10(largest)), 300)}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as the problem and the user's additions, since neither library's model survives a pickle."""
        self.require_intact()
        return type(self), (self.problem, self.formulation.has_clique_rows, self.additions())

    @abstractmethod
    def _objective_now(self) -> object:
        """Return a snapshot of the library's objective, which can be compared to detect a change."""

    @abstractmethod
    def _read(self) -> Additions:
        """Return the user's part unchecked, with the auxiliary variables among its columns.

        Every built-in constraint that has changed is listed as tightened. One that is gone is
        `NO_CONSTRAINT`.
        """

    @abstractmethod
    def library(self, options: Mapping[str, Any]) -> Library:
        """Return the library's search under the user's options, or raise `InputError` for a bad one."""

    # Reading

    def require_intact(self) -> None:
        """Read the user's edits into ``added``, and raise `InputError` for an invalid one.

        An edit is invalid if the model's optimum would no longer be the best total under the user's
        constraints.
        """
        if self.problem.arrays is not self._arrays:
            raise InputError("built.problem has been changed since its model was built; build a new one")
        self._require_our_objective()
        added = self._read()
        columns = dict(added.columns)
        for number in range(self.formulation.n_x):
            name, lower, upper, is_integer = columns[number]
            if lower < 0 or upper > 1 or not is_integer:
                raise InputError(f"{name} must stay binary, but its bounds or its category were loosened")
        self._require_no_auxiliary("a bound", [n for n in self._auxiliaries if columns.pop(n)[1:3] != (0, 1)])
        for number, constraint in zip(reversed(added.tightened), reversed(added.constraints), strict=False):
            as_built = self.formulation.constraints[number]
            if not constraint.tightens(as_built):
                raise relaxed_constraint_error(as_built.name)
        for number, constraint in enumerate(added.constraints):
            self._require_no_auxiliary(constraint_in_words(constraint.name, number), constraint.terms)
        self._require_no_auxiliary(YOUR_OBJECTIVE, added.costs)
        self.added = added._replace(columns=columns)

    def _require_our_objective(self) -> None:
        """Raise `InputError` if the objective was changed other than by `add_objective`."""
        if self._objective_now() != self._objective:
            raise InputError(
                "the model's objective has been changed, but covsched scores and bounds only what it knows "
                "of. Add your terms with built.add_objective, or solve built.model with its library"
            )

    def _require_no_auxiliary(self, what: str, columns: Iterable[int]) -> None:
        """Raise `InputError` if one of the columns is auxiliary. ``what`` names where they are used."""
        for column in columns:
            if column in self._auxiliaries:
                raise InputError(
                    f"{what} touches {self.formulation.columns[column].name}, but only x is promised. The "
                    "other variables are bounded from one side, so their values need not match x. Write the "
                    "constraint in x, and in variables of your own"
                )

    # Solving

    def is_solved_by(self, method: Method) -> bool:
        """Return whether the method solves with the user's constraints, rather than being checked later."""
        return method.built_in and method.name in ("auto", "exact", "local-search", self.plain_method)

    def why_unsuitable(self, method: Method) -> str | None:
        """Return why the method cannot be used on this model, or None if it can."""
        is_exact = method.built_in and method.name in EXACT_KINDS[self.problem.kind].methods
        if is_exact and not self.is_solved_by(method):
            return (
                f"{method.name!r} cannot see this model's constraints; use 'exact' or {self.plain_method!r}"
            )
        return None

    def run_of(self, method: Method, options: dict[str, Any], deadline: Deadline) -> ModelRun:
        """Check the model, and prepare one run of the method on it."""
        self.require_intact()
        if lack := self.why_unsuitable(method):
            raise InputError(lack)
        library = None
        if self.is_solved_by(method):
            library = self.library({name: value for name, value in options.items() if name != "start"})
        checker = FeasibilityCheck(self.formulation, self.added, deadline)
        return ModelRun(self.problem, checker, library, method, options)


def relaxed_constraint_error(name: str) -> InputError:
    """Return the error for a built-in constraint that the user has relaxed or removed."""
    return InputError(
        f"the constraint {name!r} has been loosened, rewritten or removed, but covsched's solutions and "
        "bounds are for the problem that has it. Add a constraint of your own, or build anew with a larger "
        "group_size, disjoint=False, other cells, other weights or clique_rows=False"
    )


def of_another_build(what: str, variable: str) -> InputError:
    """Return the error for a variable that belongs to another built model."""
    return InputError(
        f"{what} uses {variable} of another build_model call, which means nothing in this model. Write it "
        "in this model's own x"
    )


def require_finite(what: str, numbers: Iterable[float]) -> None:
    """Raise `InputError` if a number is infinite or NaN. ``what`` names where the numbers are used."""
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{what} has a number that is not finite")


def not_linear(expression: object) -> InputError:
    """Return the error for an argument of `add_objective` that is not a linear expression."""
    return InputError(
        f"add_objective takes one linear expression of this model's library, not a "
        f"{type(expression).__name__}. Add up an array of terms first"
    )
