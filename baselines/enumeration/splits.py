"""The best split of up to 20 members: each set's best split into k groups gives those into k + 1."""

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
    """The steps to value every set, to add the groups in between, and to add the last."""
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
    """Split all members into groups that are alike. Return whether there was time."""
    n_members = incumbent.problem.n_members
    subsets = best_split([values] * min(incumbent.problem.n_groups, n_members), True, deadline, by_least)
    if subsets:
        offer_split(incumbent, np.arange(n_members), range(n_members), subsets)
    return bool(subsets)


def best_split(
    values: list[Floats], use_everyone: bool, deadline: Deadline, by_least: bool = False
) -> list[int] | None:
    """Disjoint subsets, as bit masks, that maximise the sum of values[k][subset_k], or else the least."""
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

    last = values[-1].copy()
    last_subset = masks.copy()
    for bit in range(0 if use_everyone else everyone.bit_length()):  # the last group may leave members out
        without = masks & ~(1 << bit)
        better = last[without] > last
        last[better] = last[without[better]]
        last_subset[better] = last_subset[without[better]]
    left = int(join(tables.pop(), last[::-1]).argmax())
    subsets = [int(last_subset[everyone ^ left])]
    for table, value in zip(tables[::-1], values[-2:0:-1], strict=True):
        options = masks[masks & left == masks]
        subsets.append(int(options[join(table[left ^ options], value[options]).argmax()]))
        left ^= subsets[-1]
    return [left, *subsets[::-1]]


@kernel
def _add_group(before: Floats, value: Floats, subsets: Ints, after: Floats, by_least: bool) -> None:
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
    """From the steps in each phase of an enumeration. Infinite past the limit."""
    return math.inf if max(steps) > MAX_STEPS else sum(steps) * SECONDS_A_STEP
