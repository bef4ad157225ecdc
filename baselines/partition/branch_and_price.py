"""Price columns for the LP's bound, then branch on those within the gap."""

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
from .rounds import Priced, PricingRounds

PROOF = "set partition"
_FIRST_LISTED = 20_000
_MAX_LISTED_OPTIONS = 10_000_000
_FIRST_COLUMNS = 300
_GROWTH = 1.6
_SEARCH_EFFORT = 3.0


def solve_partition(
    pricer: Pricer, incumbent: Incumbent, improve: Callable[[Deadline], None], seed: int, deadline: Deadline
) -> None:
    """``improve`` runs between the two stages, since a better answer leaves fewer columns within the gap."""
    strongest = price_columns(pricer, incumbent, seed, deadline)
    if strongest is not None and not incumbent.proven:
        improve(deadline)
        _Closing(pricer, strongest, incumbent, seed).run(deadline)


def price_columns(pricer: Pricer, incumbent: Incumbent, seed: int, deadline: Deadline) -> Priced | None:
    """Lower the bound to the LP's. Returns the prices that prove the most, if there was time for any."""
    rounds = PricingRounds(pricer, incumbent.groups, seed)
    strongest = None
    for priced in rounds.bounds(deadline):
        if strongest is None or priced.loss >= strongest.loss:
            strongest = priced
        incumbent.tighten(pricer.value_given(priced.loss), PROOF)
        if (options := rounds.master.integer_solution()) is not None:
            with contextlib.suppress(InfeasibleError):
                incumbent.offer(incumbent.problem.check(pricer.groups_from(options)))
        if incumbent.proven:
            break
    return strongest


@dataclass
class _Closing:
    """An answer loses what the prices prove, and what each of its columns costs above the least.

    So the cheapest columns hold every answer up to some excess, which grows until it covers the gap.
    """

    pricer: Pricer
    priced: Priced
    incumbent: Incumbent
    seed: int

    @property
    def _gap(self) -> int:
        """The most excess that a better answer can have."""
        bound = self.pricer.value_given(self.priced.loss)
        return int((bound - next_value(self.incumbent.problem, self.incumbent.value)) / self.pricer.unit) + 1

    def run(self, deadline: Deadline) -> None:
        least = self.priced.least
        n_cells = len(self.pricer.starts) - 1
        listed = Columns(np.zeros((0, 0), np.int64), np.zeros(0, np.int64))
        floor = least  # no column that costs less is missing from the list
        count = _FIRST_COLUMNS
        search_keeps_up = True
        while not self.incumbent.proven and not deadline.passed and count * n_cells <= _MAX_LISTED_OPTIONS:
            gap = self._gap
            if count > len(listed.costs) and floor <= least + gap:
                most_columns = max(_FIRST_LISTED, 4 * count)
                found = self.pricer.cheapest(self.priced.duals, least + gap, most_columns, deadline, gap)
                if found is None:
                    return
                listed, floor = found

            # The first ``count`` columns hold every answer whose excess is below that of the next one.
            next_cost = int(listed.costs[count] if count < len(listed.costs) else floor)
            excess = min(next_cost - 1 - least, gap)
            n_used = min(int(np.searchsorted(listed.costs, least + gap, side="right")), count)
            columns = Columns(listed.options[:n_used], listed.costs[:n_used] - least)
            search_keeps_up = search_keeps_up and self._search(
                columns, excess, deadline.with_deterministic_limit(_SEARCH_EFFORT)
            )
            if not search_keeps_up:
                self._branch(columns, excess, deadline)
            if excess >= self._gap:
                return
            count = int(count * (_GROWTH if search_keeps_up else 3))

    def _search(self, columns: Columns, excess: int, deadline: Deadline) -> bool:
        """Whether the depth-first search finished. With many pilots it cannot, for lack of an LP."""
        search = CoverSearch(self.pricer, columns, max(excess, 0))
        for options in search.answers(deadline):
            self.incumbent.offer(self.pricer.groups_from(options))
            search.limit = min(search.limit, self._gap)
            if self.incumbent.proven:
                return True
        if search.finished:
            self.incumbent.tighten_better(self._beyond(excess), PROOF)
        return search.finished

    def _branch(self, columns: Columns, excess: int, deadline: Deadline) -> None:
        from ..milp.cp_sat import solve_cp_sat

        if len(columns.costs):
            pricer = self.pricer
            losses = pricer.unit * pricer.inside(columns.options).astype(np.float64)
            nodes = pricer.node[columns.options]
            milp = partition_milp(
                nodes, losses, pricer.n_nodes, pricer.n_groups, offset=pricer.total, operations=1
            )
            at_least = next_value(self.incumbent.problem, self.incumbent.value)
            values, bound = solve_cp_sat(milp, deadline, self.seed, at_least=at_least)
            if values is not None:
                self.incumbent.offer(pricer.groups_from(columns.options[values > 0.5]))
            self.incumbent.tighten_better(max(bound, self._beyond(excess)), PROOF)

    def _beyond(self, excess: int) -> float:
        """A bound on the better answers that have more excess."""
        return self.pricer.value_given(self.priced.loss + excess + 1) if excess < self._gap else 0.0
