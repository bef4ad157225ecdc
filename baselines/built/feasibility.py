"""What groups are worth under the user's rows and costs, and which rows are to blame where they are not."""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Container
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP, Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.value_steps import find_steps, floored, steps_of

from ..milp.constraints import Column, Columns, Constraint, Values, touched_by
from ..milp.highs import IMPOSSIBLE, Found
from .bound_tightening import narrowed, padded
from .completion import meet
from .formulation import Additions, Formulation, row_in_words
from .resolution import rescaled

#: What checking an answer may take, once the time limit has passed.
_SECONDS_FOR_A_CHECK = 1.0
_SECONDS_FOR_A_CONFLICT = 5.0
_MOST_ROWS_NAMED = 12


class Verdict(NamedTuple):
    """``obeys`` is None if that stays unknown. Only feasible groups have a ``total`` and ``own`` values."""

    obeys: bool | None
    total: float = -math.inf
    own: Values = MappingProxyType({})


class FeasibilityCheck:
    """For one solve, whose incumbent it keeps. Totals and bounds are in the normalised problem's units.

    Its ``rows`` are the user's, and then one for each x that the user has fixed by its bounds.
    """

    def __init__(self, formulation: Formulation, added: Additions, deadline: Deadline) -> None:
        self.formulation = formulation
        self.native = added.native
        self.problem = formulation.problem
        self.n_x = formulation.n_x
        self.columns = added.columns
        self.rows = added.rows + [
            Constraint(f"bounds of {name}", {number: 1.0}, lower, upper)
            for number, (name, lower, upper, _) in self.columns.items()
            if number < self.n_x and lower == upper
        ]
        self.costs, self.constant = formulation.normalised_costs(added)
        self.has_costs = bool(self.costs or self.constant)
        self.own_costs = {column: cost for column, cost in self.costs.items() if column >= self.n_x}
        self.rows_in_x, self.own_rows = self._split(self.rows)
        self.total_weight = float(np.abs(formulation.milp.objective).sum())
        self.deadline = deadline
        self.incumbent = Incumbent(self.problem, None, self)
        self._verdicts: dict[Groups, Verdict] = {}
        self._is_unbounded = self._has_an_improving_ray()
        if self._is_unbounded:  # so all that remains to learn is whether any solution is feasible
            self.costs = self.own_costs = {}

    def _split(self, rows: list[Constraint]) -> tuple[list[Constraint], list[Constraint]]:
        """Return the constraints in x alone, and the others."""
        in_x = [row for row in rows if not row.touches_from(self.n_x)]
        return in_x, [row for row in rows if row.touches_from(self.n_x)]

    def _has_an_improving_ray(self) -> bool:
        """Return whether the user's variables can gain without end, from any feasible solution."""
        if all(self.columns[column].reach < math.inf for column in self.own_costs):
            return False
        directions = {
            number: Column(name, _at_infinity(lower), _at_infinity(upper), is_integer=False)
            for number, (name, lower, upper, _) in self.narrow_columns.items()
        }
        in_units = rescaled(self.narrow_columns, self.own_rows).in_units
        gains = in_units(
            {column: cost for column, cost in self.own_costs.items() if directions[column].reach}
        )
        rows = [
            Constraint(name, in_units(terms), *map(_at_infinity, ends))
            for name, terms, *ends in self.own_rows
        ]
        rows.append(Constraint("", gains, max(map(abs, gains.values()), default=1.0), math.inf))
        return meet(directions, rows, {}, self.n_x, self._checking_time()).values is not None

    # Ranges

    @cached_property
    def narrow_columns(self) -> Columns:
        """The columns, with ranges for the user's own variables that keep an optimum for each x."""
        objective = None if self.native else self.costs
        columns = narrowed(self.columns, self.own_rows, self.n_x, objective)
        if columns is None:
            raise self.infeasibility("exact arithmetic")
        return columns

    def objective_cutoff(self) -> Constraint:
        """Return a constraint on the costs that any solution as good as the incumbent amply satisfies."""
        margin = 2 * self.total_weight + OPTIMALITY_GAP * (abs(self.incumbent.value) + abs(self.constant))
        return Constraint("", self.costs, self.incumbent.value - self.constant - margin, math.inf)

    def ranges(self) -> Columns:
        """Return `narrow_columns` without the values that cost too much to match the incumbent."""
        columns = self.narrow_columns
        if not self.own_costs or not self.incumbent.groups:
            return columns
        return narrowed(columns, [self.objective_cutoff(), *self.own_rows], self.n_x) or columns

    def ranges_for_floats(self) -> dict[int, Column]:
        """Return the `ranges` for a floating-point solver."""
        return padded(self.columns, self.ranges())

    def without_x(self, columns: Columns) -> Columns:
        return {number: column for number, column in columns.items() if number >= self.n_x}

    # Answers

    def total(self, groups: Groups, to_beat: float) -> float:
        """-inf unless the groups obey. Groups that cannot be better than ``to_beat`` are not checked."""
        if not self.own_costs and self.total_in_x(groups) <= to_beat:
            return -math.inf
        return self.verdict(groups).total

    def total_in_x(self, groups: Groups, *own_terms: float) -> float:
        costs = [self.costs.get(column, 0.0) for column in self._x_of(groups)]
        return math.fsum([self.problem.arrays.score(groups), self.constant, *costs, *own_terms])

    def verdict(self, groups: Groups) -> Verdict:
        if groups not in self._verdicts:
            found = self._meet(groups, self.own_costs, self._checking_time())
            if found.values is None:
                self._verdicts[groups] = Verdict(False if found.is_impossible else None)
            elif self._is_unbounded:
                raise InputError(
                    "the model is unbounded: your objective has no maximum. Give your own variables bounds, "
                    "or constraints that limit them"
                )
            else:
                own = found.values
                gain = sum(Fraction(cost) * Fraction(own[column]) for column, cost in self.own_costs.items())
                self._verdicts[groups] = Verdict(True, self.total_in_x(groups, float(gain)), own)
        return self._verdicts[groups]

    def variables(self, groups: Groups) -> dict[str, float]:
        """Return the user's own variables by name, for feasible groups. A repeated name gets a number.

        A variable that no row touches is as near 0 as it may be.
        """
        own = self.verdict(groups).own
        found: dict[str, float] = {}
        counts = Counter[str]()
        for number, (name, lower, upper, is_integer) in self.without_x(self.columns).items():
            if name:
                value = own.get(number, min(max(0.0, lower), upper))
                counts[name] += 1
                while name in found:
                    name = f"{name} ({counts[name] or 2})"
                found[name] = round(value) if is_integer else float(value)
        return found

    def offer_nearest(self, groups: Groups, deadline: Deadline) -> None:
        """Offer the feasible groups that differ from these in the fewest places."""
        agreement = dict.fromkeys(range(self.n_x), -1.0) | self._x_of(groups)
        values, bound = self._meet(None, agreement, deadline)
        x = None if values is None else np.array([values[column] for column in agreement])
        self.take(x, bound, "model of your rows alone")

    def groups_at(self, values: Floats | None) -> Groups | None:
        """Return None for no values, or for a point of the LP, which a stopped solver may hand over."""
        try:
            return None if values is None else self.problem.check(self.formulation.compact.decode(values))
        except InfeasibleError:
            return None

    def _x_of(self, groups: Groups) -> dict[int, float]:
        """Its columns that are 1."""
        return {member * len(groups) + number: 1.0 for number, group in enumerate(groups) for member in group}

    def _checking_time(self) -> Deadline:
        return Deadline(self.deadline.remaining + _SECONDS_FOR_A_CHECK)

    def _meet(
        self, groups: Groups | None, objective: Values, deadline: Deadline, dropped: Container[int] = ()
    ) -> Found:
        """Return values that satisfy all rows but the ``dropped``. Without groups, x is free too."""
        in_x, own = self._split([row for number, row in enumerate(self.rows) if number not in dropped])
        fixed = {}
        if groups is not None:
            x = defaultdict(float, self._x_of(groups))
            if not all(row.is_met(x) for row in in_x):
                return IMPOSSIBLE
            in_use = self.columns if self.native else touched_by(own)
            fixed = {column: x[column] for column in in_use if column < self.n_x}
        columns = self.columns | {n: self.columns[n].fixed_at(value) for n, value in fixed.items()}
        if not self.native:
            rows = own + in_x + self.formulation.rows_in_x if groups is None else own
            return meet(columns, rows, objective, self.n_x, deadline)

        from .integer_copies import maximise_natively  # only now, since it needs OR-Tools

        # A helper that the objective drives up may be 0 under any x. That of a negative edge may not.
        fixed |= dict.fromkeys(np.flatnonzero(self.formulation.milp.objective > 0).tolist(), 0.0)
        if (narrow := narrowed(columns, own, self.n_x)) is None:
            return IMPOSSIBLE
        return maximise_natively(self.native, narrow, fixed, dropped, objective, deadline)

    # Bounds

    @cached_property
    def step(self) -> float:
        """Of which every total is a whole multiple, or 0."""
        if not self.has_costs:
            return steps_of(self.problem).step
        if not all(self.columns[column].is_integer for column in self.costs):
            return 0.0
        numbers = np.abs([*self.problem.arrays.rows.weights, *self.costs.values(), self.constant])
        steps = find_steps(numbers[numbers > 0])
        return steps.step if steps.exact else 0.0

    def floored(self, bound: float) -> float:
        if not self.has_costs:
            return floored(self.problem, bound)
        return math.floor(bound / self.step) * self.step if self.step and math.isfinite(bound) else bound

    def most_added(self) -> list[float]:
        """Terms whose sum the user's part of the objective cannot exceed."""
        worth = self.formulation.costs_of_x(self.costs)
        least = -math.inf if self.problem.kind == "cut" else 0.0  # where a member may stay out
        of_members = (
            worth.max(axis=1, initial=least) if self.formulation.is_disjoint else worth.clip(0).ravel()
        )
        of_own = [
            math.nextafter(max(cost * bound for bound in self.narrow_columns[column][1:3]), math.inf)
            for column, cost in self.own_costs.items()
        ]
        return [self.constant, *of_members.tolist(), *of_own]

    def take(self, values: Floats | None, bound: float, model: str) -> Groups | None:
        """Offer a solver's solution, take its bound (-inf for "infeasible"), and return the groups."""
        incumbent = self.incumbent
        if groups := self.groups_at(values):
            incumbent.offer(groups)
        if bound == -math.inf == incumbent.value:
            raise self.infeasibility(f"the {model}")
        # A bound below the value of a checked solution is wrong, and is ignored.
        if not bound < incumbent.value - OPTIMALITY_GAP * abs(incumbent.value):
            incumbent.tighten(bound, model)
        return groups

    # Blame

    def infeasibility(self, witness: str) -> InfeasibleError:
        message = f"no answer obeys all of the model's rows, as {witness} has shown"
        if conflict := self.conflict(None):
            message += (
                f". Within the problem's own limits and the variables' bounds, nothing meets {conflict}"
            )
        return InfeasibleError(message)

    def conflict(self, groups: Groups | None) -> str:
        """Name rows that these groups, or any groups, cannot satisfy together. Empty if none are found soon.

        Each bisection finds the last row that is needed, among those before the one that it found last.
        """
        deadline = Deadline(min(self._checking_time().remaining, _SECONDS_FOR_A_CONFLICT))
        needed: list[int] = []

        def is_infeasible(n_first: int) -> bool:
            dropped = set(range(n_first, len(self.rows))).difference(needed)
            return self._meet(groups, {}, deadline, dropped).is_impossible

        candidates = range(len(self.rows))
        while not is_infeasible(0):
            if not candidates or len(needed) == _MOST_ROWS_NAMED or deadline.passed:
                return ""
            candidates = range(bisect.bisect_left(candidates, True, lo=1, key=is_infeasible) - 1)
            needed.insert(0, len(candidates))
        names = ", ".join(row_in_words(self.rows[number].name, number) for number in needed)
        return f"{names} together" if len(needed) > 1 else names


def _at_infinity(limit: float) -> float:
    """Return what a limit on a point becomes for a direction."""
    return limit if math.isinf(limit) else 0.0
