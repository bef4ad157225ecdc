"""The optimal split of up to 20 members into groups, by dynamic programming over subsets.

A subset is a bit mask, and v_k[T] is the value of the subset T as group k, or -inf if it is infeasible. The
highest value of splitting exactly the set S among the groups 0 to k is

    f_0[S] = v_0[S],    f_k[S] = max over T ⊆ S of (f_{k-1}[S - T] + v_k[T]).

For a max-min objective, the sum becomes a minimum. With n members, each group takes up to 3^n steps.
"""

import math
from collections.abc import Iterable

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

MAX_MEMBERS = 20
MAX_STEPS = 2e9
SECONDS_A_STEP = 2e-9


def split_steps(count: int, largest_group: int, n_groups: int, beams: int) -> list[float]:
    """Count the steps of three phases: to value every subset, to add the middle groups, and to add the last.

    ``count`` is the number of members, and ``beams`` is the number of steps that it takes to value one
    subset.
    """
    if count > MAX_MEMBERS:
        return [math.inf]
    pairs = sum(math.comb(count, size) * 2 ** (count - size) for size in range(min(largest_group, count) + 1))
    return [2.0**count * beams, pairs * max(min(n_groups, count) - 2, 0), 2.0**count * 3 * count]


def offer_split(incumbent: Incumbent, members: Ints, groups: Iterable[int], subsets: list[int]) -> None:
    """Offer the solution in which each of these groups holds a subset of the members, as a bit mask."""
    labels = np.full(incumbent.problem.n_members, -1)
    for group, subset in zip(groups, subsets, strict=False):
        labels[members[subset >> np.arange(len(members)) & 1 == 1]] = group
    incumbent.offer_labels(labels)


def offer_best_partition(
    incumbent: Incumbent, values: Floats, deadline: Deadline, by_least: bool = False
) -> bool:
    """Offer the optimal split of all members into groups that are alike. Return whether there was time.

    ``values`` and ``by_least`` are as for one group in `best_split`.
    """
    n_members = incumbent.problem.n_members
    subsets = best_split([values] * min(incumbent.problem.n_groups, n_members), True, deadline, by_least)
    if subsets:
        offer_split(incumbent, np.arange(n_members), range(n_members), subsets)
    return bool(subsets)


def best_split(
    values: list[Floats], use_everyone: bool, deadline: Deadline, by_least: bool = False
) -> list[int] | None:
    """Return the disjoint subsets T_k that maximise Σ values[k][T_k], or None if time runs out.

    With ``use_everyone`` the subsets must cover all the members. With ``by_least`` they maximise the least of
    the values instead of their sum.
    """
    join = np.minimum if by_least else np.add
    everyone = len(values[0]) - 1
    masks = np.arange(everyone + 1)
    if len(values) == 1:
        return [everyone if use_everyone else int(values[0].argmax())]
    tables = [values[0]]
    for value in values[1:-1]:
        tables.append(np.full(everyone + 1, -np.inf))
        allowed = np.flatnonzero(value > -np.inf)
        for start in range(0, len(allowed), 64):
            if deadline.passed:
                return None
            _add_group(tables[-2], value, allowed[start : start + 64], tables[-1], by_least)

    last = values[-1]
    for bit in range(0 if use_everyone else everyone.bit_length()):  # the last group may leave members out
        last = np.maximum(last, last[masks & ~(1 << bit)])
    left = int(join(tables.pop(), last[::-1]).argmax())
    options = masks[masks & left == 0]
    subsets = [everyone ^ left if use_everyone else int(options[values[-1][options].argmax()])]
    for table, value in zip(tables[::-1], values[-2:0:-1], strict=True):
        options = masks[masks & left == masks]
        subsets.append(int(options[join(table[left ^ options], value[options]).argmax()]))
        left ^= subsets[-1]
    return [left, *subsets[::-1]]


@kernel
def _add_group(before: Floats, value: Floats, subsets: Ints, after: Floats, by_least: bool) -> None:
    """Apply the recurrence for each T in ``subsets``: raise ``after``, f_k, from ``before``, f_{k-1}."""
    for subset in subsets:
        worth = value[subset]
        others = rest = (len(before) - 1) ^ subset
        while True:
            joined = min(before[rest], worth) if by_least else before[rest] + worth
            after[rest | subset] = max(after[rest | subset], joined)
            if rest == 0:
                break
            rest = (rest - 1) & others


def deterministic_time(steps: list[float]) -> float:
    """Return an enumeration's deterministic time from its phases' steps, or infinity past the limit."""
    return math.inf if max(steps) > MAX_STEPS else sum(steps) * SECONDS_A_STEP
