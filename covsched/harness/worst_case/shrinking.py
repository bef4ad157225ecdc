"""Shrinking a counterexample until it is small enough to read, as property-based testing does."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np

from covsched.harness.worst_case.instance import Instance, Space
from covsched.harness.worst_case.trials import Evaluator, Trial
from covsched.kernels.arrays import Floats
from covsched.solvers.deadline import Deadline

_MOST_MEMBERS_FOR_PAIRS = 12
_MOST_WEIGHTS_ONE_BY_ONE = 400
_SEEDS = 6
#: Whether a trial still shows what the search found.
IsBad = Callable[[Trial], bool]


def shrink(evaluator: Evaluator, trial: Trial, space: Space, is_bad: IsBad, deadline: Deadline) -> Trial:
    """Simplify a trial while it stays bad, until no single step can or the time is up.

    Each pass goes on from the step that last worked, since those before it have just failed.
    """
    n_draws = len(trial.draws)
    tries_seeds = evaluator.is_seeded and not evaluator.claim.in_expectation
    skipped = 0
    while True:
        for number, candidate in enumerate(_simplifications(trial.instance, tries_seeds)):
            if deadline.passed:
                return trial
            if number < skipped or not space.contains(candidate):
                continue
            smaller = evaluator.evaluate(candidate, n_draws, deadline)
            if is_bad(smaller) and len(smaller.draws) == n_draws:
                trial = smaller
                skipped = number
                break
        else:
            if not skipped:
                return trial
            skipped = 0


def _simplifications(instance: Instance, tries_seeds: bool) -> Iterator[Instance]:
    """Yield instances that are simpler in some way, with the largest reductions first."""
    # A method's random order changes with the number of members, so the old seed may not serve.
    seeds = range(_SEEDS) if tries_seeds else [instance.seed]
    for smaller, fewer_groups, seed in product(_with_fewer_members(instance), (0, 1), seeds):
        yield replace(smaller.resized(-1, 0) if fewer_groups else smaller, seed=seed)
    yield instance.resized(-1, 0)
    yield instance.resized(0, -1)

    weights = instance.weights
    if instance.cells is None:
        supports, alike = np.unique(weights > 0, axis=1, return_inverse=True)
        if supports.shape[1] < weights.shape[1]:  # merge the beams that have the same users
            yield instance.with_weights(weights @ np.eye(supports.shape[1])[alike.ravel()])
        for beam in range(weights.shape[1]):
            yield instance.with_weights(np.delete(weights, beam, axis=1))
    for largest, rounded in product((*range(1, 20), 50, 100, 1000), (np.rint, np.ceil, np.floor)):
        if weights.any() and (largest < weights.max() or instance.unit != 1):
            yield with_weights_up_to(instance, largest, rounded)
    levels = np.unique(weights[weights > 0])
    for lower, level in pairwise(levels[:_MOST_WEIGHTS_ONE_BY_ONE]):  # merge two weights that are near
        yield instance.with_weights(np.where(weights == level, lower, weights))
    entries = np.argwhere(weights if instance.cells is None else np.triu(weights))
    if len(entries) <= _MOST_WEIGHTS_ONE_BY_ONE:
        for lower, place in product((0.0, instance.unit), map(tuple, entries)):
            if lower < weights[place]:
                yield instance.with_entry(place, lower)


def with_weights_up_to(instance: Instance, largest: int, rounded: Callable[[Floats], Floats]) -> Instance:
    """Scale the weights to a maximum of ``largest``, and make them integers with ``rounded``."""
    return replace(
        instance.with_weights(rounded(instance.weights / instance.weights.max() * largest)), unit=1.0
    )


def _with_fewer_members(instance: Instance) -> Iterator[Instance]:
    """Yield the instance without each half, each quarter and so on, down to each single member.

    This is the order of delta debugging. A small instance is also yielded without each pair of members.
    """
    count = instance.n_members
    members = np.arange(count)
    lengths = [count >> halvings for halvings in range(1, count.bit_length())]
    runs = [members[first : first + length] for length in lengths for first in members[::length]]
    pairs = combinations(members, 2) if count <= _MOST_MEMBERS_FOR_PAIRS else ()
    for left_out in (*runs, *pairs):
        yield instance.with_fewer(np.delete(members, left_out))
