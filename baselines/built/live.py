"""What the live models of both libraries share: reading one into the neutral form, and refusing bad edits."""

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
from .formulation import Additions, Formulation, row_in_words
from .solving import ModelRun
from .stages import Library

YOUR_OBJECTIVE = "your objective"
NO_CONSTRAINT = Constraint("", {}, -math.inf, math.inf)
_SAFE_WEIGHTS = (1e-2, 1e9)


class LiveModel(BuiltModel, ABC):
    """A library's model, as `run_method` knows it; see `Constrained` there.

    A library's class is made from a problem, ``clique_rows`` and, for a copy, the `additions` of another.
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
        self._helpers = range(self.formulation.n_x, len(self.formulation.milp.objective))
        #: The user's part, as the model was last found intact.
        self.added = Additions({}, [], {}, 0.0)
        largest = float(np.abs(self.formulation.weights).max(initial=0)) or 1.0
        self.objective_scale = 1.0
        if not _SAFE_WEIGHTS[0] <= largest <= _SAFE_WEIGHTS[1]:
            self.objective_scale = float(f"1e{min(6 - math.ceil(math.log10(largest)), 300)}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Neither library's model survives a pickle, so a copy is built anew and gets the user's part."""
        self.require_intact()
        return type(self), (self.problem, self.formulation.has_clique_rows, self.additions())

    @abstractmethod
    def _objective_now(self) -> object:
        """Return the library's objective in a form that can be compared."""

    @abstractmethod
    def _read(self) -> Additions:
        """Return the user's part unchecked, with the helpers among its columns.

        Each constraint of ours that has changed counts as tightened. One that is gone is `NO_CONSTRAINT`.
        """

    @abstractmethod
    def library(self, options: Mapping[str, Any]) -> Library:
        """Return the library's solver under these options, or refuse them."""

    # Reading

    def require_intact(self) -> None:
        """Refuse whatever would make the model's optimum differ from the best value that obeys its rows."""
        if self.problem.arrays is not self._arrays:
            raise InputError("built.problem has been changed since its model was built; build a new one")
        self._require_our_objective()
        added = self._read()
        columns = dict(added.columns)
        for number in range(self.formulation.n_x):
            name, lower, upper, is_integer = columns[number]
            if lower < 0 or upper > 1 or not is_integer:
                raise InputError(f"{name} must stay binary, but its bounds or its category were loosened")
        self._require_no_helper("a bound", [n for n in self._helpers if columns.pop(n)[1:3] != (0, 1)])
        for number, row in zip(reversed(added.tightened), reversed(added.rows), strict=False):
            as_built = self.formulation.rows[number]
            if not row.tightens(as_built):
                raise loosened_row(as_built.name)
        for number, row in enumerate(added.rows):
            self._require_no_helper(row_in_words(row.name, number), row.terms)
        self._require_no_helper(YOUR_OBJECTIVE, added.costs)
        self.added = added._replace(columns=columns)

    def _require_our_objective(self) -> None:
        if self._objective_now() != self._objective:
            raise InputError(
                "the model's objective has been changed, but covsched scores and bounds only what it knows "
                "of. Add your terms with built.add_objective, or solve built.model with its library"
            )

    def _require_no_helper(self, what: str, columns: Iterable[int]) -> None:
        for column in columns:
            if column in self._helpers:
                raise InputError(
                    f"{what} touches {self.formulation.columns[column].name}, but only x is promised. The "
                    "other variables are bounded from one side, so their values need not match x. Write the "
                    "row in x, and in variables of your own"
                )

    # Solving

    def is_solved_by(self, method: Method) -> bool:
        return method.built_in and method.name in ("auto", "exact", "local-search", self.plain_method)

    def lack(self, method: Method) -> str | None:
        is_exact = method.built_in and method.name in EXACT_KINDS[self.problem.kind].methods
        if is_exact and not self.is_solved_by(method):
            return f"{method.name!r} cannot see this model's rows; use 'exact' or {self.plain_method!r}"
        return None

    def run_of(self, method: Method, options: dict[str, Any], deadline: Deadline) -> ModelRun:
        self.require_intact()
        if lack := self.lack(method):
            raise InputError(lack)
        library = None
        if self.is_solved_by(method):
            library = self.library({name: value for name, value in options.items() if name != "start"})
        referee = FeasibilityCheck(self.formulation, self.added, deadline)
        return ModelRun(self.problem, referee, library, method, options)


def loosened_row(name: str) -> InputError:
    return InputError(
        f"the row {name!r} has been loosened, rewritten or removed, but covsched's answers and bounds are "
        "for the problem that has it. Add a row of your own, or build anew with a larger group_size, "
        "disjoint=False, other cells, other weights or clique_rows=False"
    )


def of_another_build(what: str, variable: str) -> InputError:
    return InputError(
        f"{what} uses {variable} of another build_model call, which means nothing in this model. Write it "
        "in this model's own x"
    )


def require_finite(what: str, numbers: Iterable[float]) -> None:
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{what} has a number that is not finite")


def not_linear(expression: object) -> InputError:
    return InputError(
        f"add_objective takes one linear expression of this model's library, not a "
        f"{type(expression).__name__}. Add up an array of terms first"
    )
