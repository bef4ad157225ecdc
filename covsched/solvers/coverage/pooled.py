"""The pooled LP: the compact model's relaxation, with one block for each distinct group size."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import LARGEST_COST, LinearProgram
from covsched.solvers.rounding import widened


class Pooled(NamedTuple):
    """The LP's answer. Block c pools the groups whose size is ``sizes[c]``.

    Attributes:
        shares: shape (block, user): how much of the user sits in the block.
        prices: shape (block, beam): the beams' dual prices.
        bound: recomputed from the prices, so valid whatever the solver's tolerances did.
    """

    sizes: Ints
    shares: Floats
    duals: Floats
    bound: float


def solve_pooled(problem: CoverageProblem, deadline: Deadline) -> Pooled | None:
    """Solve the LP of a problem with disjoint groups, or return None if time runs out."""
    arrays = problem.arrays
    sizes, counts = np.unique(arrays.seats, return_counts=True)
    n_users = problem.n_users
    if len(sizes) == 1 and (obvious := _without_contest(problem, sizes)):
        return obvious
    if deadline.passed:
        return None

    blocks = [
        pooled_block(arrays.by_beam, n_users, size * count, count)
        for size, count in zip(sizes, counts, strict=True)
    ]
    matrices, row_limits, costs, upper = zip(*blocks, strict=True)
    matrix = matrices[0]
    constraint_upper = np.concatenate(row_limits)
    if len(sizes) > 1:
        one_seat_each = sparse.hstack([sparse.eye_array(n_users, len(own)) for own in costs])
        matrix = sparse.vstack([sparse.block_diag(matrices), one_seat_each], format="csc")
        constraint_upper = np.append(constraint_upper, np.ones(n_users))
    largest = arrays.rows.weights.max()
    program = LinearProgram(np.full(len(constraint_upper), -np.inf), constraint_upper)
    program.add_columns(
        np.concatenate(costs) / largest * LARGEST_COST,
        np.concatenate(upper),
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    if not program.solve(deadline):
        return None

    values, duals = program.solution()
    duals = np.maximum(duals, 0.0) / LARGEST_COST * largest
    first_columns = np.cumsum([0, *map(len, costs)])[:-1]
    first_rows = np.cumsum([0, *map(len, row_limits)])[:-1]
    shares = values[first_columns[:, None] + np.arange(n_users)].clip(0.0, 1.0)
    shares *= np.diff(arrays.rows.starts) > 0
    beam_duals = duals[first_rows[:, None] + 1 + np.arange(problem.n_beams)]
    return Pooled(sizes, shares, beam_duals, _bound(problem, sizes, counts, beam_duals, duals[first_rows]))


def _without_contest(problem: CoverageProblem, sizes: Ints) -> Pooled | None:
    """If the strongest users put no more than τ on any beam, they solve the LP, at prices of zero."""
    rows = problem.arrays.rows
    totals = rows.totals()
    strongest = np.argsort(-totals, kind="stable")[
        : min(problem.arrays.seats.sum(), len(problem.arrays.active))
    ]
    if np.bincount(rows.columns[rows.entries_of(strongest)[0]]).max(initial=0) > problem.n_groups:
        return None
    shares = np.zeros((1, problem.n_users))
    shares[0, strongest] = 1.0
    bound = widened(math.fsum(totals[strongest].tolist()), problem.arrays.longest_signature + 1)
    return Pooled(sizes, shares, np.zeros((1, problem.n_beams)), bound)


class Block(NamedTuple):
    matrix: sparse.csc_array
    constraint_upper: Floats
    costs: Floats
    upper: Floats


def pooled_block(by_beam: Rows, n_users: int, seats: int, count: int) -> Block:
    """One pool of ``count`` groups. Columns: users, then levels. Rows: the seats, the beams, the levels.

    A level is a beam's users of one weight, who can share a column. A beam that no more than ``count``
    users cover needs none: it always pays in full.
    """
    n_beams = len(by_beam.starts) - 1
    beams = by_beam.row_of_entry()
    contested = (np.diff(by_beam.starts) > count)[beams]
    sure = np.bincount(by_beam.columns[~contested], by_beam.weights[~contested], n_users)
    beams = beams[contested]
    users = by_beam.columns[contested]
    weights = by_beam.weights[contested]
    opens_level = np.ones(len(beams), bool)
    opens_level[1:] = (beams[1:] != beams[:-1]) | (weights[1:] != weights[:-1])
    level = np.cumsum(opens_level) - 1
    n_levels = opens_level.sum()
    levels = np.arange(n_levels)

    rows = (np.zeros(n_users, np.int64), 1 + beams[opens_level], 1 + n_beams + levels, 1 + n_beams + level)
    columns = (np.arange(n_users), n_users + levels, n_users + levels, users)
    values = np.concatenate((np.ones(n_users + 2 * n_levels), -np.ones(len(users))))
    shape = (1 + n_beams + n_levels, n_users + n_levels)
    return Block(
        sparse.csc_array((values, (np.concatenate(rows), np.concatenate(columns))), shape=shape),
        np.concatenate(([seats], np.full(n_beams, count), np.zeros(n_levels))),
        np.concatenate((sure, weights[opens_level])),
        np.concatenate((np.ones(n_users), np.full(n_levels, np.inf))),
    )


def _bound(problem: CoverageProblem, sizes: Ints, counts: Ints, duals: Floats, seat_prices: Floats) -> float:
    rows = problem.arrays.rows
    users = rows.row_of_entry()
    profit = np.zeros(problem.n_users)
    for beam_prices, seat_price in zip(duals, seat_prices, strict=True):
        surplus = np.maximum(rows.weights - beam_prices[rows.columns], 0.0)
        profit = np.maximum(profit, np.bincount(users, surplus, problem.n_users) - seat_price)
    terms = np.concatenate(((counts[:, None] * duals).ravel(), counts * sizes * seat_prices, profit))
    # Raising the seat prices by the same factor as the users' sums makes their error a relative one. The
    # outer sum is rounded only once.
    return widened(math.fsum(terms[terms > 0].tolist()), problem.arrays.longest_signature + 3)
