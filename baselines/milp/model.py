"""The one matrix form in which every model is written and every back end reads."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import rounding_error
from covsched.solvers.threads import stated_threads

from .constraints import Column, Constraint

Item = TypeVar("Item")
_NO_NAMES = itertools.repeat("")


@dataclass(frozen=True)
class Milp:
    """A mixed-integer linear program in matrix form.

    It maximises ``offset + objective · x`` subject to ``constraint_lower ≤ matrix x ≤ constraint_upper`` and
    ``0 ≤ x ≤ upper``. The matrix and all finite limits are integers.

    The bounds on rounding errors assume one of two forms. Either the objective is non-negative and there is
    no offset, or the objective subtracts from the offset at most the offset itself.

    Attributes:
        integer: the columns that must be integers. The others are integers at some optimum anyway, so a back
            end may treat them either way.
        tight: the LP relaxation is known to be close to the optimum.
        operations: the most floating-point operations that went into the offset or one coefficient.
        cancelling: the absolute sum of the negative weights, which are exempt from the two forms.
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

    @classmethod
    def in_integers(
        cls, objective: Floats, matrix: sparse.csc_array, limits: Floats, upper: Any = 1.0, **facts: Any
    ) -> "Milp":
        """Return the integer program with ``matrix x ≤ limits``. ``facts`` are further attributes.

        ``upper`` is one bound for all the variables, or an array with one for each.
        """
        ones = np.ones(len(objective))
        return cls(objective, matrix, np.full(len(limits), -np.inf), limits, upper * ones, ones > 0, **facts)

    def error(self, value: float) -> float:
        """Return a bound on the rounding error in the objective, at a point of this value.

        It includes six operations by which a back end scales the objective and converts its bound back.
        """
        return rounding_error(self.operations + 6, self.magnitude(value))

    def magnitude(self, value: float) -> float:
        """Return a bound on the sum of the objective's absolute terms, at a point of this value."""
        return (2 * abs(self.offset) if self.offset else abs(value)) + 4 * self.cancelling

    @cached_property
    def row_magnitudes(self) -> Floats:
        """For each row of the matrix, a bound on the sum of its absolute terms at a feasible point."""
        of_negative_terms = -self.matrix.minimum(0) @ self.upper
        return np.asarray(np.abs(self.constraint_upper) + 2 * of_negative_terms)

    def columns(self, names: Iterable[str] = _NO_NAMES) -> dict[int, Column]:
        """Return the variables by number."""
        return dict(
            enumerate(map(Column, names, itertools.repeat(0.0), self.upper.tolist(), self.integer.tolist()))
        )

    def constraints(self, names: Iterable[str] = _NO_NAMES) -> Iterator[Constraint]:
        """Return an iterator that builds the constraints one at a time."""
        matrix = self.matrix.tocsr()
        entries = zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True)
        terms = (dict(itertools.islice(entries, count)) for count in np.diff(matrix.indptr).tolist())
        return map(Constraint, names, terms, self.constraint_lower.tolist(), self.constraint_upper.tolist())

    def only_columns(self, kept: Ints) -> "Milp":
        """Return the MILP restricted to the ``kept`` columns."""
        parts = {name: getattr(self, name)[kept] for name in ("objective", "upper", "integer")}
        return replace(self, matrix=self.matrix[:, kept], **parts)

    def admits(self, values: Floats) -> bool:
        """Return whether the values satisfy all bounds and constraints exactly."""
        activity = self.matrix @ values
        inside = np.all((values >= 0) & (values <= self.upper))
        return bool(
            inside and np.all((activity >= self.constraint_lower) & (activity <= self.constraint_upper))
        )


class Model(NamedTuple):
    """A problem's MILP, with functions that decode its values into groups and that list its names."""

    milp: Milp
    decode: Callable[[Floats], Groups]
    column_names: Callable[[], list[str]] = list
    constraint_names: Callable[[], list[str]] = list


def chosen_members(values: Floats, count: int, n_groups: int) -> Groups:
    """Return the groups that the leading columns x[member, group] encode, for ``count`` members."""
    chosen = values[: count * n_groups].reshape(count, n_groups) > 0.5
    return tuple(tuple(np.flatnonzero(column).tolist()) for column in chosen.T)


class MilpResult(NamedTuple):
    """A back end's solution, if any, and an upper bound on the MILP that allows for rounding."""

    values: Floats | None
    bound: float


NO_RESULT = MilpResult(None, math.inf)


def solver_threads(deadline: Deadline) -> int:
    """Return the number of threads for CP-SAT or CBC.

    Their results depend on that number. So they get several only if asked to, and under a time limit.
    """
    return stated_threads() if deadline.limited else 1


def deadline_checked(items: Iterable[Item], deadline: Deadline) -> Iterator[Item]:
    """Yield the items, and raise `TimeoutError` soon after the deadline."""
    for number, item in enumerate(items):
        if number % 256 == 0 and deadline.passed:
            raise TimeoutError
        yield item


class Family(NamedTuple):
    """An indexed family of constraints or variables, with one for each combination of labels.

    ``job`` is the stem of their names. ``axes`` has the labels of each index, and the last varies fastest.
    """

    job: str
    axes: tuple[Sequence[object], ...]

    @property
    def size(self) -> int:
        """The number of constraints or variables."""
        return math.prod(map(len, self.axes))

    def names(self) -> list[str]:
        """Return their names, such as ``x_3_0``."""
        return ["_".join([self.job, *map(_label_text, labels)]) for labels in itertools.product(*self.axes)]


def _label_text(label: object) -> str:
    """Return a label as part of a name. An edge's label is the list of its two ends."""
    return "_".join(map(str, label)) if isinstance(label, list) else str(label)


class Constraints:
    """A builder that assembles a constraint matrix from families of constraints."""

    def __init__(self) -> None:
        self._n_rows = 0
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._families: list[Family] = []

    def add(
        self, family: Family, *terms: tuple[Ints, Ints, int], upper: Ints | int, equal: bool = False
    ) -> None:
        """Add a family of constraints ``Σ terms ≤ upper``, or equalities if ``equal``.

        Each term is (row within the family, column, coefficient), and its two arrays broadcast.
        """
        self._families.append(family)
        for rows, columns, coefficient in terms:
            rows, columns = (array.ravel() for array in np.broadcast_arrays(rows, columns))
            self._terms.append((rows + self._n_rows, columns, np.full(len(rows), float(coefficient))))
        self._upper.append(np.zeros(family.size) + upper)
        self._lower.append(self._upper[-1] if equal else np.full(family.size, -np.inf))
        self._n_rows += family.size

    def constraint_names(self) -> list[str]:
        """Return the name of each constraint, in order."""
        return [name for family in self._families for name in family.names()]

    def milp(self, objective: Floats, n_binary: int) -> Milp:
        """Return the MILP with these constraints. Every variable is in [0, 1], and the first are binary."""
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        n_columns = len(objective)
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self._n_rows, n_columns))
        limits = np.concatenate(self._lower), np.concatenate(self._upper)
        return Milp(objective, matrix, *limits, np.ones(n_columns), np.arange(n_columns) < n_binary)
