"""Proofs for the cut: node prices for the set partition, of the whole graph or of each pair of cells."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem, Groups
from covsched.problems.groups import listed_mask
from covsched.solvers.cut.greedy import greedy_cut
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import cut_at_most, rounding_error

from ..partition.rounds import PricingRounds
from ..proofs.goal import Goal, Proof
from ..proofs.tree import TreeSearch
from .partition import partition_columns, partition_model
from .pricing import CutPricer, can_price

MAX_COLUMNS_LISTED = 400_000
MAX_COLUMNS_CHECKED = 20_000_000
MAX_PAIRS = 2000


def prove_cut(
    problem: CutProblem, groups: Groups, exponent: int, max_steps: float, deadline: Deadline
) -> Proof:
    goal = Goal(problem, groups, exponent)
    columns = partition_columns(problem)
    best = _blocks_proof(problem, goal, [])
    if goal.is_met(best.bound) or problem.arrays.n_cells < 2:
        return best
    if columns <= MAX_COLUMNS_LISTED:
        found = _listed(problem, groups, goal, max_steps, deadline)
    elif columns <= MAX_COLUMNS_CHECKED and can_price(problem):
        found = _blocks_proof(
            problem, goal, _priced(problem, goal, groups, np.arange(problem.arrays.n_cells), deadline)
        )
    else:
        found = _blocks_proof(problem, goal, list(_pairs(problem, goal, deadline)))
    return found if found and found.bound < best.bound else best


class _Block(NamedTuple):
    """Some cells, their nodes' prices, and the weight that those prove to stay uncut among them."""

    cells: list[int]
    duals: Floats
    uncut: float


def _blocks_proof(problem: CutProblem, goal: Goal, blocks: list[_Block]) -> Proof:
    uncut = math.fsum(block.uncut for block in blocks)
    listed = [{"cells": block.cells, "prices": goal.listed(block.duals)} for block in blocks]

    return Proof({"kind": "partition", "blocks": listed}, goal.floored(cut_at_most(problem, uncut)))


def _priced(problem: CutProblem, goal: Goal, groups: Groups, cells: Ints, deadline: Deadline) -> list[_Block]:
    """The whole of ``problem`` as one block, which has these cells in the file. Empty if time runs out."""
    pricer = CutPricer(problem)
    found = max(
        PricingRounds(pricer, groups, 0).bounds(deadline), key=lambda priced: priced.loss, default=None
    )
    if found is None:
        return []
    option_of_node = np.argsort(pricer.node)[-problem.n_nodes :]  # the empty options, -1, sort first
    duals = found.duals[option_of_node] * pricer.unit
    written = goal.as_written(duals)
    moved = rounding_error(2, float(np.abs(duals).sum())) + float(np.abs(written - duals).sum())
    return [_Block(cells.tolist(), written, found.loss * pricer.unit - (problem.n_groups + 1) * moved)]


def _pairs(problem: CutProblem, goal: Goal, deadline: Deadline) -> Iterator[_Block]:
    """Two cells gain something only if they have more nodes than there are pilots."""
    cell = problem.arrays.cell
    sizes = np.bincount(cell)
    first, second, _ = problem.arrays.edges
    joined = np.unique(np.sort(np.column_stack((cell[first], cell[second])), axis=1), axis=0)
    crowded = joined[(joined[:, 0] < joined[:, 1]) & (sizes[joined].sum(axis=1) > problem.n_groups)]
    for cells in crowded[:MAX_PAIRS]:
        nodes = np.flatnonzero(np.isin(cell, cells))
        part = problem.derived(members=nodes)
        if not deadline.passed and can_price(part) and part.total_weight > 1e-20 * problem.total_weight:
            yield from _priced(part, goal, greedy_cut(part), cells, deadline)


def _listed(
    problem: CutProblem, groups: Groups, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof | None:
    """Branch on a packing in which each node earns so much that none is left out. No branch is infeasible."""
    n_nodes = problem.n_nodes
    n_cells = problem.arrays.n_cells
    partition = partition_model(problem).milp
    members = partition.matrix[:n_nodes]
    reward = 2 * problem.total_weight
    packing = replace(
        partition,
        objective=partition.objective + reward * np.diff(members.indptr),
        constraint_lower=np.full(n_nodes + 1, -np.inf),
        upper=2 * partition.upper,  # never reached, so that the rows take all the prices
        offset=0.0,
    )

    def leaf(constraint_duals: Floats, allowed: Ints) -> Proof:
        duals = goal.as_written(reward - constraint_duals[:n_nodes])
        least = (-partition.objective - duals @ members)[allowed].min()
        magnitude = problem.n_groups * (problem.total_weight + np.abs(duals).sum())
        uncut = math.fsum(duals) + problem.n_groups * least - rounding_error(3 * n_cells, magnitude)
        return _blocks_proof(problem, goal, [_Block(list(range(n_cells)), duals, uncut)])

    is_member = listed_mask(groups, len(groups), n_nodes, "node")
    n_differing = np.where(is_member, -1, 1) @ members + is_member.sum(
        axis=1, keepdims=True
    )  # (group, column)
    leaf_steps = len(partition.objective) + 12 * (2 * n_nodes) ** 2
    search = TreeSearch(packing, members, leaf, max_steps / leaf_steps, goal, deadline)
    return search.prove(np.flatnonzero((n_differing == 0).any(axis=0)))
