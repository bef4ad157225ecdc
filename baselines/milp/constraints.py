"""Variables and constraints one by one, as every solver's model is written from them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats

#: Relative to a row's terms. It lets 0.1 + 0.2 meet a limit of 0.3.
FEASIBILITY_TOLERANCE = 1e-9
_EXACT_IN_A_DOUBLE = 2**53


class Column(NamedTuple):
    """A bound that is missing is infinite."""

    name: str
    lower: float
    upper: float
    is_integer: bool

    @property
    def reach(self) -> float:
        """The largest size that its value can have."""
        return max(abs(self.lower), abs(self.upper))

    def fixed_at(self, value: float) -> "Column":
        return self._replace(lower=value, upper=value)


BINARY = Column("", 0.0, 1.0, is_integer=True)
#: By each column's number in the model.
Columns = Mapping[int, Column]
Values = Mapping[int, float]


class Constraint(NamedTuple):
    """``lower ≤ Σ coefficient × value ≤ upper``, where ``terms`` has the coefficient of each column."""

    name: str
    terms: Mapping[int, float]
    lower: float
    upper: float

    @property
    def is_whole(self) -> bool:
        """Whether its numbers are integers, which no rounding has touched."""
        return _are_whole([*self.terms.values(), *filter(math.isfinite, (self.lower, self.upper))])

    def touches_from(self, first_column: int) -> bool:
        return max(self.terms, default=-1) >= first_column

    def is_met(self, values: Values) -> bool:
        """Exactly if all numbers are whole, and otherwise within `FEASIBILITY_TOLERANCE`."""
        pairs = [(weight, values[column]) for column, weight in self.terms.items() if values[column]]
        products = [weight * value for weight, value in pairs]
        allowed = FEASIBILITY_TOLERANCE * math.fsum(map(abs, products))
        if not self.lower - allowed <= math.fsum(products) <= self.upper + allowed:
            return False
        if _are_whole(value for _, value in pairs) and self.is_whole:
            return self.lower <= sum(int(weight) * int(value) for weight, value in pairs) <= self.upper
        return True

    def tightens(self, other: "Constraint") -> bool:
        """Return whether it has the other's terms, and limits within the other's."""
        return self.terms == other.terms and self.lower >= other.lower and self.upper <= other.upper


def at_most(terms: Values, limit: float) -> Constraint:
    return Constraint("", terms, -math.inf, limit)


def _are_whole(numbers: Iterable[float]) -> bool:
    return all(abs(number) < _EXACT_IN_A_DOUBLE and number == int(number) for number in numbers)


def touched_by(rows: Iterable[Constraint]) -> list[int]:
    return sorted({column for row in rows for column in row.terms})


def as_matrix(rows: Sequence[Constraint], columns: Iterable[int]) -> tuple[sparse.csr_array, Floats, Floats]:
    """Return the constraints' coefficients, for those columns in their order, and both limits."""
    starts = np.cumsum([0, *(len(row.terms) for row in rows)])
    place = {column: number for number, column in enumerate(columns)}
    places = [place[column] for row in rows for column in row.terms]
    weights = [weight for row in rows for weight in row.terms.values()]
    matrix = sparse.csr_array((weights, places, starts), shape=(len(rows), len(place)), dtype=float)
    return matrix, np.array([row.lower for row in rows], float), np.array([row.upper for row in rows], float)
