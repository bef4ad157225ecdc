"""Every way to fill the groups: for each set of members, its best split into k groups, then into k + 1."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import kernel
from covsched.problems import CoverageProblem, CutProblem, Groups, Problem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened

MAX_STEPS = 2e9
MAX_MEMBERS = 20
_SECONDS_A_STEP = 2e-9
_LEAST_EFFORT = 0.15


def enumeration_seconds(problem: Problem) -> float:
    """The nominal time of `enumerate_best`, or infinity past its limits."""
    if isinstance(problem, CutProblem):
        steps = _split_steps(problem.n_nodes, problem.arrays.n_cells, problem.n_groups, 0)
    elif problem.n_groups > 1:
        arrays = problem.arrays
        steps = _split_steps(len(arrays.active), int(arrays.seats.max()), problem.n_groups, _beams(problem))
    else:
        users, size = len(problem.arrays.active), int(problem.arrays.seats[0])
        choices = math.comb(users, size) if min(size, users - size) < 40 else math.inf
        steps = [min(choices, MAX_STEPS) * size * (_beams(problem) + 20)]
    return math.inf if max(steps) > MAX_STEPS else sum(steps) * _SECONDS_A_STEP


def _beams(problem: CoverageProblem) -> int:
    return len(np.unique(problem.arrays.rows.columns))


def _split_steps(count: int, largest_group: int, n_groups: int, beams: int) -> list[float]:
    """The steps to value every set, to add the groups in between, and to add the last."""
    if count > MAX_MEMBERS:
        return [math.inf]
    pairs = sum(math.comb(count, size) * 2 ** (count - size) for size in range(min(largest_group, count) + 1))
    return [2.0**count * beams, pairs * max(min(n_groups, count) - 2, 0), 2.0**count * 3 * count]


def search_or_enumerate(best: Incumbent, search: Callable[[Deadline], None], deadline: Deadline) -> None:
    """Run a search for a proof, but for no more effort than enumeration would take; then enumerate."""
    seconds = enumeration_seconds(best.problem)
    if math.isinf(seconds) or not deadline.allows(seconds):
        return search(deadline)
    search(deadline.share(0.5).with_effort(max(seconds, _LEAST_EFFORT)))
    if not best.proven and (enumerated := enumerate_best(best.problem, deadline)):
        best.offer(enumerated.groups)
        best.tighten(enumerated.bound, "enumeration")


def enumerate_best(problem: Problem, deadline: Deadline) -> Incumbent | None:
    """The proven optimum of a problem within the limits, or None if time runs out."""
    if isinstance(problem, CutProblem):
        groups, longest_sum = _best_cut(problem, deadline), 3 * problem.n_nodes
    else:
        groups = _best_group(problem, deadline) if problem.n_groups == 1 else _best_groups(problem, deadline)
        longest_sum = _beams(problem) + MAX_MEMBERS
    if groups is None:
        return None
    best = Incumbent(problem, groups)
    # The winner may have been overvalued, and the true optimum undervalued, by one sum's rounding each.
    magnitude = problem.total_weight if isinstance(problem, CutProblem) else best.value
    best.tighten(widened(best.value, 2 * longest_sum, magnitude), "enumeration")
    return best


def _active_weights(problem: CoverageProblem) -> Floats:
    return np.asarray(
        problem.weights[problem.arrays.active][:, np.unique(problem.arrays.rows.columns)].toarray()
    )


def _best_group(problem: CoverageProblem, deadline: Deadline) -> Groups | None:
    users, size = problem.arrays.active, int(problem.arrays.seats[0])
    cost = size * (_beams(problem) + 20)
    weights, subsets = _active_weights(problem), itertools.combinations(range(len(users)), size)
    best_value, best = -1.0, np.arange(size)
    while len(batch := np.array(list(itertools.islice(subsets, 1_000_000 // cost + 1)))):
        if deadline.passed:
            return None
        values = weights[batch].max(axis=1).sum(axis=1)
        if values.max() > best_value:
            best_value, best = values.max(), batch[values.argmax()]
    return (tuple(users[best].tolist()),)


def _best_groups(problem: CoverageProblem, deadline: Deadline) -> Groups | None:
    users = problem.arrays.active
    values = np.zeros(2 ** len(users))
    for beam in _active_weights(problem).T:
        if deadline.passed:
            return None
        strongest = np.zeros(1)
        for weight in beam:
            strongest = np.concatenate((strongest, np.maximum(strongest, weight)))
        values += strongest
    members = np.bitwise_count(np.arange(len(values)))
    used = np.argsort(-problem.arrays.seats, kind="stable")[: len(users)]  # further groups would stay empty
    by_size = {size: np.where(members <= size, values, -np.inf) for size in set(problem.arrays.seats[used])}
    subsets = _best_split([by_size[size] for size in problem.arrays.seats[used]], False, deadline)
    return (
        None if subsets is None else _groups(problem, users, dict(zip(used.tolist(), subsets, strict=True)))
    )


def _best_cut(problem: CutProblem, deadline: Deadline) -> Groups | None:
    weights = np.where(problem.arrays.cell[:, None] == problem.arrays.cell, np.inf, problem.weights.toarray())
    inside = np.zeros(1)
    for node in range(problem.n_nodes):
        towards = np.zeros(1)
        for weight in weights[node, :node]:
            towards = np.concatenate((towards, towards + weight))
        inside = np.concatenate((inside, inside + towards))
    subsets = _best_split([-inside] * min(problem.n_groups, problem.n_nodes), True, deadline)
    return None if subsets is None else _groups(problem, np.arange(problem.n_nodes), dict(enumerate(subsets)))


def _groups(problem: Problem, members: Ints, subset_of_group: dict[int, int]) -> Groups:
    subsets = (subset_of_group.get(group, 0) for group in range(problem.n_groups))
    return tuple(tuple(int(m) for bit, m in enumerate(members) if subset >> bit & 1) for subset in subsets)


def _best_split(values: list[Floats], use_everyone: bool, deadline: Deadline) -> list[int] | None:
    """Disjoint subsets, as bit masks, that maximise Σ_k values[k][subset_k]."""
    everyone, masks = len(values[0]) - 1, np.arange(len(values[0]))
    if len(values) == 1:
        return [everyone if use_everyone else int(values[0].argmax())]
    tables = [values[0]]
    for value in values[1:-1]:
        tables.append(np.full(everyone + 1, -np.inf))
        allowed = np.flatnonzero(value > -np.inf)
        for start in range(0, len(allowed), 64):
            if deadline.passed:
                return None
            _add_group(tables[-2], value, allowed[start : start + 64], tables[-1])

    last, last_subset = values[-1].copy(), masks.copy()
    for bit in range(0 if use_everyone else everyone.bit_length()):  # the last group may leave members out
        without = masks & ~(1 << bit)
        better = last[without] > last
        last[better], last_subset[better] = last[without[better]], last_subset[without[better]]
    left = int((tables.pop() + last[::-1]).argmax())
    subsets = [int(last_subset[everyone ^ left])]
    for table, value in zip(tables[::-1], values[-2:0:-1], strict=True):
        options = masks[masks & left == masks]
        subsets.append(int(options[(table[left ^ options] + value[options]).argmax()]))
        left ^= subsets[-1]
    return [left, *subsets[::-1]]


@kernel
def _add_group(before: Floats, value: Floats, subsets: Ints, after: Floats) -> None:
    for subset in subsets:
        others = rest = (len(before) - 1) ^ subset
        while True:
            after[rest | subset] = max(after[rest | subset], before[rest] + value[subset])
            if rest == 0:
                break
            rest = (rest - 1) & others
