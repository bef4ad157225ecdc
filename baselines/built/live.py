"""What the live models of both libraries share, and what solving one needs of each."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Bools, Floats
from covsched.problems import BuiltModel, CoverageProblem, CutProblem, Groups
from covsched.problems.groups import listed_mask
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from ..kinds import EXACT_KINDS
from ..milp.model import Milp, chosen_members
from .highs_copies import Found
from .rows import Additions, Columns, Row, Values

OTHER_OBJECTIVE = (
    "the model's objective has been changed, but covsched scores and bounds only what it knows of. Add your "
    "terms with built.add_objective, or solve built.model with its library"
)
_SAFE_WEIGHTS = (1e-2, 1e9)
#: What does the job of loosening each family of our rows.
_INSTEAD = {
    "seats_": "For more seats, give the problem a larger group_size",
    "one_group_": "To let users join several groups, give the problem disjoint=False",
    "cell_apart_": "To let cell-mates share a pilot, give the problem other cells",
    "one_pilot_": "To leave a node out, take it out of the problem's weights",
    "clique_": "For a model without such rows, build it with clique_rows=False",
}


class LiveModel(BuiltModel, ABC):
    """The first columns are x. The others, y or cut, are the helpers, which only the objective drives up."""

    #: The name of the exact method that is this library's solver alone.
    plain_method: str
    #: The nominal seconds that handing one non-zero to that solver takes.
    seconds_a_nonzero: float
    #: The user's part, as the model was last found intact.
    added: Additions

    def __init__(self, problem: CoverageProblem | CutProblem, clique_rows: bool) -> None:
        compact_model = EXACT_KINDS[problem.kind].compact_model
        assert compact_model is not None
        self._compact = compact_model(problem.normalised()[0], clique_rows)
        self.problem = copy.copy(problem)
        self.problem.source_file = problem.source_file
        self._arrays = self.problem.arrays
        self.milp = self._compact.milp
        self._has_clique_rows = clique_rows
        self._exponent = problem.normalised()[1]
        self._shape = (problem.n_members, problem.n_groups)
        self._n_x = math.prod(self._shape)
        self.objective_scale = self._safe_scale()

    @property
    def weights(self) -> Floats:
        """Each column's, in the user's units."""
        return np.ldexp(self.milp.objective, -self._exponent)

    def _safe_scale(self) -> float:
        """1, or the power of ten that takes the largest weight to where solvers' tolerances do no harm."""
        largest = float(np.abs(self.weights).max(initial=0)) or 1.0
        if _SAFE_WEIGHTS[0] <= largest <= _SAFE_WEIGHTS[1]:
            return 1.0
        return float(f"1e{min(6 - math.ceil(math.log10(largest)), 300)}")

    def require_intact(self) -> None:
        """Refuse whatever would make the model's optimum differ from the best value that obeys its rows."""
        if self.problem.arrays is not self._arrays:
            raise InputError("built.problem has been changed since its model was built; build a new one")
        self._require_unspoilt()

    def __reduce__(self) -> tuple[Any, ...]:
        """Neither library's model survives a pickle, so a copy is built anew and gets the user's part."""
        self.require_intact()
        return _rebuilt, (type(self), self.problem, self._has_clique_rows, self.additions())

    @property
    def seconds_for_a_copy(self) -> float:
        return float(self.milp.matrix.nnz * self.seconds_a_nonzero)

    @cached_property
    def rows_in_x(self) -> list[Row]:
        """Ours that touch no helper."""
        milp = self.milp
        matrix = milp.matrix.tocsr()
        rows = []
        for number in np.flatnonzero(np.diff(matrix[:, self._n_x :].indptr) == 0).tolist():
            span = slice(matrix.indptr[number], matrix.indptr[number + 1])
            terms = dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
            rows.append(Row("", terms, float(milp.row_lower[number]), float(milp.row_upper[number])))
        return rows

    def normalised_costs(self) -> tuple[Values, float]:
        """What the user has added to the objective, and its constant, in the units of ``milp``."""
        costs = {
            column: math.ldexp(cost, self._exponent) for column, cost in self.added.costs.items() if cost
        }
        return costs, math.ldexp(self.added.constant, self._exponent)

    def costs_of_x(self, costs: Values) -> Floats:
        """Shape (member, group)."""
        worth = np.zeros(self._n_x)
        in_x = [column for column in costs if column < self._n_x]
        worth[in_x] = [costs[column] for column in in_x]
        return worth.reshape(self._shape)

    def with_costs(self, columns: Columns, costs: Values) -> tuple[Milp, float]:
        """``milp`` with those costs in its objective, and the most that their terms' sizes can add up to.

        Only its objective and each column's ``upper``, which is its reach, know of the user's own columns.
        """
        if not costs:
            return self.milp, 0.0
        n_own = max(max(columns) + 1 - len(self.milp.objective), 0)
        objective = np.pad(self.milp.objective, (0, n_own))
        objective[list(costs)] = list(costs.values())
        reach = np.pad(self.milp.upper, (0, n_own))
        own = [column for column in costs if column >= self._n_x]
        reach[own] = [columns[column].reach for column in own]
        sizes = np.abs(self.costs_of_x(costs))
        of_x = sizes.max(axis=1).sum() if getattr(self.problem, "disjoint", True) else sizes.sum()
        return replace(self.milp, objective=objective, upper=reach), float(
            of_x + np.abs(objective[own]) @ reach[own]
        )

    def _mask_of(self, groups: Groups) -> Bools:
        """x, flattened."""
        n_members, n_groups = self._shape
        return listed_mask(groups, n_groups, n_members, "member").T.ravel()

    def groups_at(self, values: Floats) -> Groups:
        return chosen_members(values, *self._shape)

    @abstractmethod
    def _require_unspoilt(self) -> None:
        """Refuse another objective, a row on a helper, and any loosening of our own rows."""

    def meet_in_the_library(
        self, ones: Values | None, kept: Sequence[int], objective: Values, deadline: Deadline
    ) -> Found:
        """As `meet`, for a model with more than linear rows. ``ones`` fixes x; ``kept`` numbers rows."""
        raise NotImplementedError

    @abstractmethod
    def check_options(self, options: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def search(
        self,
        referee: Any,
        best: Incumbent,
        hint: Groups | None,
        seed: int,
        deadline: Deadline,
        options: Mapping[str, Any],
        fixed: Values,
    ) -> bool:
        """Solve a copy in the library, and return whether only a lack of precision can have left a gap.

        The ``hint`` may be infeasible. With any x ``fixed``, no bound counts.
        """

    @abstractmethod
    def for_export(self, scale: float) -> Any:
        """A ``pulp.LpProblem`` whose objective is the value times ``scale``."""

    @abstractmethod
    def restore(self, additions: Any) -> None:
        """Repeat in a fresh model what `additions` gave for another."""


def _rebuilt(
    library: type[LiveModel], problem: CoverageProblem | CutProblem, clique_rows: bool, additions: Any
) -> LiveModel:
    built = library(problem, clique_rows)
    built.restore(additions)
    return built


def loosened_row(name: str) -> InputError:
    usual = "It defines the objective; to change that, change the weights"
    advice = next((text for family, text in _INSTEAD.items() if name.startswith(family)), usual)
    return InputError(
        f"the row {name!r} has been loosened or removed, but covsched's answers and bounds are for the "
        f"problem that has it. {advice}"
    )


def touching_a_helper(row: str, helper: str) -> InputError:
    return InputError(
        f"{row} touches {helper}, but only x is promised. The other variables are bounded from one side, so "
        "their values need not match x. Write the row in x, and in variables of your own"
    )


def not_linear(expression: object) -> InputError:
    return InputError(
        f"add_objective takes one linear expression of this model's library, not a "
        f"{type(expression).__name__}. Add up an array of terms first"
    )
