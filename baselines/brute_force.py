"""``brute-force``: every way to fill each group, with no bound, pruning or solver. The tests' oracle."""

import itertools
import math

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import kernel
from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, CutProblem, Groups, Problem
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Method
from covsched.solvers.printed import solve_each_size
from covsched.solvers.registry import KINDS

from .fallback import fallback, is_trivial

MAX_STEPS = 2e9
MAX_MEMBERS = 20


def brute_force(problem: Problem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """For each set of members, keep its best split into the first k groups; then add a group."""
    if isinstance(problem, CoverageProblem) and not problem.disjoint:
        return solve_each_size(problem, deadline, lambda one, time: brute_force(one, deadline=time))
    if is_trivial(problem):
        return fallback(problem).answer()
    if isinstance(problem, CutProblem):
        groups = _best_cut(problem, deadline)
    else:
        groups = _best_group(problem, deadline) if problem.n_groups == 1 else _best_groups(problem, deadline)
    if groups is None:
        return fallback(problem).answer()
    best = Incumbent(problem, groups)
    best.tighten(best.value, "enumeration")
    return best.answer()


def _refuse_beyond_limit(problem: Problem, steps: float) -> None:
    if steps > MAX_STEPS:
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limits are {MAX_STEPS:.0e} steps and, with "
            f"several groups, {MAX_MEMBERS} users or nodes. Use method 'exact'"
        )


def _refuse_large_split(problem: Problem, count: int, largest_group: int) -> None:
    _refuse_beyond_limit(problem, math.inf if count > MAX_MEMBERS else 0)
    pairs = sum(math.comb(count, size) * 2 ** (count - size) for size in range(min(largest_group, count) + 1))
    _refuse_beyond_limit(problem, pairs * max(min(problem.n_groups, count) - 2, 0))


def _active_weights(problem: CoverageProblem) -> Floats:
    return np.asarray(problem.weights[problem._active][:, np.unique(problem._rows.columns)].toarray())


def _best_group(problem: CoverageProblem, deadline: Deadline) -> Groups | None:
    users, size = problem._active, int(problem._seats[0])
    cost = size * (len(np.unique(problem._rows.columns)) + 20)
    choices = math.comb(len(users), size) if min(size, len(users) - size) < 40 else math.inf
    _refuse_beyond_limit(problem, min(choices, MAX_STEPS) * cost)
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
    users = problem._active
    _refuse_large_split(problem, len(users), int(problem._seats.max()))
    _refuse_beyond_limit(problem, 2.0 ** len(users) * len(np.unique(problem._rows.columns)))
    values = np.zeros(2 ** len(users))
    for beam in _active_weights(problem).T:
        if deadline.passed:
            return None
        strongest = np.zeros(1)
        for weight in beam:
            strongest = np.concatenate((strongest, np.maximum(strongest, weight)))
        values += strongest
    members = np.bitwise_count(np.arange(len(values)))
    used = np.argsort(-problem._seats, kind="stable")[: len(users)]  # further groups would stay empty
    by_size = {size: np.where(members <= size, values, -np.inf) for size in set(problem._seats[used])}
    subsets = _best_split([by_size[size] for size in problem._seats[used]], False, deadline)
    return (
        None if subsets is None else _groups(problem, users, dict(zip(used.tolist(), subsets, strict=True)))
    )


def _best_cut(problem: CutProblem, deadline: Deadline) -> Groups | None:
    _refuse_large_split(problem, problem.n_nodes, problem._n_cells)
    weights = np.where(problem._cell[:, None] == problem._cell, np.inf, problem.weights.toarray())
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


METHOD = Method("brute-force", dict.fromkeys(KINDS, brute_force), built_in=True)
