"""Columns of the cut's set partition, found by search. A column loses the weight inside it."""

import math

import numpy as np

from covsched._arrays import Ints
from covsched._jit import kernel
from covsched.problems import CutProblem
from covsched.solvers.annealing import copy_into
from covsched.solvers.deadline import Deadline
from covsched.solvers.randomness import next_state, upper_half_below

from ..partition.pricer import Columns, Pricer

MAX_CELLS, MAX_OPTIONS = 64, 2000
_UNREACHABLE = 2**61
_WORK_A_CALL, _SECONDS_A_UNIT_OF_WORK = 20_000_000, 1e-9


def can_price(problem: CutProblem) -> bool:
    return problem.arrays.n_cells <= MAX_CELLS and problem.n_nodes + problem.arrays.n_cells <= MAX_OPTIONS


class CutPricer(Pricer):
    """``weights`` is (option, option), rounded down to multiples of ``unit``."""

    def __init__(self, problem: CutProblem) -> None:
        arrays = problem.arrays
        self.total, self.n_nodes, self.n_groups = problem.total_weight, problem.n_nodes, problem.n_groups
        # Every sum of weights and prices stays below 2 ** 61, and each rounding loses 2 ** -52 of the total.
        self.unit = math.ldexp(1.0, math.frexp(problem.total_weight)[1] - 52)
        dense = np.zeros((problem.n_nodes + 1,) * 2, np.int64)
        dense[arrays.rows.row_of_entry(), arrays.rows.columns] = np.floor(arrays.rows.weights / self.unit)
        options = [np.append(n, -1) if len(n) < problem.n_groups else n for n in arrays.cell_nodes]
        options = [options[cell] for cell in _search_order(dense, options)]
        self.node, self.starts = np.concatenate(options), np.cumsum([0, *map(len, options)])
        cell = np.repeat(np.arange(len(options)), np.diff(self.starts))
        self.weights = dense[np.ix_(self.node, self.node)] * (cell[:, None] != cell)
        self._cell, self._residual = cell, self.weights.copy()
        self._moved = _move_to_options(self._residual, self.starts)

    def inside(self, options: Ints) -> Ints:
        return _inside(self.weights, options)

    def improve(self, prices: Ints, options: Ints, seed: int) -> Columns:
        found = np.unique(
            _descend(self.weights, self.starts, self._cell, prices, options, options.shape[1] // 2, seed),
            axis=0,
        )
        return Columns(found, self.inside(found) - prices[found].sum(axis=1))

    def cheapest(
        self, prices: Ints, at_most: int, room: int, deadline: Deadline, slack: int = 0
    ) -> tuple[Columns, int] | None:
        """By Russian dolls: the cheapest choice for the last cells bounds the search with one cell more."""
        costs, dolls = self._moved - prices, np.zeros(len(self.starts), np.int64)
        for first in range(len(self.starts) - 2, 0, -1):
            if (doll := self._search(costs, dolls, first, _UNREACHABLE, 1, deadline)) is None:
                return None
            dolls[first] = doll[0].costs[0]
        return self._search(costs, dolls, 0, at_most + 1, room, deadline)

    def _search(
        self, costs: Ints, dolls: Ints, first: int, below: int, room: int, deadline: Deadline
    ) -> tuple[Columns, int] | None:
        n_cells = len(self.starts) - 1
        found = Columns(np.empty((2 * room, n_cells), np.int64), np.empty(2 * room, np.int64))
        chosen, paid = self.starts[:-1] - 1, np.zeros(n_cells + 1, np.int64)
        towards, state = np.zeros((n_cells + 1, len(costs)), np.int64), np.array([first, 0, below])
        while state[0] >= first:
            if deadline.passed:
                return None
            path = (chosen, paid, towards, state)
            work = _explore(self._residual, self.starts, costs, dolls, first, *path, *found, _WORK_A_CALL)
            deadline.spend(work * _SECONDS_A_UNIT_OF_WORK)
            if state[1] >= room or state[0] < first:  # keep the cheapest, and lower the ceiling to match
                order = np.argsort(found.costs[: state[1]], kind="stable")[:room]
                kept = slice(len(order))
                found.options[kept], found.costs[kept] = found.options[order], found.costs[order]
                state[1:] = len(order), found.costs[room - 1] if len(order) == room else state[2]
        return Columns(found.options[: state[1]], found.costs[: state[1]]), int(state[2])


def _search_order(weights: Ints, options: list[Ints]) -> list[int]:
    """First the cells whose choice matters most: those whose weights depend most on both of their ends."""
    nodes, starts = np.concatenate(options), np.cumsum([0, *map(len, options)])
    pairs, sizes = weights[np.ix_(nodes, nodes)].astype(np.float64), np.diff(starts)
    for _ in range(2):
        pairs = (pairs - np.repeat(np.add.reduceat(pairs, starts[:-1]) / sizes[:, None], sizes, axis=0)).T
    ties = np.sqrt(np.add.reduceat(np.add.reduceat(pairs**2, starts[:-1]), starts[:-1], axis=1))
    np.fill_diagonal(ties, 0.0)
    return list(np.argsort(-ties.sum(axis=1), kind="stable"))


def _move_to_options(weights: Ints, starts: Ints) -> Ints:
    """Part of an option's weight to a cell becomes its own cost, which leaves every column's cost as it was.

    The part lies halfway between the least weight and the mean. Either end alone gives far weaker bounds.
    """
    moved = np.zeros(len(weights), np.int64)
    for cell in map(slice, starts[:-1], starts[1:]):
        part = (weights[:, cell].min(axis=1) + weights[:, cell].sum(axis=1) // (cell.stop - cell.start)) // 2
        weights[:, cell] -= part[:, None]
        weights[cell] -= part
        moved += part
    return moved


@kernel
def _inside(weights: Ints, options: Ints) -> Ints:
    totals = np.zeros(len(options), np.int64)
    for column in range(len(options)):
        for cell in range(options.shape[1]):
            for before in range(cell):
                totals[column] += weights[options[column, cell], options[column, before]]
    return totals


@kernel
def _descend(
    weights: Ints, starts: Ints, cell: Ints, prices: Ints, options: Ints, kicks: int, seed: int
) -> Ints:
    """A short tabu search from each column: always the best change to a cell that has not just changed."""
    n_cells, state = options.shape[1], np.uint64(seed)
    best, column = options.copy(), np.empty(n_cells, np.int64)
    towards, free_at = np.empty(len(cell), np.int64), np.empty(n_cells, np.int64)
    for number in range(len(options)):
        copy_into(options[number], column)
        for _ in range(kicks):
            state = next_state(state)
            option = upper_half_below(state, len(cell))
            column[cell[option]] = option
        for option in range(len(cell)):
            towards[option] = -prices[option]
        for held in column:
            for option in range(len(cell)):
                towards[option] += weights[held, option]
        free_at[:] = 0
        cost, lowest = 0, _UNREACHABLE
        for step in range(3 * n_cells):
            if cost < lowest:
                lowest = cost
                copy_into(column, best[number])
            change, choice = _UNREACHABLE, -1
            for place in range(n_cells):
                ceiling = _UNREACHABLE if free_at[place] <= step else lowest - cost
                for option in range(starts[place], starts[place + 1]):
                    rise = towards[option] - towards[column[place]]
                    if rise < min(change, ceiling) and option != column[place]:
                        change, choice = rise, option
            if choice < 0:
                break
            old, state = column[cell[choice]], next_state(state)
            for option in range(len(cell)):
                towards[option] += weights[choice, option] - weights[old, option]
            column[cell[choice]], cost = choice, cost + change
            free_at[cell[choice]] = step + 2 + upper_half_below(state, n_cells // 4 + 1)
    return best


@kernel
def _explore(
    weights: Ints,
    starts: Ints,
    costs: Ints,
    dolls: Ints,
    first: int,
    chosen: Ints,
    paid: Ints,
    towards: Ints,
    state: Ints,
    found_options: Ints,
    found_costs: Ints,
    max_work: int,
) -> int:
    """Go on with a depth-first search until it ends, fills its list or has done its work, which is returned.

    ``state`` holds the depth, the columns found and the cost that they must stay below. ``towards`` holds,
    for each depth, every later option's weight to the options chosen.
    """
    depth, count, below = state[0], state[1], state[2]
    n_cells, work = len(chosen), 0
    while depth >= first and count < len(found_costs) and work < max_work:
        chosen[depth] += 1
        option = chosen[depth]
        if option == starts[depth + 1]:
            depth -= 1
            continue
        cost = paid[depth] + costs[option] + towards[depth, option]
        bound, here, row = cost + dolls[depth + 1], towards[depth], weights[option]
        below_here = towards[depth + 1]
        for cell in range(depth + 1, n_cells):
            least = _UNREACHABLE
            for other in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
                below_here[other] = here[other] + row[other]
                least = min(least, below_here[other])
            bound += least
        work += 10 + len(costs) - starts[depth + 1]
        if bound >= below:
            continue
        if depth + 1 < n_cells:
            depth += 1
            paid[depth], chosen[depth] = cost, starts[depth] - 1
        else:
            copy_into(chosen, found_options[count])
            found_costs[count] = cost
            count += 1
    state[0], state[1] = depth, count
    return work
