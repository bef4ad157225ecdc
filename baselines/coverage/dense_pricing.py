"""The set-packing bound for any weights, with its best column priced by the search for one group.

With a price μ on each user, no schedule beats Σμ + τ · (the best group's coverage less its prices). A swap
search supplies most columns of the LP that suggests μ, and the exact search turns μ into a bound.
"""

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import vector_kernel
from covsched.problems import CoverageProblem
from covsched.solvers.coverage.lagrangian import Prices, quick_prices
from covsched.solvers.coverage.one_group import GroupSearch
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.linear import LARGEST_COST, LinearProgram
from covsched.solvers.randomness import next_state, upper_half_below
from covsched.solvers.rounding import widened
from covsched.solvers.value_steps import next_value

from .sweep_pricing import PROOF

_MAX_USERS, _MAX_TABLE, _STARTS, _SMOOTHING = 400, 50_000, 30, (0.8, 0.4, 0.0)


def price_densely(
    problem: CoverageProblem, best: Incumbent, start: Prices, seed: int, deadline: Deadline
) -> None:
    """For groups of one size, in a table that is small enough to hold whole."""
    is_small = problem.n_users <= _MAX_USERS and problem.n_users * problem.n_beams <= _MAX_TABLE
    if best.proven or not is_small or problem.n_groups == 1 or np.ptp(problem.arrays.seats):
        return
    master, rng = _Master(problem, best), np.random.default_rng(seed)
    centre, estimate = np.maximum(start.worth - start.seat, 0.0), np.inf
    coarseness = 0.3
    while not best.proven and not deadline.passed and master.solve(deadline):
        for smoothing in _SMOOTHING:
            prices = master.prices + smoothing * (centre - master.prices)
            groups = rng.choice(master.used, _STARTS)
            profits = _swap(master.weights, prices, groups, int(rng.integers(1, 2**63)))
            deadline.spend(1e-3 + groups.size * master.weights.size * 1e-9)
            if (guess := prices.sum() + problem.n_groups * profits.max()) < estimate:
                centre, estimate = prices, guess
            if master.add(groups):
                break
        else:
            # A coarse search is far quicker, so each closes only a part of the way to the LP's value.
            reachable, hair = max(estimate, best.value), next_value(problem, best.value) - best.value
            rise = max((best.bound - reachable) * coarseness, hair / 2) / problem.n_groups
            group, bound = _best_group(master, groups[profits.argmax()], rise, deadline)
            best.tighten(widened(prices.sum() + problem.n_groups * bound, problem.n_users), PROOF)
            if not master.add(group[None]):
                if best.bound - reachable < (reachable - best.value) / 10 or coarseness < 1e-12:
                    return
                coarseness **= 1.5


class _Master:
    """Each user lies in at most one of τ columns. A column's empty seats hold users who have no weights."""

    def __init__(self, problem: CoverageProblem, best: Incumbent) -> None:
        self._best, self._users, size = best, problem.n_users, int(problem.arrays.seats[0])
        self.weights = np.vstack((problem.weights.toarray(), np.zeros((size, problem.n_beams))))
        limits = np.append(np.ones(self._users), problem.n_groups)
        self._program = LinearProgram(np.full(len(limits), -np.inf), limits, primal=True)
        self._scale, self._known = LARGEST_COST / best.value, set[bytes]()
        self._groups = self.used = np.zeros((0, size), np.int64)
        self.prices, self._threshold = np.zeros(self._users), -np.inf
        self.add(
            np.array(
                [[*group, *range(self._users + len(group), self._users + size)] for group in best.groups]
            )
        )

    def solve(self, deadline: Deadline) -> bool:
        if not self._program.solve(deadline):
            return False
        values, duals = self._program.solution()
        self.prices, self._threshold = (
            np.maximum(duals[:-1], 0.0) / self._scale,
            (duals[-1] + 1e-6) / self._scale,
        )
        self.used = self._groups[values > 1e-9]
        if values[values > 1e-9].min() > 0.999:
            groups = [group[group < self._users].tolist() for group in self.used]
            self._best.offer(
                self._best.problem.check(groups + [[]] * (self._best.problem.n_groups - len(groups)))
            )
        return True

    def add(self, groups: Ints) -> bool:
        """Whether any of them is new, and would raise the LP."""
        groups = np.unique(np.sort(groups, axis=1), axis=0)
        values = self.weights[groups].max(axis=1).sum(axis=1)
        paid = np.append(self.prices, 0.0)[np.minimum(groups, self._users)].sum(axis=1)
        is_new = (values - paid > self._threshold) & [group.tobytes() not in self._known for group in groups]
        groups, values = groups[is_new], values[is_new]
        self._known.update(group.tobytes() for group in groups)
        self._groups = np.vstack((self._groups, groups))
        rows = np.column_stack(
            (np.where(groups < self._users, groups, -1), np.full(len(groups), self._users))
        )
        starts = np.append(0, np.cumsum((rows >= 0).sum(axis=1)))
        if len(groups):
            self._program.add_columns(
                values * self._scale,
                np.full(len(groups), np.inf),
                starts,
                rows[rows >= 0],
                np.ones(starts[-1]),
            )
        return bool(len(groups))


