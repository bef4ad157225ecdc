"""Solve a MILP with many enumerated columns: column generation for the LP, then reduced-cost fixing.

Take max c·x subject to A x ≤ b and 0 ≤ x ≤ u. For any duals y ≥ 0 (of either sign for an equality), with the
reduced costs r = c - Aᵀy, every feasible x satisfies

    c·x ≤ y·b + Σ_j max(r_j, 0) u_j + Σ_j min(r_j, 0) x_j.

The first two terms are the bound. The last shows that a column with r_j < 0 lowers the bound by |r_j| when it
is used, so only columns with |r_j| within the gap can be in a better solution.
"""

import math
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.solvers.deadline import Deadline
from covsched.solvers.gaps import NO_GAP, Gap
from covsched.solvers.linear import LARGEST_COST, LinearProgram
from covsched.solvers.rounding import widened

from .model import NO_RESULT, Milp, MilpResult

_SECONDS_TO_PRICE_A_NONZERO = 1e-8


class Relaxation(NamedTuple):
    """The solution of the LP relaxation, in the units of the MILP's objective.

    Attributes:
        values: the value of each column.
        profits: the reduced cost of each column, recomputed from the duals.
        bound: an upper bound on the MILP. It allows for the rounding of the reduced costs too, so it stays
            valid when those of a solution's columns are subtracted.
        duals: the dual value of each constraint.
    """

    values: Floats
    profits: Floats
    bound: float
    duals: Floats


def relax(milp: Milp, first_columns: Ints, deadline: Deadline) -> Relaxation | None:
    """Solve the LP relaxation by column generation, or return None if time runs out or HiGHS fails.

    ``first_columns`` must admit a feasible point. Each round prices all columns, and adds those with the
    largest positive reduced costs.
    """
    largest = float(np.abs(milp.objective).max()) or 1.0
    costs = milp.objective / largest * LARGEST_COST
    by_column = milp.matrix.T
    program = LinearProgram(milp.constraint_lower, milp.constraint_upper)
    included = np.zeros(0, np.int64)
    entering = first_columns
    batch = max(3 * len(milp.constraint_upper), 50)
    while len(entering):
        part = by_column[entering]
        program.add_columns(costs[entering], milp.upper[entering], part.indptr, part.indices, part.data)
        included = np.concatenate((included, entering))
        if not program.solve(deadline):
            return None
        values, duals = program.solution()
        duals = np.where(np.isinf(milp.constraint_lower), np.maximum(duals, 0.0), duals)
        reduced_costs = costs - by_column @ duals
        deadline.spend(milp.matrix.nnz * _SECONDS_TO_PRICE_A_NONZERO)
        wanted = reduced_costs > LARGEST_COST * 1e-13
        wanted[included] = False
        entering = np.flatnonzero(wanted)
        if len(entering) > batch:
            entering = np.sort(entering[np.argpartition(-reduced_costs[entering], batch)[:batch]])

    # Weak duality holds for any duals of the right sign, so the LP solver's tolerances cannot spoil it.
    gaining = reduced_costs > 0
    unit = largest / LARGEST_COST
    terms = np.concatenate((duals * milp.constraint_upper, reduced_costs[gaining] * milp.upper[gaining]))
    bound = milp.offset + math.fsum(terms.tolist()) * unit
    # Only the reduced costs of a solution's own columns matter, so their errors are summed by constraint.
    magnitude = (
        milp.magnitude(bound) + float(np.abs(duals) @ milp.row_magnitudes + np.abs(terms).sum()) * unit
    )
    operations = milp.operations + int(np.diff(milp.matrix.indptr).max()) + 12
    all_values = np.zeros(len(costs))
    all_values[included] = values
    return Relaxation(all_values, reduced_costs * unit, widened(bound, operations, magnitude), duals * unit)


def integer_point(milp: Milp, relaxation: Relaxation) -> Floats | None:
    """Return the LP's solution if it is integral and feasible, and otherwise None."""
    rounded = np.rint(relaxation.values)
    return rounded if np.abs(rounded - relaxation.values).max() < 1e-6 and milp.admits(rounded) else None


def branch(
    milp: Milp,
    relaxation: Relaxation,
    at_least: float,
    max_columns: int,
    deadline: Deadline,
    seed: int,
    enough: float = math.inf,
    gap: Gap = NO_GAP,
) -> MilpResult:
    """Search with CP-SAT for a value of ``at_least`` or more, among the most promising columns.

    Reduced-cost fixing removes the columns that are in no such solution, and at most ``max_columns`` of the
    rest are kept. The returned bound holds for every solution of that value or more, including those that use
    a column which was left out. ``enough`` and ``gap`` are as for `solve_cp_sat`.
    """
    from .cp_sat import solve_cp_sat

    losses = np.maximum(-relaxation.profits, 0.0)
    kept = np.flatnonzero(losses <= relaxation.bound - at_least)
    beyond = -math.inf
    if len(kept) > max_columns:
        order = np.argsort(losses[kept] - relaxation.values[kept].clip(0), kind="stable")
        beyond = relaxation.bound - float(losses[kept[order[max_columns:]]].min())
        kept = np.sort(kept[order[:max_columns]])
    if not len(kept):
        return NO_RESULT
    found, bound = solve_cp_sat(
        milp.only_columns(kept), deadline, seed, at_least=at_least, enough=enough, gap=gap
    )
    values = None
    if found is not None:
        values = np.zeros(len(losses))
        values[kept] = found
    return MilpResult(values, max(bound, beyond))
