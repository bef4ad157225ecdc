"""The one matrix form in which every model is written and every back end reads."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import rounding_error

from .constraints import Column, Constraint

Item = TypeVar("Item")
_NO_NAMES = itertools.repeat("")


@dataclass(frozen=True)
class Milp:
    """Maximise ``offset + objective · x`` over ``0 ≤ x ≤ upper``.

    The constraints are ``constraint_lower ≤ matrix x ≤ constraint_upper``.

    The matrix and all limits are whole numbers. A column outside ``integer`` is whole at some optimum
    anyway, so a back end may treat it either way. ``tight`` says that the LP is close to the optimum.

    Either the objective is not negative and there is no offset, or it takes away from the offset no more
    than the offset. Negative weights may break that rule, and then add up to ``cancelling`` in absolute
    value. ``operations`` is the most roundings that went into one of these numbers.
    """

    objective: Floats
    matrix: sparse.csc_array
    constraint_lower: Floats
    constraint_upper: Floats
    upper: Floats
    integer: Bools
    offset: float = 0.0
    tight: bool = False
    operations: int = 0
    cancelling: float = 0.0

    def error(self, value: float) -> float:
        """How far from its schedule's true value a point of this value can be, after further operations."""
        return rounding_error(self.operations + 6, self.magnitude(value))

    def magnitude(self, value: float) -> float:
        """The most that the objective's terms add up to, in absolute value, at a point of this value."""
        return (2 * abs(self.offset) if self.offset else abs(value)) + 4 * self.cancelling

    @cached_property
    def row_magnitudes(self) -> Floats:
        """The most that each row's terms add up to, in absolute value, at a feasible point."""
        negative = np.flatnonzero(self.matrix.data < 0)
        columns = np.searchsorted(self.matrix.indptr, negative, side="right") - 1
        most = -self.matrix.data[negative] * self.upper[columns]
        taken = np.bincount(self.matrix.indices[negative], most, len(self.constraint_upper))
        return np.asarray(np.abs(self.constraint_upper) + 2 * taken, np.float64)

    def columns(self, names: Iterable[str] = _NO_NAMES) -> dict[int, Column]:
        """Return the variables by number."""
        return dict(
            enumerate(map(Column, names, itertools.repeat(0.0), self.upper.tolist(), self.integer.tolist()))
        )

    def rows(self, names: Iterable[str] = _NO_NAMES) -> Iterator[Constraint]:
        """Return the constraints, each of which is made only when it is needed."""
        matrix = self.matrix.tocsr()
        entries = zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True)
        terms = (dict(itertools.islice(entries, count)) for count in np.diff(matrix.indptr).tolist())
        return map(Constraint, names, terms, self.constraint_lower.tolist(), self.constraint_upper.tolist())

    def only_columns(self, kept: Ints) -> "Milp":
        parts = {name: getattr(self, name)[kept] for name in ("objective", "upper", "integer")}
        return replace(self, matrix=self.matrix[:, kept], **parts)

    def admits(self, values: Floats) -> bool:
        activity = self.matrix @ values
        inside = np.all((values >= 0) & (values <= self.upper))
        return bool(
            inside and np.all((activity >= self.constraint_lower) & (activity <= self.constraint_upper))
        )


class Model(NamedTuple):
    """A MILP of a problem, and how to read groups from its values. The names are made only on demand."""

    milp: Milp
    decode: Callable[[Floats], Groups]
    column_names: Callable[[], list[str]] = list
    constraint_names: Callable[[], list[str]] = list


def chosen_members(values: Floats, count: int, n_groups: int) -> Groups:
    """From the columns x[member, group] with which every compact model begins."""
    chosen = values[: count * n_groups].reshape(count, n_groups) > 0.5
    return tuple(tuple(np.flatnonzero(column).tolist()) for column in chosen.T)


class MilpResult(NamedTuple):
    """What a back end found, if anything, and an upper bound on the MILP that allows for its rounding."""

    values: Floats | None
    bound: float


NO_RESULT = MilpResult(None, math.inf)


def deadline_checked(items: Iterable[Item], deadline: Deadline) -> Iterator[Item]:
    """Yield the items, and raise `TimeoutError` soon after the deadline."""
    for number, item in enumerate(items):
        if number % 256 == 0 and deadline.passed:
            raise TimeoutError
        yield item


class Family(NamedTuple):
    """Rows or columns of one job. There is one for each choice of a label from every axis, in that order."""

    job: str
    axes: tuple[Sequence[object], ...]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes))

    def names(self) -> list[str]:
        return ["_".join([self.job, *map(_label_text, labels)]) for labels in itertools.product(*self.axes)]


def _label_text(label: object) -> str:
    return "_".join(map(str, label)) if isinstance(label, list) else str(label)


class Constraints:
    """Collects families of rows."""

    def __init__(self, n_columns: int) -> None:
        self._n_columns = n_columns
        self._n_rows = 0
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._families: list[Family] = []

    def add(
        self, family: Family, *terms: tuple[Ints, Ints, int], upper: Ints | int, equal: bool = False
    ) -> None:
        """A term is (row within the family, column, coefficient); its arrays broadcast."""
        self._families.append(family)
        for rows, columns, coefficient in terms:
            rows, columns = (array.ravel() for array in np.broadcast_arrays(rows, columns))
            self._terms.append((rows + self._n_rows, columns, np.full(len(rows), float(coefficient))))
        self._upper.append(np.zeros(family.size) + upper)
        self._lower.append(self._upper[-1] if equal else np.full(family.size, -np.inf))
        self._n_rows += family.size

    def constraint_names(self) -> list[str]:
        return [name for family in self._families for name in family.names()]

    def milp(self, objective: Floats, integer: Bools) -> Milp:
        """The MILP with these rows and every column in [0, 1]."""
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self._n_rows, self._n_columns))
        limits = np.concatenate(self._lower), np.concatenate(self._upper)
        return Milp(objective, matrix, *limits, np.ones(self._n_columns), integer)
