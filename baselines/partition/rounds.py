"""Column generation for set partitioning: rounds of solving the master and pricing new columns.

Pricing is by local search first, and exact only when that finds nothing. If exact pricing shows that no
column costs less than c at the dual values μ, every solution loses at least Σ μ + τ c. This Lagrangian bound
is valid in every round, before the LP has converged too.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import LARGEST_COST
from covsched.solvers.randomness import new_seed

from .master import Master
from .pricer import Pricer

_COLUMNS_A_ROUND = 40
_SMOOTHINGS = (0.7, 0.35, 0.0)
_FEW_COLUMNS = 20_000


class DualBound(NamedTuple):
    """A lower bound on the loss of every solution, in the pricer's integer units.

    Attributes:
        duals: each option's dual value μ.
        least: a cost c that no column is below.
        loss: the bound Σ μ + τ c.
    """

    duals: Ints
    least: int
    loss: int


class PricingRounds:
    """The column generation loop, which begins with the columns of the solution ``groups``.

    The master maximises value and a pricer minimises loss, so their dual values have opposite signs.
    """

    def __init__(self, pricer: Pricer, groups: Groups, seed: int) -> None:
        self._pricer = pricer
        self._rng = np.random.default_rng(seed)
        scale = LARGEST_COST / pricer.total * pricer.n_groups
        self.master = Master(pricer.n_nodes, pricer.n_groups, scale, is_packing=False)
        self._add(pricer.columns_from(groups))

    def bounds(self, deadline: Deadline) -> Iterator[DualBound]:
        """Add columns until none would improve the LP, and yield a bound after each exact pricing."""
        pricer = self._pricer
        n_columns = math.prod(np.diff(pricer.starts).tolist())
        tries_local_search = pricer.n_starts > 0 and n_columns > _FEW_COLUMNS  # else enumeration is quicker
        while self.master.solve(deadline):
            duals = pricer.integer_duals(-self.master.duals)
            wanted_cost = int(-self.master.least_profit / pricer.unit)
            if tries_local_search and self._add_by_local_search(duals, wanted_cost, deadline):
                continue
            enumerated = pricer.cheapest(duals, wanted_cost, max(3 * len(duals), 50), deadline)
            if enumerated is None:
                return
            columns, floor = enumerated
            least = int(columns.costs.min(initial=floor))
            yield DualBound(duals, least, sum(duals.tolist()) + pricer.n_groups * least)
            if not self._add(columns.options):
                return

    def _add_by_local_search(self, duals: Ints, wanted_cost: int, deadline: Deadline) -> bool:
        """Price heuristically, with less smoothing at each try, and return whether a column was added.

        A column improves the LP if it costs less than ``wanted_cost`` at the LP's own dual values ``duals``.
        """
        pricer = self._pricer
        used = self.master.used()
        for smoothing in _SMOOTHINGS:
            if deadline.passed:
                break
            trial = self.master.smoothed_duals(smoothing)
            starts = used[self._rng.choice(len(used), pricer.n_starts * (1 if smoothing else 3))]
            trial_duals = pricer.integer_duals(-trial)
            found = np.unique(pricer.improve(trial_duals, starts, new_seed(self._rng), deadline), axis=0)
            deadline.spend(5e-4 + starts.size * len(duals) * 1e-8)
            least = pricer.cheapest_first(found, trial_duals).costs[0]
            self.master.offer_centre(trial, trial.sum() - pricer.n_groups * least * pricer.unit)

            options, costs = pricer.cheapest_first(found, duals)
            if self._add(options[costs < wanted_cost][:_COLUMNS_A_ROUND]):
                return True
        return False

    def _add(self, options: Ints) -> bool:
        """Add the columns that the master lacks, and return whether there were any."""
        new = self.master.unknown(options)
        objective = self._pricer.column_losses(new).astype(np.float64) * -self._pricer.unit
        return self.master.add(new, self._pricer.node[new], objective)
