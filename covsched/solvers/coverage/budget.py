"""Coverage with disjoint groups, under a budget on the served users, with costs and allowed groups.

    maximise    the coverage - Σ_ik c[i,k] x[i,k]
    subject to  Σ_ik p[i] x[i,k] ≤ B,  the groups' sizes,  x[i,k] = 0 where forbidden,  required users served.

With one group and no costs, this is the budgeted maximum coverage of Khuller, Moss and Naor (1999). A greedy
algorithm gives a first solution, and the pooled Lagrangian relaxation a bound. The relaxation's multipliers
then guide simulated annealing. docs/reference/proofs.md has the proof of the bound.
"""

import heapq

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CoverageProblem, Groups
from covsched.problems.groups import capped, groups_of
from covsched.problems.side_constraints import BUDGET_TOLERANCE
from covsched.problems.weights import Rows
from covsched.solvers.annealing import MAX_WORK, Annealer
from covsched.solvers.coverage.greedy import cover, gain_over
from covsched.solvers.coverage.lagrangian import at_duals, minimise_bound
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.coverage.selection import Knapsack, solve_knapsack
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.penalties import Penalties, clear, enter, exchange_within
from covsched.solvers.rounding import rounding_error, sum_of_bounds, widened

_SUBGRADIENT_STEPS = 500
#: The shares of the budget's multiplier that annealing may charge on prices. The penalty supplies the rest.
_SHARES_CHARGED = (0.9, 0.6, 0.3)
_FAVOURED_PER_SERVED_USER = 4
_DRAWS_PER_DEPARTURE = 10
_HOT = 1.0
_COLD = 0.02


