"""Branch and bound for a weighted exact cover: columns that partition the nodes within a limit on their cost.

As in Knuth's Algorithm X, the search branches on the uncovered node that has the fewest candidate columns.
The bound is a dual ascent, like the row reduction of the Hungarian method. Each uncovered node needs one
column, and no column has two nodes of one cell. So, a cell at a time, each node's least residual cost is
added to the bound and subtracted from all the columns that hold the node.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Ints
from covsched.kernels.jit import kernel, step
from covsched.solvers.annealing import copy_into
from covsched.solvers.deadline import Deadline

from .pricer import Columns, Pricer

_WORK_A_CALL = 5_000_000
_SECONDS_A_UNIT_OF_WORK = 2e-9
_INFINITE = 2**62
_NONE = -1
_UNBOUNDED = -2


class _ColumnTable(NamedTuple):
    """The columns, in the form that the kernels read."""

    options: Ints  # (column, cell)
    masks: Any  # (column, word): its nodes, as bits
    starts: Ints  # where each cell's options begin


class _Path(NamedTuple):
    """The stack of the depth-first search.

    The candidates at depth d are ``column[start[d]:start[d + 1]]``. ``residual`` has the part of each one's
    cost that ``lower_bound`` does not count yet.
    """

    column: Ints
    residual: Ints
    start: Ints
    cursor: Ints  # (depth,): the candidate that was tried last, or _UNBOUNDED before the depth is bounded
    lower_bound: Ints  # (depth,): on the cost of any partition with the columns chosen so far
    branch_cell: Ints  # (depth,): the cell of the node that this depth must cover
    branch_option: Ints  # (depth,): that node's option
    is_open: Bools  # (depth, option): whether it is a node that is yet to be covered
    least_residual: Ints  # (option,): scratch
    n_candidates: Ints  # (option,): scratch


class CoverSearch:
    """A resumable search for the partitions that cost at most ``limit``.

    Costs are non-negative integers. The caller may lower ``limit`` between solutions.
    """

    def __init__(self, pricer: Pricer, columns: Columns, limit: int) -> None:
        n_columns = len(columns.costs)
        n_options = len(pricer.node)
        is_node = pricer.node >= 0
        masks = np.zeros((n_columns, n_options // 64 + 1), np.uint64)
        for option in columns.options.T:
            masks[np.arange(n_columns), option // 64] |= is_node[option] << (option % 64).astype(np.uint64)
        self._table = _ColumnTable(np.ascontiguousarray(columns.options), masks, pricer.starts)

        n_slots = n_columns * (pricer.n_groups + 1)
        n_depths = pricer.n_groups + 2
        by_depth = np.zeros(n_depths, np.int64)
        self._path = _Path(
            column=np.empty(n_slots, np.int64),
            residual=np.empty(n_slots, np.int64),
            start=by_depth.copy(),
            cursor=np.full(n_depths, _UNBOUNDED),
            lower_bound=by_depth.copy(),
            branch_cell=by_depth.copy(),
            branch_option=by_depth.copy(),
            is_open=np.tile(is_node, (n_depths, 1)),
            least_residual=np.empty(n_options, np.int64),
            n_candidates=np.empty(n_options, np.int64),
        )
        self._path.column[:n_columns] = np.arange(n_columns)
        self._path.residual[:n_columns] = columns.costs
        self._path.start[1] = n_columns
        self._depth = 0
        self.limit = limit

    @property
    def finished(self) -> bool:
        """True once the tree is exhausted."""
        return self._depth < 0

    def solutions(self, deadline: Deadline) -> Iterator[Ints]:
        """Yield each partition within the limit, as options of shape (column, cell), until time runs out."""
        while not self.finished and not deadline.passed:
            self._depth, n_chosen, work = _search(self._table, self._path, self._depth, self.limit)
            deadline.spend(work * _SECONDS_A_UNIT_OF_WORK)
            if n_chosen != _NONE:
                yield self._table.options[self._path.column[self._path.cursor[:n_chosen]]]


@kernel
def _search(table: _ColumnTable, path: _Path, depth: int, limit: int) -> tuple[int, int, int]:
    """Resume the search until it finds a partition, ends, or has done one call's work.

    Returns:
        The depth to resume at, the partition's number of columns or ``_NONE``, and the work done.
    """
    work = 0
    while depth >= 0 and work < _WORK_A_CALL:
        if path.cursor[depth] == _UNBOUNDED:
            path.cursor[depth] = path.start[depth] - 1
            fewest, bounding_work = _bound(table, path, depth, limit)
            work += bounding_work
            is_affordable = path.lower_bound[depth] <= limit
            if fewest == _INFINITE and is_affordable:  # no node is left
                return depth - 1, depth, work
            is_out_of_groups = depth + 2 == len(path.start)
            if fewest == 0 or not is_affordable or is_out_of_groups:
                depth -= 1
                continue
        slack = limit - path.lower_bound[depth]
        for place in range(path.cursor[depth] + 1, path.start[depth + 1]):
            option = table.options[path.column[place], path.branch_cell[depth]]
            if path.residual[place] <= slack and option == path.branch_option[depth]:
                work += 50 + path.start[depth + 1] - path.start[depth]
                _descend(table, path, depth, place, limit)
                depth += 1
                break
        else:
            depth -= 1
    return depth, _NONE, work


@step
def _bound(table: _ColumnTable, path: _Path, depth: int, limit: int) -> tuple[int, int]:
    """Raise this depth's lower bound by dual ascent, and choose the node to branch on.

    Returns:
        That node's number of candidates, or ``_INFINITE`` if every node is covered, and the work done.
    """
    first = path.start[depth]
    last = path.start[depth + 1]
    fewest = _INFINITE
    work = 0
    for cell in range(table.options.shape[1]):
        cell_options = range(table.starts[cell], table.starts[cell + 1])
        for option in cell_options:
            path.least_residual[option] = _INFINITE
            path.n_candidates[option] = 0
        slack = limit - path.lower_bound[depth]
        for place in range(first, last):
            if path.residual[place] <= slack:
                option = table.options[path.column[place], cell]
                path.least_residual[option] = min(path.least_residual[option], path.residual[place])
                path.n_candidates[option] += 1

        for option in cell_options:
            is_open = path.is_open[depth, option]
            if not is_open or path.n_candidates[option] == 0:
                path.least_residual[option] = 0
            if is_open and path.n_candidates[option] < fewest:
                fewest = path.n_candidates[option]
                path.branch_cell[depth] = cell
                path.branch_option[depth] = option
            path.lower_bound[depth] = min(path.lower_bound[depth] + path.least_residual[option], _INFINITE)
        work += 20 + 2 * (last - first)
        if fewest == 0 or path.lower_bound[depth] > limit:
            break
        for place in range(first, last):
            path.residual[place] -= path.least_residual[table.options[path.column[place], cell]]
    return fewest, work


@step
def _descend(table: _ColumnTable, path: _Path, depth: int, place: int, limit: int) -> None:
    """Take the candidate at ``place``, and set up the next depth.

    Its candidates are those that share no node with the column taken, and stay within the limit.
    """
    taken = path.column[place]
    path.cursor[depth] = place
    child = depth + 1
    path.lower_bound[child] = path.lower_bound[depth] + path.residual[place]
    slack = limit - path.lower_bound[child]
    end = path.start[child]
    for other in range(path.start[depth], end):
        if path.residual[other] <= slack:
            shared = np.uint64(0)
            for word in range(table.masks.shape[1]):
                shared |= table.masks[taken, word] & table.masks[path.column[other], word]
            path.column[end] = path.column[other]
            path.residual[end] = path.residual[other]
            end += shared == 0  # otherwise the next candidate overwrites it
    path.start[child + 1] = end
    path.cursor[child] = _UNBOUNDED
    copy_into(path.is_open[depth], path.is_open[child])
    for option in table.options[taken]:
        path.is_open[child, option] = False
