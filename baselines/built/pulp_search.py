"""The search for the optimum of a PuLP model, which trusts a solver only on rows that it can resolve.

The solver gets loosened rows, so its bound holds for the user's. That bound counts only if every variable has
a finite range, since the solver's tolerance could otherwise hide any gain.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from covsched.errors import InfeasibleError
from covsched.kernels.arrays import Floats
from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import sum_of_bounds

from ..milp.cbc import Costs
from .highs_copies import movement
from .pulp_copies import to_pulp
from .pulp_solvers import Request, ask, name_of
from .referee import Referee
from .resolution import Restated, loosened_for_floats, rescaled, suits_integers
from .rows import Columns, Row, Values

#: A solver's errors are relative to the objective's terms, which costs can make larger than their sum.
_UNEXPLAINED = 1e-10
#: A solver has finished if its own gap is below this share of its largest cost.
_FINISHED_GAP = 1e-7
#: If all weights are multiples of this share of the largest, or of more, two values cannot nearly tie.
_CLEAR_STEP = 1e-4


class _Outcome(NamedTuple):
    """``lacks_precision`` says that the solver could do no better with more time."""

    groups: Groups | None = None
    bound: float = math.inf
    lacks_precision: bool = False


class OurPart(NamedTuple):
    """The helpers and the rows, as they were built."""

    helpers: Columns
    rows: list[Row]


class PulpSearch:
    """``start`` has the values of x that the user has set, for a solver with ``warmStart``."""

    def __init__(self, referee: Referee, ours: OurPart, solver: Any, seed: int, start: Values) -> None:
        self._referee = referee
        self._built = referee.built
        self._ours = ours
        self._solver = solver
        self._seed = seed
        self._start = start

    def run(self, best: Incumbent, deadline: Deadline, fixed: Values) -> bool:
        """Solve, and return whether only a lack of precision can have left a gap."""
        referee = self._referee
        columns = {**referee.columns, **referee.own_columns_for_a_solver(best.value)}
        columns |= {number: columns[number].fixed_at(value) for number, value in fixed.items()}
        loosened = loosened_for_floats(columns, referee.rows)
        is_all_integer = suits_integers(columns)
        if is_all_integer and any(row.lower == row.upper for row in loosened.rounded):
            return True  # hardly any solution to a rounded equality satisfies the true one
        groups, bound, lacks_precision = self._ask(loosened, deadline)
        if groups is not None:
            best.offer(groups)
        if not fixed:
            referee.tighten(best, bound, f"compact MILP with your rows on {name_of(self._solver)}")
        if groups is None or referee.verdict(groups).obeys:
            return lacks_precision
        if not is_all_integer and (groups := self._ask(rescaled(columns, referee.rows), deadline.share())[0]):
            best.offer(groups)
        return True

    def _ask(self, restated: Restated, deadline: Deadline) -> _Outcome:
        if deadline.passed:
            return _Outcome()
        built = self._built
        own = {number: column for number, column in restated.columns.items() if number >= built.x.size}
        milp, added_size = built.with_costs(restated.columns, restated.in_units(self._referee.costs))
        costs = Costs.of(built.milp, movement(own, restated.rows), milp.objective)
        columns = dict(sorted({**restated.columns, **self._ours.helpers}.items()))
        objective = {column: cost for column, cost in enumerate(costs.values.tolist()) if cost}
        problem, variables = to_pulp(columns, [*self._ours.rows, *restated.rows], objective)
        for column, value in self._start.items():
            variables[column].varValue = value
        has_no_near_ties = self._referee.step > _CLEAR_STEP * costs.largest
        cost_of_one = math.ldexp(costs.scale / costs.largest, built.problem.normalised()[1])
        request = Request(
            problem, list(variables.values()), deadline, self._seed, has_no_near_ties, cost_of_one
        )
        report = ask(self._solver, request)
        is_trusted = not (restated.unresolved or report.has_crashed) and costs.overlooked < math.inf
        if report.is_infeasible:
            return _Outcome(None, -math.inf if is_trusted else math.inf, lacks_precision=True)
        groups = None if report.values is None else self._groups_at(report.values)
        if report.values is not None and groups is None:
            return _Outcome(lacks_precision=not is_trusted)
        most = costs.objective_at(report.least_cost)
        if report.is_finished and report.values is not None and not self._referee.costs:
            # At an optimum the helpers are whole. Rounding towards a gain covers one that is not.
            values = report.values[: len(milp.objective)]
            helpers = np.where(milp.objective < 0, np.floor(values + 1e-6), np.ceil(values - 1e-6)).clip(0)
            most = math.fsum((milp.objective * helpers).tolist())
        bound = sum_of_bounds([costs.widened(most), _UNEXPLAINED * added_size, self._referee.constant])
        if not is_trusted:
            return _Outcome(groups, lacks_precision=True)
        reached = math.inf if report.values is None else costs.values @ report.values[: len(costs.values)]
        has_finished = report.is_finished or reached - report.least_cost <= _FINISHED_GAP * costs.scale
        return _Outcome(groups, bound, bool(has_finished))

    def _groups_at(self, values: Floats) -> Groups | None:
        """Return None for a point of the LP, which a solver may hand over when it is stopped."""
        try:
            return self._referee.problem.check(self._built.groups_at(values))
        except InfeasibleError:
            return None
