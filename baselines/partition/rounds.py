"""Column generation for a set partition: rounds of solving the master and pricing new columns."""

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


class Priced(NamedTuple):
    """Every column costs at least ``least`` at these prices, so any answer has at least that ``loss``."""

    duals: Ints
    least: int
    loss: int


class PricingRounds:
    """The master maximises worth, and a pricer minimises loss, so their prices have opposite signs."""

    def __init__(self, pricer: Pricer, groups: Groups, seed: int) -> None:
        self._pricer = pricer
        self._rng = np.random.default_rng(seed)
        scale = LARGEST_COST / pricer.total * pricer.n_groups
        self.master = Master(pricer.n_nodes, pricer.n_groups, scale, is_packing=False)
        self._add(pricer.columns_from(groups))

    def bounds(self, deadline: Deadline) -> Iterator[Priced]:
        """Add columns until none would improve the LP, with a bound after each complete search for them."""
        pricer = self._pricer
        n_columns = math.prod(np.diff(pricer.starts).tolist())
        tries_local_search = pricer.n_starts > 0 and n_columns > _FEW_COLUMNS  # else listing is quicker
        while self.master.solve(deadline):
            duals = pricer.whole(-self.master.duals)
            wanted_cost = int(-self.master.least_profit / pricer.unit)
            if tries_local_search and self._add_by_local_search(duals, wanted_cost, deadline):
                continue
            listed = pricer.cheapest(duals, wanted_cost, max(3 * len(duals), 50), deadline)
            if listed is None:
                return
            columns, floor = listed
            least = int(columns.costs.min(initial=floor))
            yield Priced(duals, least, sum(duals.tolist()) + pricer.n_groups * least)
            if not self._add(columns.options):
                return

    def _add_by_local_search(self, duals: Ints, wanted_cost: int, deadline: Deadline) -> bool:
        pricer = self._pricer
        used = self.master.used()
        for smoothing in _SMOOTHINGS:
            if deadline.passed:
                break
            trial = self.master.smoothed_duals(smoothing)
            starts = used[self._rng.choice(len(used), pricer.n_starts * (1 if smoothing else 3))]
            trial_prices = pricer.whole(-trial)
            found = np.unique(pricer.improve(trial_prices, starts, new_seed(self._rng), deadline), axis=0)
            deadline.spend(5e-4 + starts.size * len(duals) * 1e-8)
            least = pricer.cheapest_first(found, trial_prices).costs[0]
            self.master.offer_centre(trial, trial.sum() - pricer.n_groups * least * pricer.unit)

            options, costs = pricer.cheapest_first(found, duals)
            if self._add(options[costs < wanted_cost][:_COLUMNS_A_ROUND]):
                return True
        return False

    def _add(self, options: Ints) -> bool:
        """Whether any of the columns was new."""
        new = self.master.unknown(options)
        worths = self._pricer.inside(new).astype(np.float64) * -self._pricer.unit
        return self.master.add(new, self._pricer.node[new], worths)
