"""Check groups against the user's constraints, compute their total, and explain infeasibility.

No solver is trusted on feasibility. Given groups fix x, the constraints in x alone are evaluated directly,
and the user's own variables get their best values from a small subproblem (see `completion`).
"""

import bisect
import math
from collections import Counter
from collections.abc import Callable, Container
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP, Groups
from covsched.problems.groups import flatten
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened
from covsched.solvers.value_steps import exact_step, floored, steps_of

from ..milp.constraints import Column, Columns, Constraint, Values, as_matrix, touched_by
from ..milp.highs import INFEASIBLE, Found
from ..milp.model import chosen_members
from .bound_tightening import padded, tightened_bounds
from .completion import find_feasible
from .formulation import Additions, Formulation, constraint_in_words
from .presolve import presolve
from .resolution import rescaled

#: The time that checking a solution may take beyond the time limit.
_SECONDS_FOR_A_CHECK = 1.0
_SECONDS_FOR_A_CONFLICT = 5.0
_MAX_CONSTRAINTS_NAMED = 12


class Verdict(NamedTuple):
    """The result of checking one solution.

    Attributes:
        is_feasible: None if that could not be decided.
        total: the value plus the user's costs, or -inf unless the solution is feasible.
        own: the values of the user's own variables, by column.
    """

    is_feasible: bool | None
    total: float = -math.inf
    own: Values = MappingProxyType({})


