"""The pricing problem of the cut's set partition: find the columns of least reduced cost.

A column takes one option from each cell: one of its nodes, or none. With the weights w and the nodes' dual
values y, its reduced cost, apart from the dual value of the number of columns, is

    Σ_{pairs of its options} w_ab - Σ_{its options} y_a.

Tabu search finds cheap columns quickly. Russian doll search (Verfaillie, Lemaître and Schiex, 1996) finds the
cheapest exactly. Both work in 64-bit integers, so that the bounds are free of rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.kernels.jit import kernel
from covsched.problems import CutProblem
from covsched.solvers.annealing import copy_into
from covsched.solvers.deadline import Deadline
from covsched.solvers.randomness import next_state, upper_half_below

from ..partition.pricer import CheapestColumns, Columns, Pricer
from .partition import cell_options

MAX_CELLS = 64
MAX_OPTIONS = 2000
_UNREACHABLE = 2**61
_WORK_A_CALL = 20_000_000
_SECONDS_A_UNIT_OF_WORK = 1e-9


def can_price(problem: CutProblem) -> bool:
    """Return whether `CutPricer` applies: no weight is negative, and the cells and nodes are few enough."""
    if problem.has_negative_weights:  # the search assumes that adding a node never lowers the weight
        return False
    return problem.arrays.n_cells <= MAX_CELLS and problem.n_nodes + problem.arrays.n_cells <= MAX_OPTIONS


class CutPricer(Pricer):
    """The pricer of a cut. ``weights`` is (option, option), rounded down to integer multiples of ``unit``."""

    def __init__(self, problem: CutProblem) -> None:
        self.total = problem.total_weight
        self.n_nodes = problem.n_nodes
        self.n_groups = problem.n_groups
        # Every sum of weights and duals stays below 2 ** 61, and each rounding loses 2 ** -52 of the total.
        self.unit = math.ldexp(1.0, math.frexp(self.total)[1] - 52)
        dense = np.pad(problem.weights.toarray() / self.unit, (0, 1)).astype(np.int64)
        # The search takes first the cells whose options differ most in their weights.
        options = sorted(cell_options(problem), key=lambda nodes: -dense[nodes].std(axis=0).sum())
        self.node = np.concatenate(options)
        self.starts = np.cumsum([0, *map(len, options)])
        self._cell = np.repeat(np.arange(len(options)), np.diff(self.starts))
        self.weights = dense[np.ix_(self.node, self.node)] * (self._cell[:, None] != self._cell)
        self._residual = self.weights.copy()
        self._unary_costs = _extract_unary_costs(self._residual, self.starts)

    def column_losses(self, options: Ints) -> Ints:
        """Return the weight inside each column of the (column, cell) array ``options``."""
        return _inside(self.weights, options)

    def improve(self, duals: Ints, options: Ints, seed: int, deadline: Deadline) -> Ints:
        """Return the cheapest column that a tabu search finds near each of the given columns."""
        return _tabu_search(self.weights, self.starts, self._cell, duals, options, seed)

    def cheapest(
        self, duals: Ints, at_most: int, most_columns: int, deadline: Deadline, slack: int = 0
    ) -> CheapestColumns:
        """Enumerate the cheapest columns whose reduced cost is ``at_most`` so much, as `Pricer` specifies.

        The least cost of the last cells alone, a "doll", bounds the search that has one cell more.
        """
        tables = _Tables(
            self._residual, self.starts, self._unary_costs - duals, dolls=np.zeros(len(self.starts), np.int64)
        )
        for first in range(len(self.starts) - 2, 0, -1):
            doll = _search(tables, first, _UNREACHABLE, 1, deadline)
            if doll is None:
                return None
            tables.dolls[first] = doll[0].costs[0]
        return _search(tables, 0, at_most + 1, most_columns, deadline)


class _Tables(NamedTuple):
    """The costs that the exact search reads."""

    weights: Ints  # (option, option)
    starts: Ints  # (cell + 1,): where each cell's options begin
    costs: Ints  # (option,): its unary cost less its dual value
    dolls: Ints  # (cell,): the cost of the cheapest choice from that cell on


class _Path(NamedTuple):
    """The state of the depth-first search, which chooses the option of cell d at depth d."""

    chosen: Ints  # (depth,): the option chosen in that cell
    cost_so_far: Ints  # (depth,): the cost of the options chosen before that depth
    towards: Ints  # (depth, option): a later option's weight to those chosen before that depth


def _search(
    tables: _Tables, first: int, cutoff: int, most_columns: int, deadline: Deadline
) -> CheapestColumns:
    """Enumerate the cheapest choices for the cells from ``first`` on that cost less than ``cutoff``.

    Return up to ``most_columns`` of them in order, and a cost below which none is missing. Return None if
    time runs out.
    """
    n_cells = len(tables.starts) - 1
    found = Columns(np.empty((2 * most_columns, n_cells), np.int64), np.empty(2 * most_columns, np.int64))
    n_found = 0
    path = _Path(
        chosen=tables.starts[:-1] - 1,
        cost_so_far=np.zeros(n_cells + 1, np.int64),
        towards=np.zeros((n_cells + 1, len(tables.costs)), np.int64),
    )
    depth = first
    while depth >= first:
        if deadline.passed:
            return None
        depth, n_found, work = _explore(tables, path, first, depth, cutoff, found, n_found)
        deadline.spend(work * _SECONDS_A_UNIT_OF_WORK)
        if n_found >= most_columns or depth < first:  # keep the cheapest, and lower the cutoff to match
            order = np.argsort(found.costs[:n_found], kind="stable")[:most_columns]
            n_found = len(order)
            found.options[:n_found] = found.options[order]
            found.costs[:n_found] = found.costs[order]
            if n_found == most_columns:
                cutoff = int(found.costs[n_found - 1])
    return Columns(found.options[:n_found], found.costs[:n_found]), cutoff


def _extract_unary_costs(weights: Ints, starts: Ints) -> Ints:
    """Move part of each option's weights to a cell into a unary cost, and return those costs.

    ``weights`` changes in place, and every column's cost stays as it was. The part lies halfway between the
    option's least weight to the cell and its mean. Either end alone gives far weaker bounds.
    """
    unary_costs = np.zeros(len(weights), np.int64)
    for cell in map(slice, starts[:-1], starts[1:]):
        part = (weights[:, cell].min(axis=1) + weights[:, cell].sum(axis=1) // (cell.stop - cell.start)) // 2
        weights[:, cell] -= part[:, None]
        weights[cell] -= part
        unary_costs += part
    return unary_costs


@kernel
def _inside(weights: Ints, options: Ints) -> Ints:
    """Sum the weights of the pairs of options in each column."""
    totals = np.zeros(len(options), np.int64)
    for number, column in enumerate(options):
        for cell, option in enumerate(column):
            for before in range(cell):
                totals[number] += weights[option, column[before]]
    return totals


@kernel
def _tabu_search(weights: Ints, starts: Ints, cell: Ints, duals: Ints, options: Ints, seed: int) -> Ints:
    """Perturb each column at random, run a short tabu search, and return the cheapest column of each run.

    A step makes the best change of one cell's option. That cell is then tabu for a few steps, unless a change
    to it would give the run's lowest cost. ``towards`` holds each option's weight to the column, less its
    dual value, and ``cost`` is relative to the perturbed column's.
    """
    n_cells = options.shape[1]
    state = np.uint64(seed)
    best = options.copy()
    for number in range(len(options)):
        column = options[number].copy()
        for _ in range(n_cells // 2):
            state = next_state(state)
            option = upper_half_below(state, len(cell))
            column[cell[option]] = option
        towards = -duals
        for held in column:
            for option in range(len(cell)):
                towards[option] += weights[held, option]
        tabu_until = np.zeros(n_cells, np.int64)
        cost = 0
        lowest = _UNREACHABLE
        for step in range(3 * n_cells):
            if cost < lowest:
                lowest = cost
                copy_into(column, best[number])
            change = _UNREACHABLE
            choice = -1
            for place in range(n_cells):
                ceiling = _UNREACHABLE if tabu_until[place] <= step else lowest - cost
                for option in range(starts[place], starts[place + 1]):
                    rise = towards[option] - towards[column[place]]
                    if rise < min(change, ceiling) and option != column[place]:
                        change = rise
                        choice = option
            if choice < 0:
                break
            old = column[cell[choice]]
            state = next_state(state)
            for option in range(len(cell)):
                towards[option] += weights[choice, option] - weights[old, option]
            column[cell[choice]] = choice
            cost += change
            tabu_until[cell[choice]] = step + 2 + upper_half_below(state, n_cells // 4 + 1)
    return best


@kernel
def _explore(
    tables: _Tables, path: _Path, first: int, depth: int, cutoff: int, found: Columns, n_found: int
) -> tuple[int, int, int]:
    """Continue the depth-first search until it ends, fills ``found`` or has done one call's work.

    Return the depth, the number of columns found, and the work done.
    """
    weights, starts, costs, dolls = tables
    n_cells = len(path.chosen)
    work = 0
    while depth >= first and n_found < len(found.costs) and work < _WORK_A_CALL:
        path.chosen[depth] += 1
        option = path.chosen[depth]
        if option == starts[depth + 1]:
            depth -= 1
            continue
        cost = path.cost_so_far[depth] + costs[option] + path.towards[depth, option]

        # The later cells cost at least their doll, plus each one's least weight to the chosen options.
        bound = cost + dolls[depth + 1]
        for cell in range(depth + 1, n_cells):
            least = _UNREACHABLE
            for other in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
                towards = path.towards[np.uint64(depth), other] + weights[np.uint64(option), other]
                path.towards[np.uint64(depth + 1), other] = towards
                least = min(least, towards)
            bound += least
        work += 10 + len(costs) - starts[depth + 1]
        if bound >= cutoff:
            continue

        if depth + 1 < n_cells:
            depth += 1
            path.cost_so_far[depth] = cost
            path.chosen[depth] = starts[depth] - 1
        else:
            copy_into(path.chosen, found.options[n_found])
            found.costs[n_found] = cost
            n_found += 1
    return depth, n_found, work
