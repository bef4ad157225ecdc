"""Price columns for the LP's bound, then branch on those within the gap."""

import contextlib

import numpy as np

from covsched._arrays import Ints
from covsched.errors import InfeasibleError
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.value_steps import next_value

from ..milp.model import Milp
from .exact_cover import CoverSearch
from .master import Master, Priced, groups_from, incidence
from .pricer import Columns, Pricer

PROOF = "set partition"
_FIRST_LISTED, _MAX_LISTED_OPTIONS = 20_000, 10_000_000
_FIRST_COLUMNS, _GROWTH = 300, 1.6
_SEARCH_EFFORT = 3.0


def solve_partition(
    pricer: Pricer, best: Incumbent, annealer: Annealer, seed: int, deadline: Deadline
) -> None:
    master, strongest = Master(pricer, best.groups, seed), None
    for priced in master.bounds(deadline):
        strongest = max(priced, strongest or priced, key=lambda each: each.loss)
        best.tighten(pricer.value_given(priced.loss), PROOF)
        if (options := master.whole_answer()) is not None:
            with contextlib.suppress(InfeasibleError):
                best.offer(best.problem.check(groups_from(pricer, options, pricer.n_groups)))
        if best.proven:
            return
    if strongest is not None:
        annealer.run(100, deadline.share(0.2), rounds=pricer.n_nodes // 10 + 1)
        _Closing(pricer, strongest, best, seed).run(deadline)


class _Closing:
    """An answer loses what the prices prove, and what each of its columns costs above the least.

    So the cheapest columns hold every answer up to some excess, which grows until it covers the gap.
    """

    def __init__(self, pricer: Pricer, priced: Priced, best: Incumbent, seed: int) -> None:
        self._pricer, self._priced, self._best, self._seed = pricer, priced, best, seed

    @property
    def _gap(self) -> int:
        """The most excess that a better answer can have."""
        bound = self._pricer.value_given(self._priced.loss)
        return int((bound - next_value(self._best.problem, self._best.value)) / self._pricer.unit) + 1

    def run(self, deadline: Deadline) -> None:
        least, count, by_search = self._priced.least, _FIRST_COLUMNS, True
        listed, floor = Columns(np.zeros((0, 0), np.int64), np.zeros(0, np.int64)), least
        while (
            not self._best.proven
            and not deadline.passed
            and count * (len(self._pricer.starts) - 1) <= _MAX_LISTED_OPTIONS
        ):
            if count > len(listed.costs) and floor <= least + self._gap:
                found = self._pricer.cheapest(
                    self._priced.prices, least + self._gap, max(_FIRST_LISTED, 4 * count), deadline, self._gap
                )
                if found is None:
                    return
                listed, floor = found
            excess = min(
                int(listed.costs[count] if count < len(listed.costs) else floor) - 1 - least, self._gap
            )
            used = min(int(np.searchsorted(listed.costs, least + self._gap, side="right")), count)
            columns = Columns(listed.options[:used], listed.costs[:used] - least)
            by_search = by_search and self._search(columns, excess, deadline.with_effort(_SEARCH_EFFORT))
            if not by_search:
                self._branch(columns, excess, deadline)
            if excess >= self._gap:
                return
            count = int(count * (_GROWTH if by_search else 3))

    def _search(self, columns: Columns, excess: int, deadline: Deadline) -> bool:
        """Whether the depth-first search finished. With many pilots it cannot, for lack of an LP."""
        search = CoverSearch(self._pricer, columns, self._pricer.n_groups, max(excess, 0))
        for options in search.answers(deadline):
            self._offer(options)
            search.limit = min(search.limit, self._gap)
            if self._best.proven:
                return True
        if search.finished:
            self._best.tighten_better(self._beyond(excess), PROOF)
        return search.finished

    def _branch(self, columns: Columns, excess: int, deadline: Deadline) -> None:
        from ..milp.cp_sat import solve_cp_sat

        if len(columns.costs):
            milp, at_least = (
                partition_milp(self._pricer, columns.options),
                next_value(self._best.problem, self._best.value),
            )
            values, bound = solve_cp_sat(milp, deadline, self._seed, at_least=at_least)
            if values is not None:
                self._offer(columns.options[values > 0.5])
            self._best.tighten_better(max(bound, self._beyond(excess)), PROOF)

    def _offer(self, options: Ints) -> None:
        self._best.offer(groups_from(self._pricer, options, self._pricer.n_groups))

    def _beyond(self, excess: int) -> float:
        """A bound on the better answers that have more excess."""
        return self._pricer.value_given(self._priced.loss + excess + 1) if excess < self._gap else 0.0


def partition_milp(pricer: Pricer, options: Ints) -> Milp:
    nodes, ones = np.ones(pricer.n_nodes), np.ones(len(options))
    limits = np.append(nodes, -np.inf), np.append(nodes, pricer.n_groups)
    objective, matrix = (
        -pricer.unit * pricer.inside(options).astype(np.float64),
        incidence(pricer, options, pricer.n_nodes),
    )
    return Milp(objective, matrix, *limits, ones, ones > 0, pricer.total, tight=True, operations=1)
