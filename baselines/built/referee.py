"""What groups are worth under the user's rows and costs, and which rows are to blame where they are not."""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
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

from ..milp.highs import IMPOSSIBLE, Found
from ..milp.rows import Column, Columns, Row, Values
from .formulation import Additions, Formulation, row_in_words
from .meeting import meet
from .narrowing import narrowed, padded
from .resolution import rescaled

#: What checking an answer may take, once the time limit has passed.
_SECONDS_FOR_A_CHECK = 1.0
_SECONDS_FOR_A_CONFLICT = 5.0
_MOST_ROWS_NAMED = 12


class Verdict(NamedTuple):
    """``obeys`` is None if that stays unknown. Only groups that obey have a ``total``, and ``own`` values."""

    obeys: bool | None
    total: float = -math.inf
    own: Values = MappingProxyType({})


class Referee:
    """For one solve. Its totals and bounds are in the units of the normalised problem."""

    def __init__(self, formulation: Formulation, added: Additions, deadline: Deadline) -> None:
        self.formulation = formulation
        self.added = added
        self.problem = formulation.problem
        self.n_x = formulation.n_x
        self.columns = added.columns
        self.rows = added.rows
        self.costs, self.constant = formulation.normalised_costs(added)
        self.has_costs = bool(self.costs or self.constant)
        self.own_costs = {column: cost for column, cost in self.costs.items() if column >= self.n_x}
        self.rows_in_x = [row for row in self.rows if not row.touches_from(self.n_x)]
        self.own_rows = [row for row in self.rows if row.touches_from(self.n_x)]
        self.deadline = deadline
        self._verdicts: dict[Groups, Verdict] = {}
        self._is_unbounded = self._has_an_improving_ray()
        if self._is_unbounded:  # so all that remains to learn is whether any solution is feasible
            self.costs = self.own_costs = {}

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
        rows = [Row(name, in_units(terms), *map(_at_infinity, ends)) for name, terms, *ends in self.own_rows]
        rows.append(Row("", gains, max(map(abs, gains.values()), default=1.0), math.inf))
        return meet(directions, rows, {}, self.n_x, self._checking_time()).values is not None

    # Ranges

    @cached_property
    def total_weight(self) -> float:
        return float(np.abs(self.formulation.milp.objective).sum())

    @cached_property
    def narrow_columns(self) -> Columns:
        """The columns, with ranges for the user's own variables that keep an optimum for each x."""
        objective = None if self.added.native else self.costs
        columns = narrowed(self.columns, self.own_rows, self.n_x, objective)
        if columns is None:
            raise self.infeasibility("exact arithmetic")
        return columns

    def objective_cutoff(self, incumbent: float) -> list[Row]:
        """Return a constraint on the costs that any solution as good as the incumbent amply satisfies."""
        margin = 2 * self.total_weight + OPTIMALITY_GAP * (abs(incumbent) + abs(self.constant))
        return [Row("", self.costs, incumbent - self.constant - margin, math.inf)]

    def ranges(self, incumbent: float) -> Columns:
        """Return `narrow_columns` without the values that cost too much to match the incumbent."""
        if not self.own_costs or incumbent == -math.inf:
            return self.narrow_columns
        rows = self.objective_cutoff(incumbent) + self.own_rows
        return narrowed(self.narrow_columns, rows, self.n_x) or self.narrow_columns

    def own_columns_for_a_solver(self, incumbent: float) -> dict[int, Column]:
        """Return the `ranges` of the user's own variables, for a floating-point solver."""
        columns = padded(self.columns, self.ranges(incumbent))
        return {number: column for number, column in columns.items() if number >= self.n_x}

    @cached_property
    def bounded_x(self) -> list[int]:
        """The columns of x that the user has fixed."""
        return [number for number in range(self.n_x) if self.columns[number][1:3] != (0, 1)]

    def bounds_as_rows(self) -> list[Row]:
        """A row for each of those columns."""
        return [Row("", {number: 1.0}, *self.columns[number][1:3]) for number in self.bounded_x]

    # Answers

    def total(self, groups: Groups, to_beat: float) -> float:
        """-inf unless the groups obey. Groups that cannot be better than ``to_beat`` are not checked."""
        if not self.own_costs and self.total_in_x(groups) <= to_beat:
            return -math.inf
        return self.verdict(groups).total

    def total_in_x(self, groups: Groups, *own_terms: float) -> float:
        costs = [self.costs.get(column, 0.0) for column in self._x_of(groups)] if self.costs else []
        return math.fsum([self.problem.arrays.score(groups), self.constant, *costs, *own_terms])

    def verdict(self, groups: Groups) -> Verdict:
        if groups not in self._verdicts:
            found = self._meet(
                self._x_of(groups), range(len(self.rows)), self.own_costs, self._checking_time()
            )
            if found.values is None:
                self._verdicts[groups] = Verdict(False if found.is_impossible else None)
            elif self._is_unbounded:
                raise InputError(
                    "the model is unbounded: your objective has no maximum. Give your own variables bounds, "
                    "or constraints that limit them"
                )
            else:
                own = {column: value for column, value in found.values.items() if column >= self.n_x}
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
        for number, (name, lower, upper, is_integer) in self.columns.items():
            if number >= self.n_x and name:
                value = own.get(number, min(max(0.0, lower), upper))
                counts[name] += 1
                while name in found:
                    name = f"{name} ({counts[name] or 2})"
                found[name] = round(value) if is_integer else float(value)
        return found

    def nearest(self, groups: Groups, deadline: Deadline) -> Groups | None:
        """Groups that obey and differ from these in the fewest places, by a model of x and the rows."""
        x = self._x_of(groups)
        agreement = {column: 1.0 if column in x else -1.0 for column in range(self.n_x)}
        found = self._meet(None, range(len(self.rows)), agreement, deadline)
        if found.is_impossible:
            raise self.infeasibility("a model of the rows alone")
        if found.values is None:
            return None
        return self.groups_at(np.array([found.values[column] for column in agreement]))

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

    def _meet(self, ones: Values | None, kept: Sequence[int], objective: Values, deadline: Deadline) -> Found:
        """Values for the ``kept`` rows, with x as given or, for None, with any x that the problem allows."""
        rows = [self.rows[number] for number in kept]
        columns = self.columns
        if ones is not None:
            x = defaultdict[int, float](float, ones)
            in_x = (row for row in rows if not row.touches_from(self.n_x))
            if self._broken_bound(x) or not all(row.is_met(x) for row in in_x):
                return IMPOSSIBLE
            rows = [row for row in rows if row.touches_from(self.n_x)]
            fixed = {n: columns[n].fixed_at(x[n]) for row in rows for n in row.terms if n < self.n_x}
            columns = {**columns, **fixed} if fixed else columns
        if self.added.native:
            from .integer_copies import maximise_natively  # only now, since it needs OR-Tools

            return maximise_natively(self.formulation, self.added, ones, kept, objective, deadline)
        ours = self.formulation.rows_in_x if ones is None else []
        return meet(columns, rows + ours, objective, self.n_x, deadline)

    def _broken_bound(self, x: Values) -> str | None:
        broken = (n for n in self.bounded_x if x.get(n, 0.0) != self.columns[n].lower)
        return next((f"a bound of {self.columns[number].name}" for number in broken), None)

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

    def take(self, best: Incumbent, values: Floats | None, bound: float, solver: str) -> Groups | None:
        """Offer a solver's solution of the whole model, take its bound, and return the groups."""
        groups = self.groups_at(values)
        if groups:
            best.offer(groups)
        self.tighten(best, bound, f"compact MILP with your rows on {solver}")
        return groups

    def tighten(self, best: Incumbent, bound: float, model: str) -> None:
        """Take a solver's bound, which is -inf if no answer obeys the rows."""
        if bound == -math.inf == best.value:
            raise self.infeasibility(f"the {model}")
        is_beaten = bound < best.value - OPTIMALITY_GAP * abs(best.value)  # by an answer that was checked
        if not is_beaten:
            best.tighten(bound, model)

    # Blame

    def broken_row(self, groups: Groups) -> str:
        """In words, the first row that groups which do not obey break."""
        x = self._x_of(groups)
        deadline = self._checking_time()
        if bound := self._broken_bound(x):
            return bound
        count = _fewest_that_fail(len(self.rows), lambda count: self._meet(x, range(count), {}, deadline))
        return self._text_of(count - 1) if count else "a variable's domain, or an assumption"

    def infeasibility(self, witness: str) -> InfeasibleError:
        message = f"no answer obeys all of the model's rows, as {witness} has shown"
        if conflict := self._conflict():
            names = ", ".join(map(self._text_of, sorted(conflict)))
            message += f". Within the problem's own limits and the variables' bounds, nothing meets {names}"
        return InfeasibleError(message + (" together" if len(conflict) > 1 else ""))

    def _conflict(self) -> list[int]:
        """Rows that cannot hold together, found from the last to the first. Empty if that takes too long."""
        deadline = Deadline(min(self._checking_time().remaining, _SECONDS_FOR_A_CONFLICT))
        needed: list[int] = []
        n_candidates = len(self.rows)
        while n_candidates and len(needed) < _MOST_ROWS_NAMED and not deadline.passed:
            n_candidates = _fewest_that_fail(
                n_candidates, lambda count: self._meet(None, [*needed, *range(count)], {}, deadline)
            )
            if n_candidates:
                n_candidates -= 1
                needed.append(n_candidates)
        return needed if needed and self._meet(None, needed, {}, deadline).is_impossible else []

    def _text_of(self, number: int) -> str:
        return row_in_words(self.rows[number].name, number)


def _at_infinity(limit: float) -> float:
    """Return what a limit on a point becomes for a direction."""
    return limit if math.isinf(limit) else 0.0


def _fewest_that_fail(count: int, meet_the_first: Callable[[int], Found]) -> int:
    """By bisection, how many of the first rows are needed to make it impossible. All ``count`` do."""
    return bisect.bisect_left(range(count), True, key=lambda first: meet_the_first(first).is_impossible)