class BudgetedCoverage:
    """A first solution, a bound and an annealer for one problem under a budget.

    Args:
        problem: the plain problem, whose groups are disjoint.
        penalties: the costs, the allowed groups, and all linear constraints, among them the budget. The bound
            relaxes the other constraints.
        required: shape (user,): the users who must be served.
        prices: shape (user,): the non-negative prices p. Zeros stand for a problem without a budget.
        budget: the limit B.

    Attributes:
        start: the greedy solution. It may violate a lower limit, or miss a required user who found no room.
    """

    def __init__(
        self, problem: CoverageProblem, penalties: Penalties, required: Bools, prices: Floats, budget: float
    ) -> None:
        self._problem = problem
        self._penalties = penalties
        self._limit = widened(budget * (1 + BUDGET_TOLERANCE), 4)  # no feasible solution spends more
        costs = np.where(penalties.allowed, -penalties.worth, np.inf).reshape(-1, problem.n_groups)
        costs[prices > self._limit] = np.inf
        least_costs = costs.min(axis=1)
        self._knapsack = Knapsack(prices, budget, least_costs, required & (least_costs < np.inf))
        sizes = capped(problem.group_sizes, problem.n_users)
        self._capacity = min(int(sizes.sum()), problem.n_users)

        held = np.zeros((problem.n_groups, problem.n_beams))
        labels, self._start_value = _lazy_greedy(
            problem.arrays.rows, self._knapsack, penalties, costs, sizes, held
        )
        self.start: Groups = groups_of(labels, problem.n_groups)
        self._duals = held.mean(axis=0) / 2

    def bound(self, deadline: Deadline) -> float:
        """Lower the pooled bound by subgradient steps, and return it, widened for rounding."""
        problem = self._problem
        self._duals = minimise_bound(
            problem,
            self._capacity,
            self._knapsack,
            self._duals,
            self._start_value,
            _SUBGRADIENT_STEPS,
            deadline,
        )
        profits, budget_dual = self._profits()
        required = self._knapsack.required
        largest = -np.sort(-profits[~required & (profits > 0)])[: self._capacity - required.sum()]
        of_duals = problem.n_groups * self._duals.sum() + budget_dual * self._limit
        return sum_of_bounds([widened(of_duals, problem.n_beams + 2), *profits[required], *largest])

    def anneal(self, incumbent: Incumbent, constant: float, seed: int, deadline: Deadline) -> Annealer:
        """Improve the incumbent by annealing that the multipliers guide, and return the annealer.

        Half of the moves bring in a user of high profit. Each user pays a share of μ p[i] on entry, so that
        money keeps its worth while the budget has room. Where the relaxation is weak, μ overrates money, and
        the budget would go unspent. So short rounds try ever smaller shares, until one improves the
        incumbent. ``constant`` is the constant term of the incumbent's objective.
        """
        n_users = self._problem.n_users
        prices, budget, _, required = self._knapsack
        profits, budget_dual = self._profits()
        favoured = np.argsort(-profits)[: _FAVOURED_PER_SERVED_USER * sum(map(len, self.start)) + 1]
        departures = np.full(2 * n_users // _DRAWS_PER_DEPARTURE + 1, -1)
        candidates = np.concatenate((np.arange(n_users), np.resize(favoured, n_users), departures))
        start = None if incumbent.groups else self.start
        before = incumbent.value
        for share in _SHARES_CHARGED:
            charge = share * budget_dual
            worth = self._penalties.worth - charge * prices.repeat(self._problem.n_groups)
            moves = CoverageMoves(self._problem, self._penalties._replace(worth=worth), required)
            moves.hot, moves.cold = _HOT, _COLD
            moves.set_candidates(candidates)
            annealer = Annealer(incumbent, moves, seed, start, offset=constant + charge * budget)
            annealer.run(30, deadline, max_work=MAX_WORK / 8)
            if incumbent.value > before:
                break
        annealer.run(300, deadline, max_work=MAX_WORK / 2)
        return annealer

    def _profits(self) -> tuple[Floats, float]:
        """Return each user's profit r - c - μ p at the present multipliers, rounded up, and μ."""
        prices, _, costs, _ = self._knapsack
        surplus = at_duals(self._problem, self._duals).surplus
        _, budget_dual = solve_knapsack(self._knapsack, self._capacity, surplus, np.empty(len(prices)))
        magnitude = surplus + np.abs(np.nan_to_num(costs, posinf=0.0)) + budget_dual * prices
        error = rounding_error(self._problem.arrays.longest_signature + 4, 1.0) * magnitude
        return surplus - costs - budget_dual * prices + error, budget_dual


@kernel
def _lazy_greedy(
    rows: Rows, knapsack: Knapsack, penalties: Penalties, costs: Floats, room: Ints, held: Floats
) -> tuple[Ints, float]:
    """Serve the required users, and then always the user of largest net gain per unit of price.

    Return each user's group or -1, and the objective. A user joins the group where it gains most, among those
    where it raises no penalty. A price counts as at least the budget per slot, since slots may be the scarcer
    resource. Gains only fall, so the heap's keys are evaluated lazily. The last three arguments are changed.
    """
    price_of_a_slot = knapsack.budget / room.sum() or 1.0
    labels = np.full(len(costs), -1)
    value = 0.0
    clear(penalties)
    heap = [(not knapsack.required[user], -np.inf, user) for user in range(len(costs))]
    heapq.heapify(heap)
    while heap:
        is_optional, key, user = heapq.heappop(heap)
        best_group = -1
        best_gain = 0.0 if is_optional else -np.inf
        for group in range(len(room)):
            gain = gain_over(rows, user, held[group]) - costs[user, group]
            if room[group] and gain > best_gain:
                best_group, best_gain = group, gain
        if best_group < 0:
            continue
        new_key = -best_gain / max(knapsack.prices[user], price_of_a_slot)
        if not is_optional:
            enter(penalties, user, best_group)
        elif new_key > key or not exchange_within(penalties, user, -1, -1, best_group, 0.0):
            if new_key <= key:  # the group is closed to this user
                costs[user, best_group] = np.inf
            heapq.heappush(heap, (is_optional, new_key, user))
            continue
        labels[user] = best_group
        room[best_group] -= 1
        value += best_gain
        cover(rows, user, held[best_group])
    return labels, value
