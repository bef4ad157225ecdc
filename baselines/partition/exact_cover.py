"""A depth-first search for listed columns that partition the nodes within a limit on their total cost."""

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


class _Listed(NamedTuple):
    options: Ints  # (column, cell)
    masks: Any  # (column, word): its nodes, as bits

    starts: Ints  # where each cell's options begin


class _Path(NamedTuple):
    """The candidates of depth d are ``column[start[d]:start[d + 1]]``, with what is ``left`` of each cost."""

    column: Ints
    left: Ints
    start: Ints
    cursor: Ints  # (depth,): the next candidate to try, or _NONE before the depth is bounded
    spent: Ints  # (depth,)
    branch_cell: Ints  # (depth,): where the node lies that this depth covers
    branch_option: Ints
    chosen: Ints  # (depth,)
    is_open: Bools  # (depth, option): whether it is a node that is yet to be covered
    least_left: Ints  # (option,): scratch
    n_candidates: Ints  # (option,): scratch


class CoverSearch:
    """Costs are whole and not negative. ``limit`` may be lowered between answers."""

    def __init__(self, pricer: Pricer, columns: Columns, limit: int) -> None:
        n_columns = len(columns.costs)
        n_options = len(pricer.node)
        is_node = pricer.node >= 0
        masks = np.zeros((n_columns, n_options // 64 + 1), np.uint64)
        for option in columns.options.T:
            masks[np.arange(n_columns), option // 64] |= is_node[option] << (option % 64).astype(np.uint64)
        self._listed = _Listed(np.ascontiguousarray(columns.options), masks, pricer.starts)

        n_slots = n_columns * (pricer.n_groups + 1)
        n_depths = pricer.n_groups + 2
        by_depth = np.zeros(n_depths, np.int64)
        self._path = _Path(
            column=np.empty(n_slots, np.int64),
            left=np.empty(n_slots, np.int64),
            start=by_depth.copy(),
            cursor=np.full(n_depths, _NONE),
            spent=by_depth.copy(),
            branch_cell=by_depth.copy(),
            branch_option=by_depth.copy(),
            chosen=by_depth.copy(),
            is_open=np.tile(is_node, (n_depths, 1)),
            least_left=np.empty(n_options, np.int64),
            n_candidates=np.empty(n_options, np.int64),
        )
        self._path.column[:n_columns] = np.arange(n_columns)
        self._path.left[:n_columns] = columns.costs
        self._path.start[1] = n_columns
        self._depth = 0
        self.limit = limit

    @property
    def finished(self) -> bool:
        return self._depth < 0

    def answers(self, deadline: Deadline) -> Iterator[Ints]:
        """The options of each partition within the limit."""
        while not self.finished and not deadline.passed:
            self._depth, n_chosen, work = _search(self._listed, self._path, self._depth, self.limit)
            deadline.spend(work * _SECONDS_A_UNIT_OF_WORK)
            if n_chosen != _NONE:
                yield self._listed.options[self._path.chosen[:n_chosen]]


@kernel
def _search(listed: _Listed, path: _Path, depth: int, limit: int) -> tuple[int, int, int]:
    """Go on until an answer is found, the search ends or the work is done.

    Returns the depth, the answer's number of columns or _NONE, and the work.
    """
    work = 0
    while depth >= 0 and work < _WORK_A_CALL:
        if path.cursor[depth] == _NONE:
            path.cursor[depth] = path.start[depth]
            fewest, bounding_work = _bound(listed, path, depth, limit)
            work += bounding_work
            is_affordable = path.spent[depth] <= limit
            if fewest == _INFINITE and is_affordable:  # no node is left
                return depth - 1, depth, work
            is_out_of_pilots = depth + 2 == len(path.start)
            if fewest == 0 or not is_affordable or is_out_of_pilots:
                depth -= 1
                continue
        place = _next_candidate(listed, path, depth, limit)
        if place == _NONE:
            depth -= 1
        else:
            work += 50 + path.start[depth + 1] - path.start[depth]
            _descend(listed, path, depth, place, limit)
            depth += 1
    return depth, _NONE, work


@step
def _bound(listed: _Listed, path: _Path, depth: int, limit: int) -> tuple[int, int]:
    """Each open node must be covered, so what its cheapest candidate costs is as good as spent.

    The node with the fewest candidates is the one to branch on. Returns that number, and the work.
    """
    first = path.start[depth]
    last = path.start[depth + 1]
    fewest = _INFINITE
    work = 0
    for cell in range(listed.options.shape[1]):
        cell_options = range(listed.starts[cell], listed.starts[cell + 1])
        for option in cell_options:
            path.least_left[option] = _INFINITE
            path.n_candidates[option] = 0
        slack = limit - path.spent[depth]
        for place in range(first, last):
            if path.left[place] <= slack:
                option = listed.options[path.column[place], cell]
                path.least_left[option] = min(path.least_left[option], path.left[place])
                path.n_candidates[option] += 1

        for option in cell_options:
            is_open = path.is_open[depth, option]
            if not is_open or path.n_candidates[option] == 0:
                path.least_left[option] = 0
            if is_open and path.n_candidates[option] < fewest:
                fewest = path.n_candidates[option]
                path.branch_cell[depth] = cell
                path.branch_option[depth] = option
            path.spent[depth] = min(path.spent[depth] + path.least_left[option], _INFINITE)
        work += 20 + 2 * (last - first)
        if fewest == 0 or path.spent[depth] > limit:
            break
        for place in range(first, last):
            path.left[place] -= path.least_left[listed.options[path.column[place], cell]]
    return fewest, work


@step
def _next_candidate(listed: _Listed, path: _Path, depth: int, limit: int) -> int:
    """The place of the next affordable column that covers the depth's node."""
    slack = limit - path.spent[depth]
    for place in range(path.cursor[depth], path.start[depth + 1]):
        option = listed.options[path.column[place], path.branch_cell[depth]]
        if path.left[place] <= slack and option == path.branch_option[depth]:
            path.cursor[depth] = place + 1
            return place
    return _NONE


@step
def _descend(listed: _Listed, path: _Path, depth: int, place: int, limit: int) -> None:
    """Take a column. The next depth's candidates are those that share no node with it and stay affordable."""
    taken = path.column[place]
    path.chosen[depth] = taken
    child = depth + 1
    path.spent[child] = path.spent[depth] + path.left[place]
    slack = limit - path.spent[child]
    end = path.start[child]
    for other in range(path.start[depth], end):
        if path.left[other] <= slack:
            shared = np.uint64(0)
            for word in range(listed.masks.shape[1]):
                shared |= listed.masks[taken, word] & listed.masks[path.column[other], word]
            path.column[end] = path.column[other]
            path.left[end] = path.left[other]
            end += shared == 0  # otherwise the next candidate overwrites it
    path.start[child + 1] = end
    path.cursor[child] = _NONE
    copy_into(path.is_open[depth], path.is_open[child])
    for option in listed.options[taken]:
        path.is_open[child, option] = False
