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
    goal = Goal(problem.arrays.rows.weights, problem.arrays.score(groups), exponent)
    columns = partition_columns(problem)
    best = _blocks_proof(problem, goal, [])
    if goal.is_met(best.bound) or problem.arrays.n_cells < 2:
        return best
    if columns <= MAX_COLUMNS_LISTED:
        listing = _Partition(problem, goal)
        found = TreeSearch(listing, goal, max_steps, deadline).prove(listing.columns_of(groups))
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
    prices: Floats
    uncut: float


def _blocks_proof(problem: CutProblem, goal: Goal, blocks: list[_Block]) -> Proof:
    uncut = math.fsum(block.uncut for block in blocks)
    listed = [{"cells": block.cells, "prices": goal.listed(block.prices)} for block in blocks]

    return Proof({"kind": "partition", "blocks": listed}, goal.floored(cut_at_most(problem, uncut)))


def _priced(problem: CutProblem, goal: Goal, groups: Groups, cells: Ints, deadline: Deadline) -> list[_Block]:
    """The whole of ``problem`` as one block, which has these cells in the file. Empty if time runs out."""
    pricer = CutPricer(problem)
    found = max(
        PricingRounds(pricer, groups, 0).bounds(deadline), key=lambda priced: priced.loss, default=None
    )
    if found is None:
        return []
    prices = np.empty(problem.n_nodes)
    prices[pricer.node[pricer.node >= 0]] = found.prices[pricer.node >= 0] * pricer.unit
    written = goal.as_written(prices)
    moved = rounding_error(2, float(np.abs(prices).sum())) + float(np.abs(written - prices).sum())
    return [_Block(cells.tolist(), written, found.loss * pricer.unit - (problem.n_groups + 1) * moved)]


def _pairs(problem: CutProblem, goal: Goal, deadline: Deadline) -> Iterator[_Block]:
    """Two cells gain something only if they have more nodes than there are pilots."""
    cell = problem.arrays.cell
    sizes = np.bincount(problem.arrays.cell)
    first, second, _ = problem.arrays.edges
    joined = np.unique(np.sort(np.column_stack((cell[first], cell[second])), axis=1), axis=0)
    crowded = joined[(joined[:, 0] < joined[:, 1]) & (sizes[joined].sum(axis=1) > problem.n_groups)]
    for cells in crowded[:MAX_PAIRS]:
        nodes = np.flatnonzero(np.isin(cell, cells))
        part = problem.derived(members=nodes)
        if not deadline.passed and can_price(part) and part.total_weight > 1e-20 * problem.total_weight:
            yield from _priced(part, goal, greedy_cut(part), cells, deadline)


class _Partition:
    """As a packing, in which each node earns so much that none is left out. No branch is then infeasible."""

    def __init__(self, problem: CutProblem, goal: Goal) -> None:
        self._problem = problem
        self._goal = goal
        self._milp = partition_model(problem).milp
        self.n_members = problem.n_nodes
        self.leaf_steps = len(self._milp.objective) + 12.0 * (2 * problem.n_nodes) ** 2
        self._members = self._milp.matrix[: problem.n_nodes]
        self._reward = 2 * problem.total_weight
        self.milp = replace(
            self._milp,
            objective=self._milp.objective + self._reward * np.diff(self._members.indptr),
            row_lower=np.full(problem.n_nodes + 1, -np.inf),
            upper=np.full(len(self._milp.upper), 2.0),  # never reached, so that the rows take all the prices
            offset=0.0,
        )

    def columns_of(self, groups: Groups) -> Ints:
        """Return the columns that share all their nodes with one of the groups, and miss none of its own."""
        is_member = listed_mask(groups, len(groups), self.n_members, "node")
        n_differing = np.where(is_member, -1, 1) @ self._members + is_member.sum(axis=1, keepdims=True)
        return np.flatnonzero((n_differing == 0).any(axis=0))

    def leaf(self, row_prices: Floats, allowed: Ints) -> Proof:
        problem = self._problem
        prices = self._goal.as_written(self._reward - row_prices[: self.n_members])
        least = float((-self._milp.objective - prices @ self._members)[allowed].min())
        magnitude = problem.n_groups * (problem.total_weight + float(np.abs(prices).sum()))
        uncut = (
            math.fsum(prices)
            + problem.n_groups * least
            - rounding_error(3 * problem.arrays.n_cells, magnitude)
        )
        return _blocks_proof(
            problem, self._goal, [_Block(list(range(problem.arrays.n_cells)), prices, uncut)]
        )
