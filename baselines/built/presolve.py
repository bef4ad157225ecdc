"""Presolve: turn the constraints that only forbid or force a group into each member's allowed groups.

A search of our own never proposes a forbidden group. Left as a penalty, each such constraint would be one
more for it to learn.
"""

from collections.abc import Sequence

import numpy as np

from covsched.kernels.arrays import Bools, Floats

from ..milp.constraints import Constraint
from .formulation import Formulation


def presolve(formulation: Formulation, stated: Sequence[Constraint]) -> tuple[Bools, Bools, list[Constraint]]:
    """Return ``allowed``, ``required`` and the constraints that remain.

    ``allowed`` has the shape (member, group), and ``required`` says which members must be in some group.
    Every feasible solution respects both. The constraints that require a user of coverage also remain, since
    its annealer may otherwise leave anyone out.
    """
    n_members, n_groups = formulation.shape
    allowed = np.ones(formulation.shape, bool)
    is_cut = formulation.problem.kind == "cut"
    required = np.full(n_members, is_cut)
    remaining = []
    for constraint in stated:
        _, terms, lower, upper = constraint
        if not terms or constraint.touches_from(formulation.n_x):
            remaining.append(constraint)
        elif lower <= 0 <= upper and _must_vanish(constraint):
            allowed.flat[list(terms)] = False
        elif formulation.is_disjoint and (member := min(terms) // n_groups) == max(terms) // n_groups:
            # At most one of the member's x is 1, so each group can be tried alone.
            allowed[member] &= [
                constraint.is_satisfied(dict.fromkeys(terms, 0) | {member * n_groups + group: 1})
                for group in range(n_groups)
            ]
            if not (is_cut or lower <= 0 <= upper):
                required[member] = True
                remaining.append(constraint)
        else:
            remaining.append(constraint)
    return allowed, required, remaining


def _must_vanish(constraint: Constraint) -> bool:
    """Return whether the coefficients have one sign, and the limit on that side is 0."""
    _, terms, lower, upper = constraint
    return (upper == 0 < min(terms.values())) or (lower == 0 > max(terms.values()))


def budget_of(constraints: Sequence[Constraint], shape: tuple[int, int]) -> tuple[Floats, float]:
    """Return each member's price and the limit of the longest knapsack constraint in x, or else zeros.

    A price is the member's least coefficient in any group, so the result relaxes that constraint.
    """
    prices = np.zeros(shape)
    knapsacks = [
        (terms, upper)
        for _, terms, _, upper in constraints
        if terms and max(terms) < prices.size and min(terms.values()) > 0 and 0 <= upper < np.inf
    ]
    terms, budget = max(knapsacks, key=lambda knapsack: len(knapsack[0]), default=({}, 0.0))
    prices.flat[list(terms)] = list(terms.values())
    return prices.min(axis=1), float(budget)
