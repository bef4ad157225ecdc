"""Exact set partitioning: column generation for the LP bound, then column enumeration to close the gap.

Let μ be the nodes' dual values, and call a column's loss less its nodes' μ its cost. If no column costs less
than c, a solution with τ columns loses

    Σ μ + τ c + the sum over its columns of (cost - c).

The first two terms are the dual bound. The last is the solution's excess, a sum of non-negative reduced
costs. A better solution than the incumbent can thus use only columns whose reduced cost is within the gap.
These are enumerated, cheapest first, and the restricted problem is solved exactly, as Baldacci, Christofides
and Mingozzi (2008) do for vehicle routing. So no pricing is needed below the root. pricer.py defines columns
and losses.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covsched.errors import InfeasibleError
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.value_steps import next_value

from .exact_cover import CoverSearch
from .master import partition_milp
from .pricer import Columns, Pricer
from .rounds import DualBound, PricingRounds

PROOF = "set partition"
_FIRST_ENUMERATED = 20_000
_MAX_ENUMERATED_OPTIONS = 10_000_000
_FIRST_COLUMNS = 300
_GROWTH = 1.6
_SEARCH_SECONDS = 3.0  # the depth-first search's deterministic time limit, in seconds


def solve_partition(
    pricer: Pricer, incumbent: Incumbent, improve: Callable[[Deadline], None], seed: int, deadline: Deadline
) -> None:
    """Improve the incumbent and its bound until they agree, time runs out or the columns are too many.

    The heuristic ``improve`` runs after column generation, since a better incumbent leaves fewer columns
    within the gap.
    """
    strongest = price_columns(pricer, incumbent, seed, deadline)
    if strongest is not None and not incumbent.proven:
        improve(deadline)
        _GapClosing(pricer, strongest, incumbent, seed).run(deadline)


def price_columns(pricer: Pricer, incumbent: Incumbent, seed: int, deadline: Deadline) -> DualBound | None:
    """Lower the incumbent's bound to the LP's by column generation.

    Returns:
        The dual values of the strongest bound, or None if there was no time for any.
    """
    rounds = PricingRounds(pricer, incumbent.groups, seed)
    strongest = None
    for dual_bound in rounds.bounds(deadline):
        if strongest is None or dual_bound.loss >= strongest.loss:
            strongest = dual_bound
        incumbent.tighten(pricer.value_given(dual_bound.loss), PROOF)
        if (options := rounds.master.integer_solution()) is not None:
            with contextlib.suppress(InfeasibleError):
                incumbent.offer(incumbent.problem.check(pricer.groups_from(options)))
        if incumbent.proven:
            break
    return strongest


@dataclass
class _GapClosing:
    """The search among the columns of least reduced cost.

    The cheapest columns hold every solution up to some excess. Their number grows until that covers the gap.
    """

    pricer: Pricer
    dual_bound: DualBound
    incumbent: Incumbent
    seed: int

    @property
    def _gap(self) -> int:
        """The most excess that a better solution can have, in the pricer's integer units."""
        bound = self.pricer.value_given(self.dual_bound.loss)
        return int((bound - next_value(self.incumbent.problem, self.incumbent.value)) / self.pricer.unit) + 1

    def run(self, deadline: Deadline) -> None:
        """Solve restricted problems of growing size: depth first while that is quick, then by CP-SAT."""
        least = self.dual_bound.least
        n_cells = len(self.pricer.starts) - 1
        enumerated = Columns(np.zeros((0, 0), np.int64), np.zeros(0, np.int64))
        floor = least  # no column that costs less is missing from the list
        count = _FIRST_COLUMNS
        search_keeps_up = True
        while (
            not self.incumbent.proven and not deadline.passed and count * n_cells <= _MAX_ENUMERATED_OPTIONS
        ):
            gap = self._gap
            if count > len(enumerated.costs) and floor <= least + gap:
                most_columns = max(_FIRST_ENUMERATED, 4 * count)
                found = self.pricer.cheapest(self.dual_bound.duals, least + gap, most_columns, deadline, gap)
                if found is None:
                    return
                enumerated, floor = found

            # The first ``count`` columns hold every solution of less excess than the next column has.
            next_cost = int(enumerated.costs[count] if count < len(enumerated.costs) else floor)
            excess = min(next_cost - 1 - least, gap)
            n_used = min(int(np.searchsorted(enumerated.costs, least + gap, side="right")), count)
            columns = Columns(enumerated.options[:n_used], enumerated.costs[:n_used] - least)
            search_keeps_up = search_keeps_up and self._search(
                columns, excess, deadline.with_deterministic_limit(_SEARCH_SECONDS)
            )
            if not search_keeps_up:
                self._solve_milp(columns, excess, deadline)
            if excess >= self._gap:
                return
            count = int(count * (_GROWTH if search_keeps_up else 3))

    def _search(self, columns: Columns, excess: int, deadline: Deadline) -> bool:
        """Search depth first for partitions within ``excess``, and return whether that is settled.

        With many groups the search does not finish in time, for lack of an LP bound.
        """
        search = CoverSearch(self.pricer, columns, max(excess, 0))
        for options in search.solutions(deadline):
            self.incumbent.offer(self.pricer.groups_from(options))
            search.limit = min(search.limit, self._gap)
            if self.incumbent.proven:
                return True
        if search.finished:
            self.incumbent.tighten_better(self._beyond(excess), PROOF)
        return search.finished

    def _solve_milp(self, columns: Columns, excess: int, deadline: Deadline) -> None:
        """Solve the set partitioning on these columns with CP-SAT, and update the incumbent and its bound."""
        from ..milp.cp_sat import solve_cp_sat

        if len(columns.costs):
            pricer = self.pricer
            losses = pricer.unit * pricer.column_losses(columns.options).astype(np.float64)
            nodes = pricer.node[columns.options]
            milp = partition_milp(
                nodes, losses, pricer.n_nodes, pricer.n_groups, offset=pricer.total, operations=1
            )
            at_least = next_value(self.incumbent.problem, self.incumbent.value)
            values, bound = solve_cp_sat(milp, deadline, self.seed, at_least=at_least, gap=self.incumbent.gap)
            if values is not None:
                self.incumbent.offer(pricer.groups_from(columns.options[values > 0.5]))
            self.incumbent.tighten_better(max(bound, self._beyond(excess)), PROOF)

    def _beyond(self, excess: int) -> float:
        """Return a bound on the better solutions that have more than this excess, or 0 if there are none."""
        return self.pricer.value_given(self.dual_bound.loss + excess + 1) if excess < self._gap else 0.0
