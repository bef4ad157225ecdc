"""Proofs of bounds on coverage, for certificates. docs/reference/certificates.md describes each kind."""

import math
from itertools import combinations

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CoverageProblem, Groups
from covsched.problems.weights import Rows
from covsched.solvers.coverage.greedy import cover, gain_over
from covsched.solvers.coverage.lagrangian import Duals, at_duals, quick_duals
from covsched.solvers.coverage.one_group import GroupSearch
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import sum_of_bounds, widened
from covsched.system.blas import one_blas_thread

from ..milp.model import Milp
from ..proofs.goal import Goal, Proof
from ..proofs.tree import TreeSearch
from .windows import size_limits

MAX_ENUMERATED_GROUPS = 600_000
MAX_DUALS = 2_000_000


@one_blas_thread()
def prove_coverage(
    problem: CoverageProblem, groups: Groups, exponent: int, max_steps: float, deadline: Deadline
) -> Proof:
    """Return the proof of the lowest bound found, aiming to show that ``groups`` are optimal.

    Args:
        problem: the normalised problem, whose weights are the user's times 2 ** ``exponent``.
        max_steps: the most steps that the checker may need for the proof.
    """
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
    """Try the pooled bound, the tree for one group and set packing in turn, until one proves optimality."""
    goal = Goal(problem, groups, exponent)
    best = _pooled_proof(problem, goal, quick_duals(problem))
    if not goal.is_reached(best.bound) and not deadline.passed:
        search = CoverageSearch(problem, groups, 0, deadline)
        search.tighten_pooled_bound(deadline)
        best = best.or_stronger(_pooled_proof(problem, goal, search.duals))
    if not goal.is_reached(best.bound) and problem.n_groups == 1:
        best = best.or_stronger(_one_group_proof(problem, groups, goal, max_steps, deadline.share()))
    if not goal.is_reached(best.bound):
        best = best.or_stronger(_packing_proof(problem, goal, max_steps, deadline))
    return best


def _pooled_proof(problem: CoverageProblem, goal: Goal, duals: Duals) -> Proof:
    """Return the proof of kind ``pooled`` for the beams' multipliers."""
    written = at_duals(problem, goal.as_written(duals.beams))
    return Proof({"kind": "pooled", "prices": goal.listed(written.beams)}, goal.floored(written.bound))


def _one_group_proof(
    problem: CoverageProblem, groups: Groups, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof:
    """Return a proof of kind ``one-group``, by recording the nodes of a branch and bound.

    The search stops early if the tree gets too large for the checker. The open nodes then become leaves.
    """
    search = GroupSearch(
        problem, Incumbent(problem, groups), quick_duals(problem), goal.min_improvement, goal.as_written
    )
    rows = problem.arrays.rows
    steps = []
    spent = 0
    for step in search.steps(deadline):
        steps.append(step)
        cost = int((rows.weights > step.duals[rows.columns]).sum()) + 4 * (problem.n_users + problem.n_beams)
        spent += cost
        if spent + cost * len(search.open_steps()) > max_steps or len(steps) * problem.n_beams > MAX_DUALS:
            break
    nodes = [
        {"prices": goal.listed(duals), "seat": fix_in.tolist(), "bar": fix_out.tolist(), "branch": branch}
        for duals, fix_in, fix_out, branch in steps + search.open_steps()
    ]
    return Proof({"kind": "one-group", "nodes": nodes}, goal.floored(search.bound))


def _packing_proof(
    problem: CoverageProblem, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof | None:
    """Return a tree of ``split`` and ``packing`` nodes, on a model with every group as a column.

    The result is None if the groups are too many to enumerate or to check, or if time runs out at the root.
    """
    arrays = problem.arrays
    sizes = range(1, arrays.largest_group + 1)
    if len(sizes) > 20:
        return None
    counts = [math.comb(len(arrays.active), size) for size in sizes]
    limited_sizes, larger_groups = size_limits(problem)
    leaf_steps = sum(counts) * (arrays.longest_signature + 1) * len(limited_sizes)
    if sum(counts) >= MAX_ENUMERATED_GROUPS or leaf_steps >= max_steps:
        return None

    size_of = np.repeat(sizes, counts)
    users = np.concatenate([np.ravel(list(combinations(arrays.active.tolist(), size))) for size in sizes])
    starts = np.append(0, np.cumsum(size_of))
    values = _coverage(arrays.rows, problem.n_beams, starts, users)
    members = sparse.csc_array((np.ones(len(users)), users, starts), shape=(problem.n_users, len(values)))
    matrix = sparse.vstack((members, sparse.csc_array(size_of > limited_sizes[:, None])), format="csc")
    limits = np.concatenate((np.ones(problem.n_users), larger_groups), dtype=np.float64)
    milp = Milp.in_integers(values, matrix, limits, upper=2.0)  # never reached, so it has no dual value

    def leaf(constraint_duals: Floats, allowed: Ints) -> Proof:
        """Bound the allowed columns by the users' dual values plus each group's largest profit."""
        duals = goal.as_written(constraint_duals[: problem.n_users])
        profits = (values - duals @ members)[allowed]
        best = {size: profits[size_of[allowed] <= size].max(initial=0.0) for size in set(arrays.capacities)}
        bound = math.fsum([*duals, *(best[size] for size in arrays.capacities)])
        longest_sum = arrays.largest_group * (arrays.longest_signature + 1)
        bound = widened(bound, longest_sum, problem.n_groups * (values.max() + bound))
        return Proof({"kind": "packing", "prices": goal.listed(duals)}, goal.floored(bound))

    search = TreeSearch(milp, members, leaf, max_steps / leaf_steps, goal, deadline)
    return search.prove(np.arange(len(arrays.active)))


@kernel
def _coverage(rows: Rows, n_beams: int, set_starts: Ints, members: Ints) -> Floats:
    """Return the coverage of each set of users. Set c is ``members[set_starts[c]:set_starts[c + 1]]``."""
    values = np.zeros(len(set_starts) - 1)
    held = np.zeros(n_beams)
    for column in range(len(values)):
        held[:] = 0.0
        for user in members[set_starts[column] : set_starts[column + 1]]:
            values[column] += gain_over(rows, user, held)
            cover(rows, user, held)
    return values
