"""Column generation for the set-packing bound, for any weights and groups of one size.

The master LP chooses τ groups, with each user in at most one. With dual values μ ≥ 0 for the users, a group's
profit is its coverage less its members' μ, and the Lagrangian bound is

    OPT ≤ Σ_i μ[i] + τ · the largest profit of any group.

A local search by swaps supplies most columns, at smoothed dual values (Wentges, 1997). When it finds none,
the branch and bound for one group solves the pricing problem, which gives the bound.

A column lists a user for each slot. An empty slot holds -1, which finds a last row of zeros in the weights,
and a last dual value of 0.
"""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import step, vector_kernel
from covsched.problems import Groups
from covsched.solvers.coverage.lagrangian import quick_duals
from covsched.solvers.coverage.one_group import GroupSearch
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.linear import LARGEST_COST
from covsched.solvers.randomness import new_seed, next_state, upper_half_below
from covsched.solvers.rounding import widened
from covsched.solvers.value_steps import next_value

from ..partition.master import Master, groups_of_columns
from .sweep_pricing import PROOF

_MAX_USERS = 400
_MAX_TABLE = 50_000
_STARTS = 30
_SMOOTHINGS = (0.8, 0.4, 0.0)
_FIRST_TOLERANCE = 0.3


def price_densely(search: CoverageSearch, deadline: Deadline) -> None:
    """Tighten the incumbent's bound by column generation, from the pooled bound's dual values.

    Nothing is done unless there are several groups of one size, and the weights fit in a small dense array.
    """
    problem = search.problem
    is_small = problem.n_users <= _MAX_USERS and problem.n_users * problem.n_beams <= _MAX_TABLE
    if is_small and problem.n_groups > 1 and not np.ptp(problem.arrays.capacities):
        _DensePricing(search).run(deadline)


class _DensePricing:
    """The state of the column generation. The master begins with the incumbent's groups."""

    def __init__(self, search: CoverageSearch) -> None:
        problem = self._problem = search.problem
        self._incumbent = search.incumbent
        self._rng = np.random.default_rng(search.seed)
        self._size = problem.arrays.largest_group
        self._weights = np.vstack((problem.weights.toarray(), np.zeros(problem.n_beams)))
        self._master = Master(
            problem.n_users, problem.n_groups, LARGEST_COST / search.incumbent.value, is_packing=True
        )
        self._master.offer_centre(np.maximum(search.duals.surplus - search.duals.capacity, 0.0), np.inf)
        self._add(self._as_columns(search.incumbent.groups))

    def run(self, deadline: Deadline) -> None:
        """Alternate between the master and pricing, until a proof, the deadline or the LP's value is near."""
        problem = self._problem
        incumbent = self._incumbent
        tolerance = _FIRST_TOLERANCE
        while not incumbent.proven and not deadline.passed and self._master.solve(deadline):
            if (columns := self._master.integer_solution()) is not None:
                incumbent.offer(problem.check(groups_of_columns(columns, problem.n_groups)))
            best_by_swaps = self._add_by_swaps(deadline)
            if best_by_swaps is None:
                continue
            # Pricing to a tolerance is far quicker, so each round closes only a part of the gap to the LP.
            reachable = max(self._master.best_estimate, incumbent.value)
            least_gain = next_value(problem, incumbent.value) - incumbent.value
            min_improvement = (
                max((incumbent.bound - reachable) * tolerance, least_gain / 2) / problem.n_groups
            )
            column, most_profit = self._best_group(best_by_swaps, min_improvement, deadline)
            incumbent.tighten(
                widened(self._master.duals.sum() + problem.n_groups * most_profit, problem.n_users), PROOF
            )
            if not self._add(column):
                is_near_the_lp = incumbent.bound - reachable < (reachable - incumbent.value) / 10
                if is_near_the_lp or tolerance < 1e-12:
                    return
                tolerance **= 1.5

    def _add_by_swaps(self, deadline: Deadline) -> Ints | None:
        """Price heuristically, with less smoothing at each try, and return None once a column is added.

        If none is, return the most profitable group that was found at the LP's own dual values.
        """
        used = self._master.used()
        for smoothing in _SMOOTHINGS:
            duals = self._master.smoothed_duals(smoothing)
            groups = self._rng.choice(used, _STARTS)
            profits = _improve_groups(self._weights, np.append(duals, 0.0), groups, new_seed(self._rng))
            deadline.spend(1e-3 + groups.size * self._weights.size * 1e-9)
            self._master.offer_centre(duals, duals.sum() + self._problem.n_groups * profits.max())
            if self._add(groups):
                return None
        return np.asarray(groups[profits.argmax()])

    def _as_columns(self, groups: Groups) -> Ints:
        """Return the groups as an array of shape (group, slot)."""
        return np.array([group + (-1,) * (self._size - len(group)) for group in groups])

    def _add(self, groups: Ints) -> bool:
        """Add the new groups that have a positive reduced profit, and return whether there were any."""
        groups = self._master.unknown(np.sort(groups, axis=1))
        values = self._weights[groups].max(axis=1).sum(axis=1)
        dual_sum = np.append(self._master.duals, 0.0)[groups].sum(axis=1)
        is_wanted = values - dual_sum > self._master.least_profit
        return self._master.add(groups[is_wanted], groups[is_wanted], values[is_wanted])

    def _best_group(self, start: Ints, min_improvement: float, deadline: Deadline) -> tuple[Ints, float]:
        """Solve the pricing problem from the group ``start``, to within ``min_improvement``.

        Each user gets a private beam, worth the highest dual value less its own. A full group's coverage is
        then its profit plus a constant, so the problem is plain coverage with one group.

        Returns:
            The most profitable group found, as one column, and an upper bound on any group's profit.
        """
        duals = self._master.duals
        highest = float(duals.max())
        # Blank users fill the empty slots. A user whose dual value is 0 does that as well as a blank one.
        n_blanks = max(self._size - int((duals == 0).sum()), 0)
        refunds = highest - np.append(duals, np.zeros(n_blanks))
        weights = np.pad(self._weights[:-1], ((0, n_blanks), (0, 0)))
        lifted = self._problem.derived(
            weights=np.hstack((weights, np.diag(refunds))), group_sizes=[self._size]
        )

        found = Incumbent(lifted, groups_of_columns(start[None], 1))
        search = _PricingSearch(lifted, found, quick_duals(lifted), min_improvement)
        for _ in search.steps(deadline):
            pass
        group = tuple(user for user in found.groups[0] if user < len(duals))
        return self._as_columns((group,)), widened(search.bound - self._size * highest, 3, 2 * search.bound)