class FeasibilityCheck:
    """The feasibility check of one solve under side constraints. It also holds the incumbent.

    Totals and bounds are in the normalised problem's units.

    Attributes:
        stated: all of the user's constraints, and then one for each x that is fixed by its bounds.
        constraints_in_x, own_constraints: those in x alone, and those that contain an own variable.
        allowed, required, constraints: the same after `presolve`. The searches of our own use this form.
        costs, constant: the user's part of the objective. ``own_costs`` has the costs of own variables, and
            ``gains`` has those of x, with shape (member, group).
    """

    def __init__(self, formulation: Formulation, added: Additions, deadline: Deadline) -> None:
        self.formulation = formulation
        self.native = added.native
        self._words = added.words
        self.problem = formulation.problem
        self.n_x = formulation.n_x
        self.columns = added.columns
        self.stated = added.constraints + [
            Constraint(f"bounds of {name}", {number: 1.0}, lower, upper)
            for number, (name, lower, upper, _) in self.columns.items()
            if number < self.n_x and lower == upper
        ]
        self.costs, self.constant = formulation.normalised_costs(added)
        self.has_costs = bool(self.costs or self.constant)
        self.own_costs = {column: cost for column, cost in self.costs.items() if column >= self.n_x}
        self.constraints_in_x, self.own_constraints = self._split(self.stated)
        self.allowed, self.required, self.constraints = presolve(formulation, self.stated)
        self.deadline = deadline
        self.incumbent = Incumbent(self.problem, None, self)
        self._verdicts: dict[Groups, Verdict] = {}
        self._is_unbounded = self._has_an_improving_ray()
        if self._is_unbounded:  # so all that remains to learn is whether any solution is feasible
            self.costs = self.own_costs = {}
        self.gains = formulation.costs_of_x(self.costs)

    @cached_property
    def total_weight(self) -> float:
        """The sum of the absolute objective coefficients of the formulation."""
        return float(np.abs(self.formulation.milp.objective).sum())

    def _split(self, constraints: list[Constraint]) -> tuple[list[Constraint], list[Constraint]]:
        """Return the constraints in x alone, and the others."""
        in_x = [constraint for constraint in constraints if not constraint.touches_from(self.n_x)]
        return in_x, [constraint for constraint in constraints if constraint.touches_from(self.n_x)]

    def _has_an_improving_ray(self) -> bool:
        """Return whether the objective is unbounded, provided that the model is feasible.

        This looks for a direction in the recession cone of the own variables along which the objective rises.
        """
        if all(self.columns[column].max_abs < math.inf for column in self.own_costs):
            return False
        directions = {
            number: Column(name, _at_infinity(lower), _at_infinity(upper), is_integer=False)
            for number, (name, lower, upper, _) in self.tight_columns.items()
        }
        in_units = rescaled(self.tight_columns, self.own_constraints).in_units
        gains = in_units(
            {column: cost for column, cost in self.own_costs.items() if directions[column].max_abs}
        )
        constraints = [
            Constraint(name, in_units(terms), *map(_at_infinity, ends))
            for name, terms, *ends in self.own_constraints
        ]
        constraints.append(Constraint("", gains, max(map(abs, gains.values()), default=1.0), math.inf))
        return find_feasible(directions, constraints, {}, self.n_x, self._checking_time()).values is not None

    # Bounds on the variables

    @cached_property
    def tight_columns(self) -> Columns:
        """The columns, with bounds on the own variables that keep an optimum for each x."""
        objective = None if self.native else self.costs
        columns = tightened_bounds(self.columns, self.own_constraints, self.n_x, objective)
        if columns is None:
            raise self.infeasibility("exact arithmetic")
        return columns

    def objective_cutoff(self) -> Constraint:
        """Return a constraint on the costs that holds for every solution as good as the incumbent."""
        margin = 2 * self.total_weight + OPTIMALITY_GAP * (abs(self.incumbent.value) + abs(self.constant))
        return Constraint("", self.costs, self.incumbent.value - self.constant - margin, math.inf)

    def ranges(self) -> Columns:
        """Return `tight_columns`, tightened further by the objective cutoff."""
        columns = self.tight_columns
        if not self.own_costs or not self.incumbent.groups:
            return columns
        return (
            tightened_bounds(columns, [self.objective_cutoff(), *self.own_constraints], self.n_x) or columns
        )

    def ranges_for_floats(self) -> dict[int, Column]:
        """Return the `ranges`, padded for a floating-point solver."""
        return padded(self.columns, self.ranges())

    def without_x(self, columns: Columns) -> Columns:
        """Return the columns other than x."""
        return {number: column for number, column in columns.items() if number >= self.n_x}

    # Solutions

    def total(self, groups: Groups, to_beat: float) -> float:
        """Return the total of the groups, or -inf unless they are known to be feasible.

        Groups that clearly cannot exceed ``to_beat`` also get -inf, which saves checking them.
        """
        if not self.own_costs and self.total_in_x(groups) <= to_beat:
            return -math.inf
        return self.verdict(groups).total

    def total_in_x(self, groups: Groups, *own_terms: float) -> float:
        """Return the groups' value plus the constant, the costs of x and any ``own_terms``."""
        costs = self.gains[flatten(groups)].tolist()
        return math.fsum([self.problem.arrays.score(groups), self.constant, *costs, *own_terms])

    def verdict(self, groups: Groups) -> Verdict:
        """Check the groups, and find the best values of the own variables. The result is cached.

        Raises `InputError` if the groups are feasible and the objective is unbounded.
        """
        if groups not in self._verdicts:
            found = self._find_feasible(groups, self.own_costs, self._checking_time())
            if found.values is None:
                self._verdicts[groups] = Verdict(False if found.is_infeasible else None)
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
        """Return the user's own variables by name, for feasible groups.

        A repeated name gets a number. A variable in no constraint and with no cost is as near 0 as its bounds
        allow.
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
        """Offer the incumbent the feasible x that is nearest to the groups in Hamming distance."""
        agreement = dict(enumerate((2 * self.formulation.x_of(groups) - 1).tolist()))
        values, bound = self._find_feasible(None, agreement, deadline)
        x = None if values is None else np.array([values[column] for column in agreement])
        self.take(x, bound, "model of your constraints alone")

    def groups_at(self, values: Floats | None) -> Groups | None:
        """Decode a solver's values into groups, or return None if they violate the plain problem.

        A solver that was stopped may return no values, or a fractional point of the LP.
        """
        if values is None:
            return None
        try:
            return self.problem.check(chosen_members(values, *self.formulation.shape))
        except InfeasibleError:
            return None

    @cached_property
    def _matrix_in_x(self) -> tuple[Any, Any, Floats, Floats]:
        """The constraints in x alone: their matrix, its absolute values, and the lower and upper limits."""
        matrix, lower, upper = as_matrix(self.constraints_in_x, range(self.n_x))
        return matrix, abs(matrix), lower, upper

    def _possibly_violated(self, x: Floats) -> list[Constraint]:
        """Return the constraints in x alone that a matrix product does not show to be satisfied.

        The product is exact for integers whose absolute sum is below 2 ** 53, and otherwise far more precise
        than the tolerance.
        """
        matrix, magnitudes, lower, upper = self._matrix_in_x
        activity = matrix @ x
        is_satisfied = (lower <= activity) & (activity <= upper) & (magnitudes @ x < 2**53)
        return [self.constraints_in_x[number] for number in np.flatnonzero(~is_satisfied)]

    def _checking_time(self) -> Deadline:
        """Return the deadline for a check, which is a little later than that of the solve."""
        return Deadline(self.deadline.remaining + _SECONDS_FOR_A_CHECK)

    def _find_feasible(
        self, groups: Groups | None, objective: Values, deadline: Deadline, dropped: Container[int] = ()
    ) -> Found:
        """Maximise the objective under all constraints but those whose indices are ``dropped``.

        x is fixed to the groups, or is free if they are None.
        """
        in_x, own = self.constraints_in_x, self.own_constraints
        if dropped:
            in_x, own = self._split(
                [each for number, each in enumerate(self.stated) if number not in dropped]
            )
        fixed = {}
        if groups is not None:
            x = self.formulation.x_of(groups)
            to_check = in_x if dropped else self._possibly_violated(x)
            if not all(constraint.is_satisfied(x) for constraint in to_check):
                return INFEASIBLE
            in_use = self.columns if self.native else touched_by(own)
            fixed = {column: x.item(column) for column in in_use if column < self.n_x}
        columns = self.columns | {n: self.columns[n].fixed_at(value) for n, value in fixed.items()}
        if not self.native:
            constraints = own
            if groups is None:  # a member that nothing mentions can always be placed, or left out
                mentioned = self._columns_of_members(own + in_x).union(objective)
                built_in = self.formulation.constraints_in_x
                constraints = own + in_x + [each for each in built_in if not mentioned.isdisjoint(each.terms)]
            return find_feasible(columns, constraints, objective, self.n_x, deadline)

        from .integer_copies import maximise_natively  # only now, since it needs OR-Tools

        # An auxiliary variable with a positive weight is feasible at 0 under any x, so it needs no search.
        # That is not so for the variable of a negative edge.
        fixed |= dict.fromkeys(np.flatnonzero(self.formulation.milp.objective > 0).tolist(), 0.0)
        if (tight := tightened_bounds(columns, own, self.n_x)) is None:
            return INFEASIBLE
        return maximise_natively(
            self.native, {**self.formulation.columns, **tight}, fixed, dropped, objective, deadline
        )

    # Bounds on the objective

    @cached_property
    def step(self) -> float:
        """The granularity of the objective: every total is an integer multiple of it. 0 if unknown."""
        if not self.has_costs:
            return steps_of(self.problem).step
        if not all(self.columns[column].is_integer for column in self.costs):
            return 0.0
        return exact_step(np.append(self.problem.arrays.rows.weights, [*self.costs.values(), self.constant]))

    def floored(self, bound: float) -> float:
        """Round a bound down to a value that the total can take."""
        if not self.has_costs:
            return floored(self.problem, bound)
        return math.floor(bound / self.step) * self.step if self.step and math.isfinite(bound) else bound

    def bound_on_costs(self) -> list[float]:
        """Return terms whose sum is an upper bound on the user's part of the objective."""
        gains = np.where(self.allowed, self.gains, -math.inf)
        of_members = gains.clip(0).ravel()
        if self.formulation.is_disjoint:
            highest = gains.max(axis=1)
            of_members = np.where(self.required & self.allowed.any(axis=1), highest, highest.clip(0))
        of_own = [
            math.nextafter(max(cost * bound for bound in self.tight_columns[column].bounds), math.inf)
            for column, cost in self.own_costs.items()
        ]
        return [self.constant, *of_members.tolist(), *of_own]

    def is_nobody_worth_serving(self) -> bool:
        """Return whether each user of coverage costs at least all of its weights, in every allowed group.

        The best total may then be 0, which no bound with an allowance for rounding could prove.
        """
        rows = self.problem.arrays.rows
        most = rows.totals() * widened(1.0, len(rows.weights))
        is_a_loss = (most[:, None] <= -self.gains) | ~self.allowed
        return self.problem.kind == "coverage" and not self.own_costs and bool(is_a_loss.all())

    def take(self, values: Floats | None, bound: float, model: str) -> Groups | None:
        """Pass a solver's solution and bound to the incumbent, and return the decoded groups.

        ``model`` names what was solved, for the proof. A bound of -inf means "infeasible", and raises
        `InfeasibleError` if there is no incumbent.
        """
        incumbent = self.incumbent
        if groups := self.groups_at(values):
            incumbent.offer(groups)
        if bound == -math.inf == incumbent.value:
            raise self.infeasibility(f"the {model}")
        # A bound below the value of a checked solution is wrong, and is ignored.
        if not bound < incumbent.value - OPTIMALITY_GAP * abs(incumbent.value):
            incumbent.tighten(bound, model)
        return groups

    # Explaining infeasibility

    def infeasibility(self, witness: str) -> InfeasibleError:
        """Return the error for an infeasible model. ``witness`` names what proved it so."""
        message = f"no solution satisfies all of the constraints, as {witness} has shown"
        if conflict := self.conflict(None):
            message += (
                f". Within the problem's own limits and the variables' bounds, nothing satisfies {conflict}"
            )
        return InfeasibleError(message)

    def conflict(self, groups: Groups | None) -> str:
        """Name a small set of constraints that these groups, or any if None, cannot satisfy together.

        The result is empty if no such set is found soon. There may be thousands of presolved constraints, so
        a first search takes them for granted wherever they bear on the others. A second search then needs
        only those that bear on the constraints that the first has found.
        """
        deadline = Deadline(min(self._checking_time().remaining, _SECONDS_FOR_A_CONFLICT))
        everything = range(len(self.stated))
        remaining = set(map(id, self.constraints))
        presolved = [number for number in everything if id(self.stated[number]) not in remaining]

        def is_infeasible(kept: list[int]) -> bool:
            if deadline.passed:
                return False
            return self._find_feasible(groups, {}, deadline, set(everything).difference(kept)).is_infeasible

        def with_presolved(kept: list[int]) -> list[int]:
            columns = self._columns_of_members([self.stated[number] for number in kept])
            return [
                number for number in presolved if not columns.isdisjoint(self.stated[number].terms)
            ] + kept

        others = sorted(set(everything).difference(presolved), key=lambda n: len(self.stated[n].terms))
        core = _irreducible(others, lambda kept: is_infeasible(with_presolved(kept))) if presolved else []
        needed = _irreducible(with_presolved(core) if core else list(everything), is_infeasible)
        names = {
            self._words.get(name := self.stated[number].name) or constraint_in_words(name, number): None
            for number in sorted(needed or core)
        }
        ending = (
            " with each member's allowed groups" if core and not needed else " together" * (len(names) > 1)
        )
        return ", ".join(names) + ending

    def _columns_of_members(self, constraints: list[Constraint]) -> set[int]:
        """Return all the columns of x of each member that the constraints mention."""
        n_groups = self.problem.n_groups
        members = {column // n_groups for column in touched_by(constraints)}
        return {member * n_groups + group for member in members for group in range(n_groups)}


def _irreducible(candidates: list[int], is_infeasible: Callable[[list[int]], bool]) -> list[int]:
    """Return an irreducible infeasible subset of the candidates, or nothing unless a small one is found.

    Bisection finds the shortest prefix that is infeasible together with the candidates already chosen. Its
    last one is chosen, and the search repeats on the rest of the prefix.
    """
    needed: list[int] = []
    count = len(candidates)
    while not is_infeasible(needed):
        if not count or len(needed) == _MAX_CONSTRAINTS_NAMED:
            return []
        count = (
            bisect.bisect_left(range(count), True, 1, key=lambda n: is_infeasible(candidates[:n] + needed))
            - 1
        )
        needed.append(candidates[count])
    return needed


def _at_infinity(limit: float) -> float:
    """Return the limit that a direction of the recession cone must satisfy: 0 for a finite limit."""
    return limit if math.isinf(limit) else 0.0
