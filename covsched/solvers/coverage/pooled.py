"""The pooled LP: the LP relaxation of the compact model, aggregated over the groups of each size.

A block pools the m groups of size U. With z[i] the share of user i in the block, and y[i,s] the share of its
weight w[i,s] that is collected, the block's LP is

    maximise    Σ w[i,s] y[i,s]
    subject to  Σ_i z[i] ≤ m U        (capacity)
                Σ_i y[i,s] ≤ m        for each beam s
                0 ≤ y[i,s] ≤ z[i] ≤ 1.

With several blocks, each user's shares also add up to at most 1. See docs/reference/proofs.md.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.coverage.lagrangian import at_duals
from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import LARGEST_COST, LinearProgram
from covsched.solvers.rounding import widened


class Pooled(NamedTuple):
    """A solution of the pooled LP. Block c pools the groups whose size is ``sizes[c]``.

    Attributes:
        shares: shape (block, user): the variables z.
        duals: shape (block, beam): the dual values of the beams' constraints.
        bound: recomputed from the dual values, and so valid whatever the solver's tolerances.
    """

    sizes: Ints
    shares: Floats
    duals: Floats
    bound: float


def solve_pooled(problem: CoverageProblem, deadline: Deadline) -> Pooled | None:
    """Solve the LP of a problem with disjoint groups, or return None if time runs out."""
    arrays = problem.arrays
    sizes, counts = np.unique(arrays.capacities, return_counts=True)
    n_users = problem.n_users
    if len(sizes) == 1 and (obvious := _solve_if_uncontested(problem, sizes)):
        return obvious
    if deadline.passed:
        return None

    blocks = [
        pooled_block(arrays.by_beam, n_users, size * count, count)
        for size, count in zip(sizes, counts, strict=True)
    ]
    matrices, block_limits, costs, upper = zip(*blocks, strict=True)
    matrix = matrices[0]
    constraint_upper = np.concatenate(block_limits)
    if len(sizes) > 1:
        one_block_each = sparse.hstack([sparse.eye_array(n_users, len(own)) for own in costs])
        matrix = sparse.vstack([sparse.block_diag(matrices), one_block_each], format="csc")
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
    first_constraints = np.cumsum([0, *map(len, block_limits)])[:-1]
    shares = values[first_columns[:, None] + np.arange(n_users)].clip(0.0, 1.0)
    shares *= arrays.rows.lengths() > 0
    beam_duals = duals[first_constraints[:, None] + 1 + np.arange(problem.n_beams)]
    return Pooled(
        sizes, shares, beam_duals, _bound(problem, sizes, counts, beam_duals, duals[first_constraints])
    )


def _solve_if_uncontested(problem: CoverageProblem, sizes: Ints) -> Pooled | None:
    """Solve a one-block LP by inspection, or return None.

    If no beam has more than τ of the users of largest total weight, those users are optimal, with dual values
    0.
    """
    rows = problem.arrays.rows
    zero = at_duals(problem, np.zeros(problem.n_beams))
    strongest = np.argsort(-zero.surplus, kind="stable")[: problem.arrays.capacities.sum()]
    if np.bincount(rows.columns[rows.entries_of(strongest)[0]]).max(initial=0) > problem.n_groups:
        return None
    shares = np.zeros((1, problem.n_users))
    shares[0, strongest] = zero.surplus[strongest] > 0
    return Pooled(sizes, shares, zero.beams[None], zero.bound)


class Block(NamedTuple):
    """The LP max costs · v, subject to matrix @ v ≤ constraint_upper and 0 ≤ v ≤ upper."""

    matrix: sparse.csc_array
    constraint_upper: Floats
    costs: Floats
    upper: Floats


def pooled_block(by_beam: Rows, n_users: int, capacity: int, count: int) -> Block:
    """Build the LP of one block, which pools ``count`` groups with ``capacity`` slots in all.

    A level is the set of a beam's users who have one same weight on it. They share one variable y, which is
    at most the sum of their z. A beam with at most ``count`` users needs no level, since all their weights
    are collected, and those go into the objective coefficients of z.

    The variables are the users, then the levels. The constraints are the capacity, the beams, then the
    levels.
    """
    n_beams = len(by_beam.starts) - 1
    beams = by_beam.row_of_entry()
    contested = (by_beam.lengths() > count)[beams]
    uncontested_weight = np.bincount(by_beam.columns[~contested], by_beam.weights[~contested], n_users)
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
        np.concatenate(([capacity], np.full(n_beams, count), np.zeros(n_levels))),
        np.concatenate((uncontested_weight, weights[opens_level])),
        np.concatenate((np.ones(n_users), np.full(n_levels, np.inf))),
    )


def _bound(
    problem: CoverageProblem, sizes: Ints, counts: Ints, duals: Floats, capacity_duals: Floats
) -> float:
    """Return the bound that weak duality gives for these non-negative dual values, widened for rounding.

    It is the sum of each dual value times its right-hand side, plus each user's largest positive reduced
    profit in any block.
    """
    surplus = np.array([at_duals(problem, block_duals).surplus for block_duals in duals])
    profit = (surplus - capacity_duals[:, None]).max(axis=0)
    terms = np.concatenate(((counts[:, None] * duals).ravel(), counts * sizes * capacity_duals, profit))
    # Raising the capacity duals by the same factor as the users' sums makes their error a relative one.
    # The outer sum is rounded only once.
    return widened(math.fsum(terms[terms > 0].tolist()), problem.arrays.longest_signature + 3)
