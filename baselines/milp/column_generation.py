"""MILPs with many columns: column generation for the LP, then branching on the few that can matter."""

import math
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import LARGEST_COST, LinearProgram
from covsched.solvers.rounding import widened

from .model import NO_RESULT, Milp, MilpResult

_SECONDS_TO_PRICE_A_NONZERO = 1e-8


class Relaxation(NamedTuple):
    """The LP's answer. ``bound`` and ``profits`` (reduced costs) are recomputed from its prices.

    The bound allows for the rounding of the profits too: no answer beats it less the losses of its columns.
    """

    values: Floats
    profits: Floats
    bound: float
    duals: Floats


def relax(milp: Milp, first_columns: Ints, deadline: Deadline) -> Relaxation | None:
    """Solve the LP from columns that admit a feasible point. None if time runs out."""
    largest = float(np.abs(milp.objective).max()) or 1.0
    costs = milp.objective / largest * LARGEST_COST
    by_column = milp.matrix.T
    program = LinearProgram(milp.constraint_lower, milp.constraint_upper)
    included = np.zeros(0, np.int64)
    joining = first_columns
    batch = max(3 * len(milp.constraint_upper), 50)
    while len(joining):
        part = by_column[joining]
        program.add_columns(costs[joining], milp.upper[joining], part.indptr, part.indices, part.data)
        included = np.concatenate((included, joining))
        if not program.solve(deadline):
            return None
        values, duals = program.solution()
        duals = np.where(np.isinf(milp.constraint_lower), np.maximum(duals, 0.0), duals)
        profits = costs - by_column @ duals
        deadline.spend(milp.matrix.nnz * _SECONDS_TO_PRICE_A_NONZERO)
        wanted = profits > LARGEST_COST * 1e-13
        wanted[included] = False
        joining = np.flatnonzero(wanted)
        if len(joining) > batch:
            joining = np.sort(joining[np.argpartition(-profits[joining], batch)[:batch]])

    # Weak duality holds for any prices of the right sign, so the LP solver's tolerances cannot spoil it.
    gaining = profits > 0
    unit = largest / LARGEST_COST
    terms = np.concatenate((duals * milp.constraint_upper, profits[gaining] * milp.upper[gaining]))
    bound = milp.offset + math.fsum(terms.tolist()) * unit
    # Only the columns that an answer uses can mislead it, so their errors add up by row, not by column.
    magnitude = (
        milp.magnitude(bound) + float(np.abs(duals) @ milp.row_magnitudes + np.abs(terms).sum()) * unit
    )
    operations = milp.operations + int(np.diff(milp.matrix.indptr).max()) + 12
    everywhere = np.zeros(len(costs))
    everywhere[included] = values
    return Relaxation(everywhere, profits * unit, widened(bound, operations, magnitude), duals * unit)


def integer_point(milp: Milp, relaxation: Relaxation) -> Floats | None:
    """The LP's answer, if it is integral already."""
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
) -> MilpResult:
    """Search for a value of ``at_least`` or more among the ``max_columns`` most promising columns.

    Using a column lowers the LP bound by its reduced cost, so one that costs more than the gap is in no
    such answer. The outcome's bound holds for all such answers, with the columns left out too.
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
    found, bound = solve_cp_sat(milp.only_columns(kept), deadline, seed, at_least=at_least, enough=enough)
    values = None
    if found is not None:
        values = np.zeros(len(losses))
        values[kept] = found
    return MilpResult(values, max(bound, beyond))
