"""Proofs for coverage: beam prices for the pooled bound, or user prices for set packing."""

import math
from itertools import combinations

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CoverageProblem, Groups
from covsched.problems.weights import Rows
from covsched.solvers.coverage.greedy import cover
from covsched.solvers.coverage.lagrangian import Duals, at_duals, quick_duals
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
    goal = Goal(problem, groups, exponent)
    best = _pooled(problem, goal, quick_duals(problem))
    if not goal.is_met(best.bound) and not deadline.passed:
        search = CoverageSearch(problem, groups, 0, deadline)
        search.sharpen(deadline)
        best = min(best, _pooled(problem, goal, search.duals), key=lambda p: p.bound)
    if problem.n_groups == 1 and not goal.is_met(best.bound):
        best = min(best, _branched(problem, groups, goal, max_steps, deadline.share()), key=lambda p: p.bound)
    tree = None if goal.is_met(best.bound) else _packed(problem, goal, max_steps, deadline)
    return tree if tree and tree.bound < best.bound else best


def _pooled(problem: CoverageProblem, goal: Goal, duals: Duals) -> Proof:
    written = at_duals(problem, goal.as_written(duals.beams))
    return Proof({"kind": "pooled", "prices": goal.listed(written.beams)}, goal.floored(written.bound))


def _branched(
    problem: CoverageProblem, groups: Groups, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof:
    search = GroupSearch(Incumbent(problem, groups), quick_duals(problem), goal.rise, goal.as_written)
    rows = problem.arrays.rows
    steps = []
    spent = 0
    for step in search.steps(deadline):
        steps.append(step)
        cost = int((rows.weights > step.duals[rows.columns]).sum()) + 4 * (problem.n_users + problem.n_beams)
        spent += cost
        if spent + cost * search.depth > max_steps or len(steps) * problem.n_beams > MAX_PRICES:
            break
    nodes = [
        {"prices": goal.listed(duals), "seat": seat.tolist(), "bar": bar.tolist(), "branch": branch}
        for duals, seat, bar, branch in steps + search.open_steps()
    ]
    return Proof({"kind": "one-group", "nodes": nodes}, goal.floored(search.bound))


def _packed(problem: CoverageProblem, goal: Goal, max_steps: float, deadline: Deadline) -> Proof | None:
    """List every possible group, and branch. None if they are too many to list or to check."""
    arrays = problem.arrays
    sizes = range(1, arrays.largest_group + 1)
    if len(sizes) > 20:
        return None
    counts = [math.comb(len(arrays.active), size) for size in sizes]
    limited_sizes, larger_groups = size_limits(problem)
    leaf_steps = sum(counts) * (arrays.longest_signature + 1) * len(limited_sizes)
    if sum(counts) >= MAX_GROUPS_LISTED or leaf_steps >= max_steps:
        return None

    size_of = np.repeat(sizes, counts)
    users = np.concatenate([np.ravel(list(combinations(arrays.active.tolist(), size))) for size in sizes])
    starts = np.append(0, np.cumsum(size_of))
    values = _coverage(arrays.rows, problem.n_beams, starts, users)
    members = sparse.csc_array((np.ones(len(users)), users, starts), shape=(problem.n_users, len(values)))
    matrix = sparse.vstack((members, sparse.csc_array(size_of > limited_sizes[:, None])), format="csc")
    limits = np.append(np.ones(problem.n_users), larger_groups)
    upper = np.full(len(values), 2.0)  # never reached, so that the rows take all the prices
    milp = Milp(values, matrix, np.full(len(limits), -np.inf), limits, upper, upper > 0)

    def leaf(constraint_duals: Floats, allowed: Ints) -> Proof:
        duals = goal.as_written(constraint_duals[: problem.n_users])
        profits = (values - duals @ members)[allowed]
        best = {size: profits[size_of[allowed] <= size].max(initial=0.0) for size in set(arrays.seats)}
        bound = math.fsum([*duals, *(best[size] for size in arrays.seats)])
        longest_sum = arrays.largest_group * (arrays.longest_signature + 1)
        bound = widened(bound, longest_sum, problem.n_groups * (values.max() + bound))
        return Proof({"kind": "packing", "prices": goal.listed(duals)}, goal.floored(bound))

    search = TreeSearch(milp, members, leaf, max_steps / leaf_steps, goal, deadline)
    return search.prove(np.arange(len(arrays.active)))


@kernel
def _coverage(rows: Rows, n_beams: int, set_starts: Ints, members: Ints) -> Floats:
    starts, beams, _ = rows
    values = np.zeros(len(set_starts) - 1)
    held = np.zeros(n_beams)
    for column in range(len(values)):
        group = members[set_starts[column] : set_starts[column + 1]]
        for user in group:
            cover(rows, user, held)
        for user in group:
            for entry in range(starts[user], starts[user + 1]):
                values[column] += held[beams[entry]]
                held[beams[entry]] = 0.0
    return values
