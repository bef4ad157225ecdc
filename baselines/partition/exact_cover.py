"""A depth-first search for listed columns that partition the nodes within a limit on their total cost."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from covsched._arrays import Bools, Ints
from covsched._jit import kernel
from covsched.solvers.deadline import Deadline

from .pricer import Columns, Pricer

_WORK_A_CALL, _SECONDS_A_UNIT_OF_WORK = 5_000_000, 2e-9
_DEPTH, _LIMIT, _FOUND = range(3)
_NONE = 2**62


class _Stack(NamedTuple):
    """The candidates of depth d are ``column[start[d]:start[d + 1]]``, with what is ``left`` of each cost."""

    column: Ints
    left: Ints
    start: Ints
    cursor: Ints
    spent: Ints
    branch_cell: Ints
    branch_option: Ints
    chosen: Ints
    covered: Bools


class CoverSearch:
    """Costs are whole and not negative. ``limit`` may be lowered between answers."""

    def __init__(self, pricer: Pricer, columns: Columns, n_groups: int, limit: int) -> None:
        options, costs = columns
        self._options, self._is_node, self._starts = (
            np.ascontiguousarray(options),
            pricer.node >= 0,
            pricer.starts,
        )
        self._masks = np.zeros((len(costs), len(pricer.node) // 64 + 1), np.uint64)
        for cell in options.T:
            self._masks[np.arange(len(cell)), cell // 64] |= self._is_node[cell] << (cell % 64).astype(
                np.uint64
            )
        room, depths = len(costs) * (n_groups + 1), n_groups + 2
        self._stack = _Stack(
            np.empty(room, np.int64),
            np.empty(room, np.int64),
            start=np.zeros(depths, np.int64),
            cursor=np.full(depths, -1),
            spent=np.zeros(depths, np.int64),
            branch_cell=np.zeros(depths, np.int64),
            branch_option=np.zeros(depths, np.int64),
            chosen=np.zeros(depths, np.int64),
            covered=np.zeros((depths, len(pricer.node)), bool),
        )
        self._stack.column[: len(costs)], self._stack.left[: len(costs)] = np.arange(len(costs)), costs
        self._stack.start[1] = len(costs)
        self._state, self.limit = np.array([0, limit, -1]), limit

    @property
    def finished(self) -> bool:
        return bool(self._state[_DEPTH] < 0)

    def answers(self, deadline: Deadline) -> Iterator[Ints]:
        """The options of each partition within the limit."""
        while not self.finished and not deadline.passed:
            self._state[_LIMIT] = self.limit
            work = _search(self._options, self._masks, self._is_node, self._starts, self._stack, self._state)
            deadline.spend(work * _SECONDS_A_UNIT_OF_WORK)
            if self._state[_FOUND] >= 0:
                yield self._options[self._stack.chosen[: self._state[_FOUND]]]


@kernel
def _search(options: Ints, masks: Any, is_node: Bools, starts: Ints, stack: _Stack, state: Ints) -> int:
    """Go on until an answer is found, the search ends or the work is done, which is returned."""
    depth, limit, work = state[_DEPTH], state[_LIMIT], 0
    column, left, start, cursor, spent = stack.column, stack.left, stack.start, stack.cursor, stack.spent
    least, count = np.empty(len(is_node), np.int64), np.empty(len(is_node), np.int64)
    state[_FOUND] = -1
    while depth >= 0 and work < _WORK_A_CALL and state[_FOUND] < 0:
        first, last = start[depth], start[depth + 1]
        if cursor[depth] < 0:
            # Each open node must be covered, so what its cheapest candidate costs is as good as spent.
            fewest, cursor[depth] = _NONE, first
            for cell in range(options.shape[1]):
                for option in range(starts[cell], starts[cell + 1]):
                    least[option], count[option] = _NONE, 0
                for place in range(first, last):
                    if left[place] <= limit - spent[depth]:
                        option = options[column[place], cell]
                        least[option], count[option] = min(least[option], left[place]), count[option] + 1
                for option in range(starts[cell], starts[cell + 1]):
                    if not is_node[option] or stack.covered[depth, option] or not count[option]:
                        least[option] = 0
                    if is_node[option] and not stack.covered[depth, option] and count[option] < fewest:
                        fewest, stack.branch_cell[depth], stack.branch_option[depth] = (
                            count[option],
                            cell,
                            option,
                        )
                    spent[depth] = min(spent[depth] + least[option], _NONE)
                work += 20 + 2 * (last - first)
                if fewest == 0 or spent[depth] > limit:
                    break
                for place in range(first, last):
                    left[place] -= least[options[column[place], cell]]
            if fewest == _NONE and spent[depth] <= limit:
                state[_FOUND] = depth
            if fewest in (0, _NONE) or spent[depth] > limit or depth + 2 == len(start):
                depth -= 1
                continue

        place, cell, slack = cursor[depth], stack.branch_cell[depth], limit - spent[depth]
        while place < last and (
            left[place] > slack or options[column[place], cell] != stack.branch_option[depth]
        ):
            place += 1
        if place == last:
            depth -= 1
            continue
        cursor[depth], taken, slack, end = place + 1, column[place], slack - left[place], last
        for other in range(first, last):
            if left[other] <= slack:
                clash = np.uint64(0)
                for word in range(masks.shape[1]):
                    clash |= masks[taken, word] & masks[column[other], word]
                column[end], left[end] = column[other], left[other]
                end += clash == 0
        work += 50 + last - first
        for option in range(len(is_node)):
            stack.covered[depth + 1, option] = stack.covered[depth, option]
        for option in options[taken]:
            stack.covered[depth + 1, option] = True
        stack.chosen[depth], spent[depth + 1] = taken, spent[depth] + left[place]
        start[depth + 2], cursor[depth + 1] = end, -1
        depth += 1
    state[_DEPTH] = depth
    return work
