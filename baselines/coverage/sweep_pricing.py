"""The set-packing bound of a 0/1 problem, with its best column priced by a longest path.

With a price μ on each user and σ on each seat, no schedule beats Σμ + σ · seats + τ · (the best group's
coverage less its prices). Smoothing that maximum lets a quasi-Newton method move all prices at once.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import CoverageProblem
from covsched.solvers.coverage.lagrangian import Duals
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.minimising import minimise
from covsched.solvers.rounding import widened

from .sweep_graph import WIDTH, Arcs, Sweep, build_arcs, longest_paths, soft_longest_path, sweep_of

PROOF = "priced set packing"
_TEMPERATURES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.004, 0.002)
_STEPS = 150
_REACH = 0.5  # of a price in one stage. The graph holds only the arcs that prices so near could want
_MAX_ARCS = 3_000_000
_SECONDS_AN_ARC = 1.5e-8


class SweepPricing:
    """Prices are in units of the one weight: each user's, the seat's, then each of the twice-met beams'.

    A beam that is met twice gets a price λ, as in the pooled bound: it pays λ, and 1 - λ for each cover.
    """

    def __init__(self, problem: CoverageProblem, sweep: Sweep, start: Duals) -> None:
        self._n_users = problem.n_users
        self._n_groups = problem.n_groups
        self._n_beams = problem.n_beams
        self._sweep = sweep
        self._unit = float(problem.arrays.rows.weights[0])
        self._seats = int(problem.arrays.seats.sum())
        surplus = np.maximum(start.worth - start.seat, 0.0)
        self._prices = np.concatenate((surplus / self._unit, [start.seat / self._unit], np.full(WIDTH, 0.5)))
        self._uses = np.zeros(problem.n_users + problem.n_beams + WIDTH + 1)

    def bounds(self, deadline: Deadline) -> Iterator[float]:
        """A valid bound after each stage of cooling."""

        for temperature in _TEMPERATURES:
            if deadline.passed or (arcs := self._arcs(2 * _REACH)) is None:
                return
            lower = np.maximum(self._prices - _REACH, 0.0)
            upper = self._prices + _REACH
            upper[-WIDTH:] = np.minimum(upper[-WIDTH:], 1.0)
            loss = partial(self._smoothed, arcs, temperature, deadline)
            self._prices = minimise(
                loss, self._prices, lower, upper, deadline, maxiter=_STEPS, maxfun=2 * _STEPS
            )
            yield self._bound()

    def _values(self, duals: Floats) -> Floats:

        paying = np.ones(self._n_beams + WIDTH)
        paying[:WIDTH] = paying[-WIDTH:] = 1 - duals[-WIDTH:]
        return np.concatenate(
            (self._sweep.outside - duals[: self._n_users] - duals[self._n_users], paying, [0.0])
        )

    def _fixed(self, duals: Floats) -> float:

        return math.fsum(
            [
                *duals[: self._n_users],
                self._seats * duals[self._n_users],
                *(self._n_groups * duals[-WIDTH:]),
            ]
        )

    def _arcs(self, slack: float) -> Arcs | None:
        costs = -self._values(self._prices)[: self._n_users] - slack
        table = np.empty((_MAX_ARCS, 3), np.int64)  # only the part that is written takes up memory
        count = build_arcs(self._sweep, costs, table)
        return None if count < 0 else Arcs(*np.ascontiguousarray(table[:count].T))

    def _smoothed(
        self, arcs: Arcs, temperature: float, deadline: Deadline, duals: Floats
    ) -> tuple[float, Floats]:

        value = soft_longest_path(arcs, self._values(duals), temperature, self._uses)
        deadline.spend(len(arcs.tail) * _SECONDS_AN_ARC)
        seated = self._n_groups * self._uses[: self._n_users]
        paid = self._n_groups * self._uses[self._n_users : -1]
        slopes = (1 - seated, [self._seats - seated.sum()], self._n_groups - paid[:WIDTH] - paid[-WIDTH:])
        return self._fixed(duals) + self._n_groups * value, np.concatenate(slopes)

    def _bound(self) -> float:
        values = self._values(self._prices)
        arcs = self._arcs(1e-9)

        if arcs is None:
            return math.inf
        # A user who covers nothing new in the sweep is on no path, but may still pay for its outside beams.
        longest = longest_paths(arcs, values)[-1] + np.maximum(values[: self._n_users], 0.0).sum()
        bound = self._fixed(self._prices) + self._n_groups * longest
        magnitude = bound + self._n_groups * np.abs(values).sum()
        return float(widened(bound * self._unit, len(values), magnitude * self._unit))


def price_groups(problem: CoverageProblem, incumbent: Incumbent, duals: Duals, deadline: Deadline) -> bool:
    """Tighten the bound, if the problem has the form that a sweep needs. Returns whether it has."""
    unit = problem.arrays.rows.weights.max()
    sweep = sweep_of(problem, np.exp(2 * np.minimum(duals.worth - duals.seat, 0.0) / unit))
    for bound in SweepPricing(problem, sweep, duals).bounds(deadline) if sweep else ():
        incumbent.tighten(bound, PROOF)
        if incumbent.proven:
            break
    return sweep is not None