class _PricingSearch(GroupSearch):
    def _choice(self, users: Ints) -> int:
        """At the LP's prices many users tie for the last seats, and branching on those settles nothing."""
        return 0


def _best_group(master: _Master, start: Ints, rise: float, deadline: Deadline) -> tuple[Ints, float]:
    """The most profitable group found, and a bound on any group's profit.

    Each user gets a beam of its own, worth the highest price less its own. That leaves plain coverage.
    """
    size, users, highest = len(start), len(master.prices), float(master.prices.max())
    # A user who costs nothing fills an empty seat as well as a blank one does.
    count = users + max(size - int((master.prices == 0).sum()), 0)
    refunds = highest - np.append(master.prices, np.zeros(size))[:count]
    lifted = CoverageProblem(np.hstack((master.weights[:count], np.diag(refunds))), 1, size)
    free = [user for user in np.flatnonzero(refunds == highest).tolist() if user not in start]
    found = Incumbent(lifted, (tuple(sorted([*start[start < count].tolist(), *free][:size])),))
    search = _PricingSearch(found, quick_prices(lifted), rise)
    for _ in search.steps(deadline):
        pass
    group = [user for user in found.groups[0] if user < users]
    group += range(users, users + size - len(group))
    return np.array(group), widened(search.bound - size * highest, 3, 2 * search.bound)


@vector_kernel
def _swap(weights: Floats, prices: Floats, groups: Ints, seed: int) -> Floats:
    """Change each group at random, then give each seat in turn to whoever gains most. Returns the profits."""
    (users, beams), size, state = weights.shape, groups.shape[1], np.uint64(seed)
    held, profits, is_seated = np.empty(beams), np.empty(len(groups)), np.zeros(users, np.bool_)
    for number in range(len(groups)):
        group = groups[number]
        is_seated[:] = False
        for user in group:
            is_seated[user] = True
        for _ in range(number % 4):
            state = next_state(state)
            seat, user = upper_half_below(state, size), upper_half_below(next_state(state), users)
            if not is_seated[user]:
                is_seated[group[seat]], is_seated[user], group[seat] = False, True, user
        seat, unchanged, profit = upper_half_below(state, size), 0, -np.inf
        while unchanged < size:
            held[:], paid, seat, unchanged = 0.0, 0.0, (seat + 1) % size, unchanged + 1
            is_seated[group[seat]] = False
            for other in range(size):
                if other != seat:
                    paid += prices[group[other]] if group[other] < len(prices) else 0.0
                    for beam in range(beams):
                        held[beam] = max(held[beam], weights[np.uint64(group[other]), beam])
            for user in range(users):
                if not is_seated[user]:
                    total = 0.0
                    for beam in range(beams):
                        total += max(held[beam], weights[user, beam])
                    total -= paid + (prices[user] if user < len(prices) else 0.0)
                    if total > profit + 1e-12 * abs(total):
                        profit, group[seat], unchanged = total, user, 1
            is_seated[group[seat]] = True
        profits[number] = profit
    return profits
