"""Small random instances and the edits that walk among them. None favours a known counterexample."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import CoverageProblem, CutProblem, Problem

MAX_GROUPS = 5
MAX_MEMBERS = 8
MAX_BEAMS = 16
MAX_WEIGHT = 1000


@dataclass(frozen=True, eq=False)
class Instance:
    """Whole-number weights, so that a reader can check a find by hand. A graph's are upper triangular."""

    problem: str
    weights: Ints
    n_groups: int
    group_size: int
    cells: Ints | None = None
    seed: int = 0  # for a method that draws random numbers

    def build(self, disjoint: bool) -> Problem:
        if self.cells is None:
            return CoverageProblem(self.weights, self.n_groups, self.group_size, disjoint=disjoint)
        upper = np.triu(self.weights, 1) * (self.cells[:, None] != self.cells)
        return CutProblem(upper + upper.T, self.n_groups, self.cells)

    @property
    def is_valid(self) -> bool:
        rows, columns = self.weights.shape
        fits = 1 <= rows <= MAX_MEMBERS and 1 <= columns <= MAX_BEAMS and 1 <= self.group_size <= MAX_MEMBERS
        return fits and self.n_groups >= (1 if self.cells is None else int(np.bincount(self.cells).max()))

    def with_rows(self, rows: Ints) -> "Instance":
        if self.cells is None:
            return replace(self, weights=self.weights[rows])
        full = np.triu(self.weights, 1) + np.triu(self.weights, 1).T
        return replace(self, weights=np.triu(full[np.ix_(rows, rows)]), cells=self.cells[rows])


def _random_weights(problem: str, rng: np.random.Generator, shape: tuple[int, ...], density: float) -> Ints:
    sizes = 1 if problem == "agnostic" else np.rint(MAX_WEIGHT ** (rng.random(shape) ** 2))
    return np.asarray((rng.random(shape) < density) * sizes, dtype=np.int64)


def random_instance(problem: str, n_groups: int | None, rng: np.random.Generator) -> Instance:
    n_groups = n_groups or int(rng.integers(1 + (problem == "cut"), MAX_GROUPS + 1))
    members = int(rng.integers(2, MAX_MEMBERS + 1))
    if problem == "cut":
        weights = _random_weights(problem, rng, (members, members), rng.uniform(0.2, 0.9))
        return Instance(problem, weights, n_groups, 1, np.arange(members) // rng.integers(1, n_groups + 1))
    shape = (members, int(rng.integers(2, MAX_BEAMS + 1)))
    weights = _random_weights(problem, rng, shape, rng.uniform(0.2, 0.9))
    return Instance(problem, weights, n_groups, int(rng.integers(1, members + 1)))


def mutate(instance: Instance, free_groups: bool, rng: np.random.Generator) -> Instance:
    """One random edit. The result may be invalid."""
    weights = instance.weights.copy()
    n_rows, n_columns = weights.shape
    row = int(rng.integers(n_rows))
    column = int(rng.integers(n_columns))
    step = int(rng.choice((-1, 1)))
    is_graph = instance.cells is not None
    match int(rng.integers(14)):
        case 0:
            return instance.with_rows(np.delete(np.arange(n_rows), row))
        case 1:
            grown = instance.with_rows(np.insert(np.arange(n_rows), rng.integers(n_rows + 1), row))
            return replace(grown, group_size=instance.group_size + (step > 0))
        case 2:
            return instance.with_rows(rng.permutation(n_rows))
        case 3 if free_groups and instance.n_groups + step <= MAX_GROUPS:
            return replace(instance, n_groups=instance.n_groups + step)
        case 4 if instance.cells is not None:
            return replace(instance, cells=np.where(np.arange(n_rows) == row, column, instance.cells))
        case 4:
            return replace(instance, group_size=instance.group_size + step)
        case 5 if not is_graph:
            weights = np.delete(weights, column, axis=1)
        case 6 if not is_graph:
            weights = np.column_stack((weights, weights[:, column]))
        case 7:
            weights[:, column] = _random_weights(instance.problem, rng, (n_rows,), rng.random())
        case 8:
            weights[:, column] = weights[row, column]
        case 9 | 10 if instance.problem != "agnostic":
            weights[row, column] = min(
                round(weights[row, column] * rng.uniform(1, 3) ** step) + 1, MAX_WEIGHT
            )
        case 11 if not is_graph:
            weights[row] = weights[rng.integers(n_rows)]
        case 12:
            other = int(rng.integers(n_columns))
            weights[row, [column, other]] = weights[row, [other, column]]
        case _:
            weights[row, column] = (
                0 if weights[row, column] else _random_weights(instance.problem, rng, (), 1.0)
            )
    return replace(instance, weights=weights)


def simplifications(instance: Instance, free_groups: bool, seeded: bool) -> Iterator[Instance]:
    """Instances that are smaller in some way, the boldest first.

    A ``seeded`` method's random order changes with the number of rows, so fewer rows get several seeds.
    """
    weights = instance.weights
    n_rows, n_columns = weights.shape
    for left_out in (*combinations(range(n_rows), 1), *combinations(range(n_rows), 2)):
        smaller = instance.with_rows(np.delete(np.arange(n_rows), left_out))
        for seed, fewer_groups in product(range(6 if seeded else 1), range(1 + free_groups)):
            yield replace(smaller, seed=seed, n_groups=instance.n_groups - fewer_groups)
    if free_groups:
        yield replace(instance, n_groups=instance.n_groups - 1)
    if instance.cells is None:
        yield from (replace(instance, weights=np.delete(weights, column, 1)) for column in range(n_columns))
        yield replace(instance, group_size=instance.group_size - 1)
    for largest in (*range(1, 20), 50, 100):
        if largest < weights.max():
            yield replace(instance, weights=-(-weights * largest // weights.max()))
    for place in zip(*np.nonzero(weights), strict=True):
        for lower in range(min(weights[place], 2)):
            changed = weights.copy()
            changed[place] = lower
            yield replace(instance, weights=changed)
