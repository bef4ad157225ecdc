"""Proofs for coverage: beam prices for the pooled bound, or user prices for set packing."""

import itertools
import math

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CoverageProblem, Groups
from covsched.solvers.coverage.lagrangian import Prices, at_prices, quick_prices
from covsched.solvers.coverage.one_group import GroupSearch
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import sum_of_bounds, widened

from ..milp.model import Milp
from ..proofs.goal import Goal, Proof
from ..proofs.tree import TreeSearch
from .windows import size_limits

MAX_GROUPS_LISTED = 600_000
MAX_PRICES = 2_000_000


def prove_coverage(
    problem: CoverageProblem, groups: Groups, exponent: int, max_steps: float, deadline: Deadline
) -> Proof:
    if problem.disjoint:
        return _prove_disjoint(problem, groups, exponent, max_steps, deadline)
    group_of = dict(zip(problem.group_sizes, groups, strict=True))
    steps_a_size = max_steps / len(group_of)
    proofs = {
        size: _prove_disjoint(problem.derived(group_sizes=[size]), (group,), exponent, steps_a_size, deadline)
        for size, group in group_of.items()
    }
    sizes = [{"size": size, "proof": proof.tree} for size, proof in proofs.items()]
    bound = sum_of_bounds(proofs[size].bound for size in problem.group_sizes)
    return Proof({"kind": "each-size", "sizes": sizes}, bound)


def _prove_disjoint(
    problem: CoverageProblem, groups: Groups, exponent: int, max_steps: float, deadline: Deadline
) -> Proof:
    goal = Goal(problem.arrays.rows.weights, problem.arrays.score(groups), exponent)
    best = _pooled(problem, goal, quick_prices(problem))
    if goal.is_met(best.bound):
        return best
    if not deadline.passed:
        search = CoverageSearch(problem, groups, 0, deadline)
        search.sharpen(deadline)
        best = min(best, _pooled(problem, goal, search.prices), key=lambda p: p.bound)
    if problem.n_groups == 1 and not goal.is_met(best.bound):
        best = min(best, _branched(problem, groups, goal, max_steps, deadline.share()), key=lambda p: p.bound)
    users = len(problem.arrays.active)
    size = int(problem.arrays.seats.max())
    if (
        goal.is_met(best.bound)
        or size > 20
        or sum(math.comb(users, k) for k in range(size + 1)) > MAX_GROUPS_LISTED
    ):
        return best
    packing = _Packing(problem, goal)
    tree = (
        TreeSearch(packing, goal, max_steps, deadline).prove(np.arange(users))
        if packing.leaf_steps < max_steps
        else None
    )
    return tree if tree and tree.bound < best.bound else best


def _pooled(problem: CoverageProblem, goal: Goal, prices: Prices) -> Proof:
    written = at_prices(problem, goal.as_written(prices.beams))
    return Proof({"kind": "pooled", "prices": goal.listed(written.beams)}, goal.floored(written.bound))


def _branched(
    problem: CoverageProblem, groups: Groups, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof:
    search = GroupSearch(Incumbent(problem, groups), quick_prices(problem), goal.rise, goal.as_written)
    rows = problem.arrays.rows
    steps = []
    spent = 0
    for step in search.steps(deadline):
        steps.append(step)
        cost = int((rows.weights > step.prices[rows.columns]).sum()) + 4 * (problem.n_users + problem.n_beams)
        spent += cost
        if spent + cost * search.depth > max_steps or len(steps) * problem.n_beams > MAX_PRICES:
            break
    nodes = [
        {"prices": goal.listed(prices), "seat": seat.tolist(), "bar": bar.tolist(), "branch": branch}
        for prices, seat, bar, branch in steps + search.open_steps()
    ]
    return Proof({"kind": "one-group", "nodes": nodes}, goal.floored(search.bound))


class _Packing:
    def __init__(self, problem: CoverageProblem, goal: Goal) -> None:
        self._problem = problem
        self._goal = goal
        arrays = problem.arrays
        self.n_members = problem.n_users
        largest = int(arrays.seats.max())
        sets = [
            np.array(list(itertools.combinations(arrays.active.tolist(), k))) for k in range(1, largest + 1)
        ]
        self._sizes = np.concatenate([np.full(len(each), each.shape[1]) for each in sets])
        members = np.concatenate([each.ravel() for each in sets])
        starts = np.concatenate(([0], np.cumsum(self._sizes)))
        values = _coverage(*arrays.rows, problem.n_beams, starts, members)
        self._members = sparse.csc_array(
            (np.ones(len(members)), members, starts), shape=(problem.n_users, len(values))
        )

        sizes, larger_groups = size_limits(problem)
        matrix = sparse.vstack((self._members, sparse.csc_array(self._sizes > sizes[:, None])), format="csc")
        limits = np.concatenate((np.ones(problem.n_users), larger_groups), dtype=np.float64)
        upper = np.full(len(values), 2.0)  # never reached, so that the rows take all the prices
        self.milp = Milp(values, matrix, np.full(len(limits), -np.inf), limits, upper, upper > 0)
        self.leaf_steps = len(values) * (arrays.longest_signature + 1.0) * len(sizes)

    def leaf(self, row_prices: Floats, allowed: Ints) -> Proof:
        arrays = self._problem.arrays
        prices = self._goal.as_written(row_prices[: self.n_members])
        profits = (self.milp.objective - prices @ self._members)[allowed]
        sizes = self._sizes[allowed]
        best = {size: profits[sizes <= size].max(initial=0.0) for size in set(arrays.seats.tolist())}
        bound = math.fsum([*prices, *(best[size] for size in arrays.seats.tolist())])
        longest_sum = int(arrays.seats.max()) * (arrays.longest_signature + 1)
        bound = widened(bound, longest_sum, self._problem.n_groups * (self.milp.objective.max() + bound))
        return Proof({"kind": "packing", "prices": self._goal.listed(prices)}, self._goal.floored(bound))


@kernel
def _coverage(
    starts: Ints, beams: Ints, weights: Floats, n_beams: int, set_starts: Ints, members: Ints
) -> Floats:
    values = np.zeros(len(set_starts) - 1)
    held = np.zeros(n_beams)
    for column in range(len(values)):
        for user in members[set_starts[column] : set_starts[column + 1]]:
            for entry in range(starts[user], starts[user + 1]):
                held[beams[entry]] = max(held[beams[entry]], weights[entry])
        for user in members[set_starts[column] : set_starts[column + 1]]:
            for entry in range(starts[user], starts[user + 1]):
                values[column] += held[beams[entry]]
                held[beams[entry]] = 0.0
    return values
