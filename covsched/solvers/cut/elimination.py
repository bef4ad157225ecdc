"""Bucket elimination (Dechter, 1999): the optimum of a sparse cut, by removing one node at a time.

A node's scope is the set of neighbours that it has when it is removed. Its table gives, for each pattern of
pilots on the scope (see `patterns`), the least uncut weight on the edges of the nodes eliminated into it:

    table(pattern) = min over the node's pilot of (its edges to that pilot + its children's tables).

The minimising pilots are kept, and a pass in reverse order reads an optimal solution from them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.solvers.cut.elimination_order import Order, Step
from covsched.solvers.cut.patterns import completions, count_patterns, renamed
from covsched.solvers.cut.peeling import Peeling
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import cut_at_most, rounding_error

_ENTRIES_A_SLICE = 200_000
#: A cursor into a child's table has four fields, once the first nodes of the scope have their pilots: the
#: first entry that agrees with those, the two numbers of `renamed`, and how many of the child's nodes remain.
_INDEX, _RENAMING, _N_USED, _TO_COME = range(4)
#: For each entry of a table, the optimal pilot for its node, numbered as in the pattern.
_Choices = NDArray[np.uint8]


class _Bucket(NamedTuple):
    """The inputs of one node's table. The node itself comes last in every child's scope."""

    n_groups: int
    costs: Floats  # (place in the scope,): the weight of the node's edge to that neighbour
    is_in_child: Bools  # (place in the scope, child)
    values: Floats  # the children's tables, one after another
    cursors: Ints  # (nodes of the scope that have a pilot, child, field)
    ways: Ints  # the table that `completions` returns


def eliminate(incumbent: Incumbent, peeling: Peeling, order: Order, deadline: Deadline) -> None:
    """Solve the peeled graph's core in this order, and give the incumbent the optimum and its bound.

    If time runs out, the incumbent stays as it is.
    """
    problem: Any = incumbent.problem
    n_groups = problem.n_groups
    tables: dict[int, Floats] = {}
    choices: dict[int, _Choices] = {}
    scopes = {each.node: each.scope for each in order.steps}
    for each in order.steps:
        bucket = _bucket(
            each, peeling.costs, n_groups, scopes, [tables.pop(child) for child in each.children]
        )
        table = tables[each.node] = np.empty(count_patterns(len(each.scope), n_groups))
        choice = choices[each.node] = np.empty(len(table), np.uint8)
        pattern = np.zeros(len(each.scope) + 1, np.int64)
        for first in range(0, len(table), _ENTRIES_A_SLICE):
            if deadline.passed:
                return
            entries = slice(first, first + _ENTRIES_A_SLICE)
            _fill(bucket, pattern, table[entries], choice[entries])
    deadline.spend(order.seconds)

    pilots = np.empty(len(peeling.core), np.int64)
    for node, scope, _ in reversed(order.steps):
        pilots[node] = _chosen_pilot(pilots[scope].tolist(), choices[node], n_groups)
    incumbent.offer_labels(peeling.lifted(pilots))

    # One table is left for each connected component. Its one entry is the component's least uncut weight.
    uncut = sum(float(table[0]) for table in tables.values())
    least_uncut = uncut - rounding_error(
        peeling.costs.nnz + len(pilots), uncut + 2 * problem.arrays.negative_weight
    )
    incumbent.tighten(cut_at_most(problem, least_uncut), "elimination" if order.steps else "peeling")


def _bucket(
    each: Step, costs: Any, n_groups: int, scopes: dict[int, list[int]], tables: list[Floats]
) -> _Bucket:
    """Build the bucket of one elimination step, from its children's ``tables``."""
    node, scope, children = each
    entries = slice(costs.indptr[node], costs.indptr[node + 1])
    cost_of = dict(zip(costs.indices[entries].tolist(), costs.data[entries].tolist(), strict=True))
    is_in_child = np.array([[other in scopes[child] for child in children] for other in scope], np.bool_)
    cursors = np.zeros((len(scope) + 1, len(tables), 4), np.int64)
    cursors[0, :, _INDEX] = np.cumsum([0, *map(len, tables)])[:-1]
    cursors[0, :, _TO_COME] = [len(scopes[child]) for child in children]
    return _Bucket(
        n_groups=n_groups,
        costs=np.array([cost_of.get(other, 0.0) for other in scope], np.float64),
        is_in_child=is_in_child.reshape(len(scope), len(tables)),
        values=tables[0] if len(tables) == 1 else np.concatenate([np.empty(0), *tables]),
        cursors=cursors,
        ways=completions(len(scope) + 1, n_groups),
    )


def _chosen_pilot(pilots_of_scope: list[int], choice: _Choices, n_groups: int) -> int:
    """Return a node's optimal pilot, given the pilots of its scope and its table of choices."""
    by_first_use = list(dict.fromkeys([*pilots_of_scope, *range(n_groups)]))
    index = 0
    for place, pilot in enumerate(pilots_of_scope):
        ways = count_patterns(len(pilots_of_scope) - place - 1, n_groups, len(set(pilots_of_scope[:place])))
        index += by_first_use.index(pilot) * ways
    return by_first_use[int(choice[index])]


@kernel
def _fill(bucket: _Bucket, pattern: Ints, table: Floats, choice: _Choices) -> None:
    """Fill a slice of the table and its choices, from the entry of ``pattern`` on.

    ``pattern`` is left at the entry after the slice. From one entry to the next, partial sums are computed
    again only from the first pilot that changed.
    """
    width = len(bucket.costs)
    n_used = np.zeros(width + 1, np.int64)  # the number of pilots in use before each place
    # The node's weight to each pilot, over the neighbours before each place.
    towards = np.zeros((width + 1, min(bucket.n_groups, width + 1)))

    changed = 0
    for entry in range(len(table)):
        for place in range(changed, width):
            n_used[place + 1] = max(n_used[place], pattern[place] + 1)
            for pilot in range(towards.shape[1]):
                towards[place + 1, pilot] = towards[place, pilot]
            towards[place + 1, pattern[place]] += bucket.costs[place]
            _advance_children(bucket, place, pattern[place])

        least = np.inf
        choice[entry] = 0
        for pilot in range(min(n_used[width] + 1, bucket.n_groups)):
            of_children = 0.0
            for index, renaming, n_used_in_child, _ in bucket.cursors[width]:
                of_children += bucket.values[index + renamed(renaming, n_used_in_child, pilot)[0]]
            uncut = towards[width, pilot] + of_children
            if uncut < least:
                least = uncut
                choice[entry] = pilot
        table[entry] = least

        changed = width - 1  # the next pattern raises the last pilot that can rise
        while changed > 0 and pattern[changed] == min(n_used[changed], bucket.n_groups - 1):
            pattern[changed] = 0
            changed -= 1
        pattern[changed] += 1


@step
def _advance_children(bucket: _Bucket, place: int, pilot: int) -> None:
    """Compute the children's cursors after ``place``, given that the scope's node there has this pilot."""
    cursors = bucket.cursors
    for child in range(cursors.shape[1]):
        index, renaming, n_used, to_come = cursors[place, child]
        if bucket.is_in_child[place, child]:
            to_come -= 1
            ways = bucket.ways[to_come, n_used]
            number, renaming, n_used = renamed(renaming, n_used, pilot)
            index += number * ways
        cursors[place + 1, child, _INDEX] = index
        cursors[place + 1, child, _RENAMING] = renaming
        cursors[place + 1, child, _N_USED] = n_used
        cursors[place + 1, child, _TO_COME] = to_come
