"""Single variables and linear constraints, in a form that belongs to no solver."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats

#: Relative to the sum of a constraint's absolute terms. It lets 0.1 + 0.2 satisfy a limit of 0.3.
FEASIBILITY_TOLERANCE = 1e-9
_EXACT_IN_A_DOUBLE = 2**53


class Column(NamedTuple):
    """A variable, or column of the constraint matrix. A missing bound is infinite."""

    name: str
    lower: float
    upper: float
    is_integer: bool

    @property
    def bounds(self) -> tuple[float, float]:
        """The lower and the upper bound."""
        return self.lower, self.upper

    @property
    def max_abs(self) -> float:
        """The largest absolute value that the variable can take."""
        return max(abs(self.lower), abs(self.upper))

    def fixed_at(self, value: float) -> "Column":
        """Return the variable with both bounds at this value."""
        return self._replace(lower=value, upper=value)


BINARY = Column("", 0.0, 1.0, is_integer=True)
#: Variables, and values or coefficients, by the index of the column in the model.
Columns = Mapping[int, Column]
Values = Mapping[int, float]


class Constraint(NamedTuple):
    """``lower ≤ Σ coefficient × value ≤ upper``, where ``terms`` has the coefficient of each column."""

    name: str
    terms: Mapping[int, float]
    lower: float
    upper: float

    @property
    def is_integral(self) -> bool:
        """True if all coefficients and finite limits are integers that a double holds exactly."""
        return _are_integers([*self.terms.values(), *filter(math.isfinite, (self.lower, self.upper))])

    def touches_from(self, first_column: int) -> bool:
        """Return whether the constraint has a term in ``first_column`` or a later column."""
        return max(self.terms, default=-1) >= first_column

    def is_satisfied(self, values: Values | Floats) -> bool:
        """Return whether the values satisfy the constraint.

        The test is exact if all numbers are integers, and otherwise within `FEASIBILITY_TOLERANCE`.
        """
        pairs = [(weight, values[column]) for column, weight in self.terms.items() if values[column]]
        products = [weight * value for weight, value in pairs]
        allowed = FEASIBILITY_TOLERANCE * math.fsum(map(abs, products))
        if not self.lower - allowed <= math.fsum(products) <= self.upper + allowed:
            return False
        if _are_integers(value for _, value in pairs) and self.is_integral:
            return self.lower <= sum(int(weight) * int(value) for weight, value in pairs) <= self.upper
        return True

    def tightens(self, other: "Constraint") -> bool:
        """Return whether it has the other's terms, and limits within the other's."""
        return self.terms == other.terms and self.lower >= other.lower and self.upper <= other.upper


def at_most(terms: Values, limit: float) -> Constraint:
    """Return the unnamed constraint ``Σ coefficient × value ≤ limit``."""
    return Constraint("", terms, -math.inf, limit)


def _are_integers(numbers: Iterable[float]) -> bool:
    """Return whether all numbers are integers below 2 ** 53 in absolute value."""
    return all(abs(number) < _EXACT_IN_A_DOUBLE and number == int(number) for number in numbers)


def touched_by(constraints: Iterable[Constraint]) -> list[int]:
    """Return the columns that occur in the constraints, in ascending order."""
    return sorted({column for constraint in constraints for column in constraint.terms})


def as_matrix(
    constraints: Sequence[Constraint], columns: Iterable[int]
) -> tuple[sparse.csr_array, Floats, Floats]:
    """Return the constraints' coefficients, for those columns in their order, and both limits."""
    starts = np.cumsum([0, *(len(constraint.terms) for constraint in constraints)])
    place = {column: number for number, column in enumerate(columns)}
    places = [place[column] for constraint in constraints for column in constraint.terms]
    weights = [weight for constraint in constraints for weight in constraint.terms.values()]
    matrix = sparse.csr_array((weights, places, starts), shape=(len(constraints), len(place)), dtype=float)
    return (
        matrix,
        np.array([constraint.lower for constraint in constraints], float),
        np.array([constraint.upper for constraint in constraints], float),
    )