class _PricingSearch(GroupSearch):
    """The branch and bound for one group, with a branching rule that suits the pricing problem."""

    def _branching_index(self, users: Ints) -> int:
        """Return 0, to branch on the user of largest surplus.

        At the LP's dual values many users tie for the last slots, and branching on those settles nothing.
        """
        return 0


@vector_kernel
def _improve_groups(weights: Floats, duals: Floats, groups: Ints, seed: int) -> Floats:
    """Take each row of ``groups`` to a local optimum of profit in place, and return the profits.

    A group gets up to three random replacements first. Then each slot in turn goes to the user who gains
    most, until no slot changes.
    """
    size = groups.shape[1]
    random = np.uint64(seed)
    held = np.empty(weights.shape[1])
    profits = np.empty(len(groups))
    for number, group in enumerate(groups):
        for _ in range(number % 4):
            random = next_state(random)
            newcomer = upper_half_below(next_state(random), len(weights)) - 1
            if newcomer not in group:
                group[upper_half_below(random, size)] = newcomer

        slot = upper_half_below(random, size)
        slots_settled = 0
        profit = -np.inf
        while slots_settled < size:
            slot = (slot + 1) % size
            new_profit = _refill_slot(weights, duals, group, slot, held, profit)
            slots_settled = 1 if new_profit > profit else slots_settled + 1
            profit = new_profit
        profits[number] = profit
    return profits


@step
def _refill_slot(
    weights: Floats, duals: Floats, group: Ints, slot: int, held: Floats, profit: float
) -> float:
    """Give a slot to the best user, unless none beats ``profit``, and return the group's profit.

    An empty slot is tried first, and another member cannot beat that. ``held`` is scratch space.
    """
    held[:] = 0.0
    dual_sum = 0.0
    for other, member in enumerate(group):
        if other != slot:
            dual_sum += duals[member]
            for beam, weight in enumerate(weights[member]):
                held[beam] = max(held[beam], weight)
    for user in range(-1, len(weights) - 1):
        coverage = 0.0
        own = weights[user]
        for beam in range(len(held)):
            coverage += max(held[beam], own[beam])
        tried = coverage - (dual_sum + duals[user])
        if tried > profit + 1e-12 * abs(tried):
            group[slot] = user
            profit = tried
    return profit
