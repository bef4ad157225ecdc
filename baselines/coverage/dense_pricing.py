"""The set-packing bound for any weights, with its best column priced by the search for one group.

With a price μ on each user, no schedule beats Σμ + τ · (the best group's coverage less its prices). A swap
search supplies most columns of the LP that suggests μ, and the exact search turns μ into a bound.

A column lists a user for each seat. Empty seats hold blank users, who come last and have no weights.
"""

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import step, vector_kernel
from covsched.problems import CoverageProblem
from covsched.solvers.coverage.lagrangian import Duals, quick_duals
from covsched.solvers.coverage.one_group import GroupSearch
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
_FIRST_COARSENESS = 0.3


def price_densely(
    problem: CoverageProblem, incumbent: Incumbent, start: Duals, seed: int, deadline: Deadline
) -> None:
    """For groups of one size, in a table that is small enough to hold whole."""
    is_small = problem.n_users <= _MAX_USERS and problem.n_users * problem.n_beams <= _MAX_TABLE
    if is_small and problem.n_groups > 1 and not np.ptp(problem.arrays.seats) and not incumbent.proven:
        _DensePricing(problem, incumbent, start, seed).run(deadline)


class _DensePricing:
    def __init__(self, problem: CoverageProblem, incumbent: Incumbent, start: Duals, seed: int) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._rng = np.random.default_rng(seed)
        self._size = problem.arrays.largest_group
        self._weights = np.vstack((problem.weights.toarray(), np.zeros((self._size, problem.n_beams))))
        self._master = Master(
            problem.n_users, problem.n_groups, LARGEST_COST / incumbent.value, is_packing=True
        )
        self._master.offer_centre(np.maximum(start.worth - start.seat, 0.0), np.inf)
        blanks = range(problem.n_users, len(self._weights))
        self._add(np.array([[*group, *blanks[len(group) :]] for group in incumbent.groups]))

    def run(self, deadline: Deadline) -> None:
        problem = self._problem
        incumbent = self._incumbent
        coarseness = _FIRST_COARSENESS
        while not incumbent.proven and not deadline.passed and self._master.solve(deadline):
            if (columns := self._master.integer_solution()) is not None:
                users = np.where(columns < problem.n_users, columns, -1)
                incumbent.offer(problem.check(groups_of_columns(users, problem.n_groups)))
            best_by_swaps = self._add_by_swaps(deadline)
            if best_by_swaps is None:
                continue
            # A coarse search is far quicker, so each closes only a part of the way to the LP's value.
            reachable = max(self._master.best_estimate, incumbent.value)
            least_gain = next_value(problem, incumbent.value) - incumbent.value
            rise = max((incumbent.bound - reachable) * coarseness, least_gain / 2) / problem.n_groups
            group, most_profit = self._best_group(best_by_swaps, rise, deadline)
            incumbent.tighten(
                widened(self._master.duals.sum() + problem.n_groups * most_profit, problem.n_users), PROOF
            )
            if not self._add(group[None]):
                is_near_the_lp = incumbent.bound - reachable < (reachable - incumbent.value) / 10
                if is_near_the_lp or coarseness < 1e-12:
                    return
                coarseness **= 1.5

    def _add_by_swaps(self, deadline: Deadline) -> Ints | None:
        """None if a column was added. Otherwise the most profitable group found at the LP's own prices."""
        used = self._master.used()
        for smoothing in _SMOOTHINGS:
            duals = self._master.smoothed_duals(smoothing)
            groups = self._rng.choice(used, _STARTS)
            padded_prices = np.append(duals, np.zeros(self._size))
            profits = _improve_groups(self._weights, padded_prices, groups, new_seed(self._rng))
            deadline.spend(1e-3 + groups.size * self._weights.size * 1e-9)
            self._master.offer_centre(duals, duals.sum() + self._problem.n_groups * profits.max())
            if self._add(groups):
                return None
        return np.asarray(groups[profits.argmax()])

    def _add(self, groups: Ints) -> bool:
        """Whether any of them is new, and would raise the LP."""
        groups = self._master.unknown(np.unique(np.sort(groups, axis=1), axis=0))
        users = np.where(groups < self._problem.n_users, groups, -1)
        values = self._weights[groups].max(axis=1).sum(axis=1)
        paid = np.append(self._master.duals, 0.0)[users].sum(axis=1)
        wanted = np.flatnonzero(values - paid > self._master.least_profit)
        return self._master.add(groups[wanted], users[wanted], values[wanted])

    def _best_group(self, start: Ints, rise: float, deadline: Deadline) -> tuple[Ints, float]:
        """The most profitable group found, and a bound on any group's profit.

        Each user gets a beam of its own, worth the highest price less its own. That leaves plain coverage.
        """
        duals = self._master.duals
        n_users = len(duals)
        highest = float(duals.max())
        # A user who costs nothing fills an empty seat as well as a blank one does.
        n_rows = n_users + max(self._size - int((duals == 0).sum()), 0)
        refunds = highest - np.append(duals, np.zeros(self._size))[:n_rows]
        with_refunds = np.hstack((self._weights[:n_rows], np.diag(refunds)))
        lifted = self._problem.derived(weights=with_refunds, group_sizes=[self._size])

        costless = [user for user in np.flatnonzero(refunds == highest).tolist() if user not in start]
        first_group = [*start[start < n_rows].tolist(), *costless][: self._size]
        found = Incumbent(lifted, (tuple(sorted(first_group)),))
        search = _PricingSearch(found, quick_duals(lifted), rise)
        for _ in search.steps(deadline):
            pass
        group = [user for user in found.groups[0] if user < n_users]
        group += range(n_users, n_users + self._size - len(group))
        return np.array(group), widened(search.bound - self._size * highest, 3, 2 * search.bound)


