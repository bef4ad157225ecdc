"""Certificates for the cut: the choice of a proof, and the proofs from the set partition.

Every solution consists of τ columns, which hold each node once. So for any dual values y of the nodes,

    uncut weight ≥ Σ y + τ × min over the columns of (the weight inside it - the sum of its y).

A certificate states y for some blocks of cells that share no edge, and the checker computes the minimum.
"""

import math
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem, Groups
from covsched.problems.groups import groups_of, labels_of, listed_mask
from covsched.solvers.cut.semidefinite.tree import can_relax
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.rounding import cut_at_most, rounding_error
from covsched.system.blas import one_blas_thread

from ..milp.model import Milp
from ..partition.rounds import PricingRounds
from ..proofs.goal import Goal, Proof
from ..proofs.tree import TreeSearch
from .partition import partition_columns, partition_model
from .pricing import CutPricer, can_price
from .tree_proof import leaf_steps, recorded_proof, searched_proof

MAX_COLUMNS_LISTED = 400_000
MAX_COLUMNS_CHECKED = 20_000_000
MAX_PAIRS = 2000
#: So few nodes have few columns, and the set partition needs none of the tree's kernels.
_FEW_NODES = 12
#: Past this scaling of the weights, a semidefinite leaf's dual values could leave the range of a double.
_LARGEST_EXPONENT = 900


@one_blas_thread()
def prove_cut(
    problem: CutProblem, groups: Groups, exponent: int, max_steps: float, deadline: Deadline
) -> Proof:
    """Return the strongest proof of a bound on ``groups`` that the checker can afford.

    The bound is the positive weight if nothing is stronger. After the record of the latest search come the
    set partition and a new search by branch and cut. On a graph without cells, the search goes first.
    """
    if problem.n_groups == 1:
        return Proof({"kind": "partition", "blocks": []}, 0.0)
    goal = Goal(problem, groups, exponent)
    best = _blocks_proof(problem, goal, [])
    provers = [] if problem.has_negative_weights else [_by_partition]
    if (
        can_relax(problem, NO_DEADLINE)
        and leaf_steps(problem) <= max_steps
        and abs(exponent) < _LARGEST_EXPONENT
    ):
        best = best.or_stronger(recorded_proof(problem, goal, max_steps))
        goes_first = problem.cells is None and problem.n_nodes > _FEW_NODES
        provers.insert(0 if goes_first else 1, searched_proof)
    for prove in provers:
        if not (goal.is_reached(best.bound) or deadline.passed):
            best = best.or_stronger(prove(problem, groups, goal, max_steps, deadline))
    return best


def _by_partition(
    problem: CutProblem, groups: Groups, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof | None:
    """Return a proof from the set partition.

    With few columns it may branch. With more, it has the dual values of column generation for one block, from
    which the last cells are left out until the checker can afford it. The edges outside that block go into a
    block for each pair of cells. With too many columns, there are only those pairs.
    """
    columns = partition_columns(problem)
    if columns <= min(MAX_COLUMNS_LISTED, max_steps):
        return _by_branching(problem, groups, goal, max_steps, deadline)
    cell = problem.arrays.cell
    sizes = np.bincount(cell)
    leading = []
    if columns <= MAX_COLUMNS_CHECKED:
        leading = np.flatnonzero(np.cumprod(sizes + (sizes < problem.n_groups)) <= max_steps).tolist()

    # A pair of cells proves nothing unless it has an edge, and more nodes than there are groups.
    pairs = np.unique(np.sort(cell[np.column_stack(problem.arrays.edges[:2])]), axis=0)
    is_useful = (pairs[:, 1] >= len(leading)) & (sizes[pairs].sum(axis=1) > problem.n_groups)
    labels = labels_of(groups, problem.n_nodes)
    blocks = []
    for cells in [*pairs[is_useful][:MAX_PAIRS].tolist(), leading]:
        if len(set(cells)) > 1 and not deadline.passed:
            nodes = np.flatnonzero(np.isin(cell, cells))
            part = problem.derived(members=nodes)
            if can_price(part) and part.total_weight > 1e-20 * problem.total_weight:
                start = groups_of(labels[nodes], problem.n_groups)
                blocks += _by_column_generation(part, goal, start, cells, deadline)
    return _blocks_proof(problem, goal, blocks)


class _Block(NamedTuple):
    """Some cells, their nodes' dual values, and the weight that those prove to stay uncut among them."""

    cells: list[int]
    duals: Floats
    uncut: float


def _blocks_proof(problem: CutProblem, goal: Goal, blocks: list[_Block]) -> Proof:
    """Return the proof that adds up these blocks' uncut weights."""
    uncut = math.fsum(block.uncut for block in blocks) - problem.arrays.negative_weight
    listed = [{"cells": block.cells, "prices": goal.listed(block.duals)} for block in blocks]

    return Proof({"kind": "partition", "blocks": listed}, goal.floored(cut_at_most(problem, uncut)))


def _by_column_generation(
    problem: CutProblem, goal: Goal, groups: Groups, cells: list[int], deadline: Deadline
) -> list[_Block]:
    """Return all of ``problem`` as one block, or no block if time runs out.

    ``cells`` holds the numbers that its cells have in the certificate.
    """
    pricer = CutPricer(problem)
    found = max(PricingRounds(pricer, groups, 0).bounds(deadline), key=lambda bound: bound.loss, default=None)
    if found is None:
        return []
    option_of_node = np.argsort(pricer.node)[-problem.n_nodes :]  # the empty options, -1, sort first
    duals = np.multiply(found.duals[option_of_node], pricer.unit)
    written = goal.as_written(duals)
    error = rounding_error(2, float(np.abs(duals).sum())) + float(np.abs(written - duals).sum())
    return [_Block(cells, written, found.loss * pricer.unit - (problem.n_groups + 1) * error)]


def _by_branching(
    problem: CutProblem, groups: Groups, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof | None:
    """Return a branch-and-bound proof over all the columns, if the tree search finds one.

    The partition is relaxed to a packing, in which each node earns so large a reward that none is left out.
    No subproblem is then infeasible, so every leaf has dual values.
    """
    n_nodes = problem.n_nodes
    n_cells = problem.arrays.n_cells
    partition = partition_model(problem).milp
    members = partition.matrix[:n_nodes]
    reward = 2 * problem.total_weight
    packing = Milp.in_integers(
        partition.objective + reward * np.diff(members.indptr),
        partition.matrix,
        partition.constraint_upper,
        upper=2.0,  # never reached, so that these bounds take no dual value
    )

    def leaf(constraint_duals: Floats, allowed: Ints) -> Proof:
        """Return the proof of a leaf, from the packing's dual values and the columns that it still allows."""
        duals = goal.as_written(reward - constraint_duals[:n_nodes])
        least = (-partition.objective - duals @ members)[allowed].min()
        magnitude = problem.n_groups * (problem.total_weight + np.abs(duals).sum())
        uncut = math.fsum(duals) + problem.n_groups * least - rounding_error(3 * n_cells, magnitude)
        return _blocks_proof(problem, goal, [_Block(list(range(n_cells)), duals, uncut)])

    is_member = listed_mask(groups, len(groups), n_nodes, "node")
    # For each group and column, the number of nodes that are in just one of the two.
    n_differing = np.where(is_member, -1, 1) @ members + is_member.sum(axis=1, keepdims=True)
    leaf_steps = len(partition.objective) + 12 * (2 * n_nodes) ** 2
    search = TreeSearch(packing, members, leaf, max_steps / leaf_steps, goal, deadline)
    return search.prove(np.flatnonzero((n_differing == 0).any(axis=0)))
