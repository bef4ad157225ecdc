"""What the built models of both libraries share: reading the user's edits, and refusing invalid ones."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import BuiltModel, CoverageProblem, CutProblem

from ..milp.constraints import Constraint
from .formulation import Additions, Formulation, constraint_in_words
from .keywords import keyword_additions
from .solving import FrontEnd

YOUR_OBJECTIVE = "your objective"
#: The range of the largest weight within which the objective needs no scaling.
_SAFE_WEIGHTS = (1e-2, 1e9)


class LiveModel(BuiltModel, FrontEnd):
    """A built model that is held in a library's own objects, which the user edits between solves.

    A subclass is constructed from a problem, ``clique_rows`` and, for a copy, the `additions` of
    the original. The problem's keywords enter the model as if the user had added them.
    """

    #: The objective as covsched last left it.
    _objective: object

    def __init__(self, problem: CoverageProblem | CutProblem, clique_rows: bool) -> None:
        self.problem = copy.copy(problem)
        self.problem.source_file = problem.source_file
        self._arrays = self.problem.arrays
        self.formulation = Formulation(self.problem, clique_rows)
        self._auxiliaries = range(self.formulation.n_x, len(self.formulation.milp.objective))
        self._keywords = keyword_additions(problem)._replace(columns={})
        #: The user's part, as the model was last found intact.
        self.added = self._keywords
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
        """Return the user's part, once the constraints and variables of ours have been checked for edits."""

    def read(self) -> Additions:
        self.require_intact()
        return self.added

    def require_intact(self) -> None:
        """Read the user's edits into ``added``, and raise `InputError` for an invalid one.

        An edit is invalid if the model's optimum would no longer be the best total under the user's
        constraints.
        """
        if self.problem.arrays is not self._arrays:
            raise InputError("built.problem has been changed since its model was built; build a new one")
        self._require_our_objective()
        added = self._read()
        for number in range(self.formulation.n_x):
            name, lower, upper, is_integer = added.columns[number]
            if lower < 0 or upper > 1 or not is_integer:
                raise InputError(f"{name} must stay binary, but its bounds or its category were loosened")
        for number, constraint in enumerate(added.constraints):
            self._require_no_auxiliary(constraint_in_words(constraint.name, number), constraint.terms)
        self._require_no_auxiliary(YOUR_OBJECTIVE, added.costs)
        self.added = added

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


def require_tightened(as_built: Constraint, edited: Constraint | None) -> None:
    """Raise `InputError` if the user has relaxed or removed a constraint of ours."""
    if edited is None or not edited.tightens(as_built):
        raise InputError(
            f"the constraint {as_built.name!r} has been loosened, rewritten or removed, but covsched's "
            "solutions and bounds are for the problem that has it. Add a constraint of your own, or build "
            "anew with a larger group_size, disjoint=False, other cells, weights or keywords, or "
            "clique_rows=False"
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