class _PricingSearch(GroupSearch):
    def _branching_place(self, users: Ints) -> int:
        """At the LP's prices many users tie for the last seats, and branching on those settles nothing."""
        return 0


@vector_kernel
def _improve_groups(weights: Floats, duals: Floats, groups: Ints, seed: int) -> Floats:
    """Change each group at random, then give each seat in turn to whoever gains most. Returns the profits."""
    n_users, n_beams = weights.shape
    size = groups.shape[1]
    random = np.uint64(seed)
    held = np.empty(n_beams)
    is_seated = np.zeros(n_users, np.bool_)
    profits = np.empty(len(groups))
    for number in range(len(groups)):
        group = groups[number]
        is_seated[:] = False
        for user in group:
            is_seated[user] = True
        for _ in range(number % 4):
            random = next_state(random)
            newcomer = upper_half_below(next_state(random), n_users)
            if not is_seated[newcomer]:
                _reseat(group, is_seated, upper_half_below(random, size), newcomer)

        seat = upper_half_below(random, size)
        seats_settled = 0
        profit = -np.inf
        while seats_settled < size:
            seat = (seat + 1) % size
            user, new_profit = _best_for_seat(weights, duals, group, is_seated, seat, held, profit)
            seats_settled = 1 if new_profit > profit else seats_settled + 1
            profit = new_profit
            _reseat(group, is_seated, seat, user)
        profits[number] = profit
    return profits


@step
def _reseat(group: Ints, is_seated: Bools, seat: int, user: int) -> None:
    is_seated[group[seat]] = False
    is_seated[user] = True
    group[seat] = user


@step
def _best_for_seat(
    weights: Floats, duals: Floats, group: Ints, is_seated: Bools, seat: int, held: Floats, profit: float
) -> tuple[int, float]:
    """The user, and the group's profit with it. That is the holder and ``profit``, unless one beats it."""
    held[:] = 0.0
    paid = 0.0
    for other, member in enumerate(group):
        if other != seat:
            paid += duals[member]
            for beam in range(len(held)):
                held[beam] = max(held[beam], weights[np.uint64(member), beam])
    chosen = group[seat]
    for user in range(len(weights)):
        if is_seated[user] and user != group[seat]:
            continue
        coverage = 0.0
        for beam in range(len(held)):
            coverage += max(held[beam], weights[user, beam])
        tried = coverage - (paid + duals[user])
        if tried > profit + 1e-12 * abs(tried):
            chosen = user
            profit = tried
    return chosen, profit
