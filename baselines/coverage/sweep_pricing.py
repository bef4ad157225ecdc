"""The Lagrangian set-packing bound for equal weights, with a longest path as the pricing problem.

With a multiplier μ[i] ≥ 0 for each user, σ ≥ 0 for the total capacity N, and τ groups,

    OPT ≤ Σ_i μ[i] + σ N + τ · max_G (coverage(G) - Σ_{i in G} (μ[i] + σ)).

sweep_graph.py finds the maximum over the groups G. Replacing it by a log-sum-exp at a falling temperature
makes the bound smooth, so that a quasi-Newton method can move all multipliers at once. The bound that is
reported always uses the exact maximum.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import CoverageProblem
from covsched.solvers.coverage.lagrangian import Duals
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import Deadline
from covsched.solvers.minimising import minimise
from covsched.solvers.rounding import widened

from .sweep_graph import WIDTH, Arcs, Sweep, build_arcs, longest_paths, soft_longest_path, sweep_of

PROOF = "priced set packing"
_TEMPERATURES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.004, 0.002)
_STEPS = 150
#: How far a multiplier may move in one stage. The graph holds only the arcs that matter within that box.
_REACH = 0.5
_SECONDS_AN_ARC = 1.5e-8


class SweepPricing:
    """The minimisation of the Lagrangian bound, in units of the common weight.

    The multipliers are one array: μ for each user, then σ, then a λ in [0, 1] for each of the ``WIDTH`` beams
    that the sweep passes twice. As in the pooled bound, such a beam yields λ, plus 1 - λ each time that it is
    covered.
    """

    def __init__(self, problem: CoverageProblem, sweep: Sweep, start: Duals) -> None:
        self._n_users = problem.n_users
        self._n_groups = problem.n_groups
        self._sweep = sweep
        self._unit = float(problem.arrays.rows.weights[0])
        #: The right-hand sides of the relaxed constraints, in the order of the multipliers.
        self._limits = np.concatenate(
            (np.ones(problem.n_users), [problem.arrays.capacities.sum()], np.full(WIDTH, problem.n_groups))
        )
        surplus = np.maximum(start.surplus - start.capacity, 0.0)
        self._duals = np.concatenate(
            (surplus / self._unit, [start.capacity / self._unit], np.full(WIDTH, 0.5))
        )

    def bounds(self, deadline: Deadline) -> Iterator[float]:
        """Minimise the smoothed bound at each temperature in turn, and yield a valid bound after each."""
        for temperature in _TEMPERATURES:
            if deadline.passed or (arcs := self._arcs(2 * _REACH)) is None:
                return
            lower = np.maximum(self._duals - _REACH, 0.0)
            upper = self._duals + _REACH
            upper[-WIDTH:] = np.minimum(upper[-WIDTH:], 1.0)
            objective = partial(self._smoothed, arcs, temperature, deadline)
            self._duals = minimise(
                objective, self._duals, lower, upper, deadline, maxiter=_STEPS, maxfun=2 * _STEPS
            )
            yield self._bound()

    def _arc_lengths(self, duals: Floats) -> Floats:
        """Return the arcs' lengths by label: for each user, for each position, and a final 0."""
        beam_values = np.ones(len(self._sweep.starts) - 1)
        beam_values[:WIDTH] = beam_values[-WIDTH:] = 1 - duals[-WIDTH:]
        return np.concatenate(
            (self._sweep.outside - duals[: self._n_users] - duals[self._n_users], beam_values, [0.0])
        )

    def _arcs(self, slack: float) -> Arcs | None:
        """Build the graph with each user's cost lowered by ``slack``, or return None if it is too large."""
        costs = -self._arc_lengths(self._duals)[: self._n_users] - slack
        table = build_arcs(self._sweep, costs)
        return None if table is None else Arcs(*np.ascontiguousarray(table.T))

    def _smoothed(
        self, arcs: Arcs, temperature: float, deadline: Deadline, duals: Floats
    ) -> tuple[float, Floats]:
        """Return the smoothed bound at these multipliers, and its gradient."""
        value, uses = soft_longest_path(arcs, self._arc_lengths(duals), temperature)
        deadline.spend(len(arcs.tail) * _SECONDS_AN_ARC)
        selected, collected = np.split(self._n_groups * uses[:-1], [self._n_users])
        used = np.concatenate((selected, [selected.sum()], collected[:WIDTH] + collected[-WIDTH:]))
        return math.fsum(self._limits * duals) + self._n_groups * value, self._limits - used

    def _bound(self) -> float:
        """Return the unsmoothed bound at the current multipliers, in the weights' units."""
        values = self._arc_lengths(self._duals)
        arcs = self._arcs(1e-9)

        if arcs is None:
            return math.inf
        # A user who covers nothing new in the sweep is on no path, but may still gain from its outside beams.
        longest = longest_paths(arcs, values)[-1] + np.maximum(values[: self._n_users], 0.0).sum()
        bound = math.fsum(self._limits * self._duals) + self._n_groups * longest
        magnitude = bound + self._n_groups * np.abs(values).sum()
        return float(widened(bound * self._unit, len(values), magnitude * self._unit))


def price_by_sweep(search: CoverageSearch, deadline: Deadline) -> None:
    """Tighten the set-packing bound by longest paths, and then anneal, if the problem has that form."""
    problem = search.problem
    duals = search.duals
    unit = problem.arrays.rows.weights.max()
    if sweep := sweep_of(problem, np.exp(2 * np.minimum(duals.surplus - duals.capacity, 0.0) / unit)):
        for bound in SweepPricing(problem, sweep, duals).bounds(deadline.share()):
            search.incumbent.tighten(bound, PROOF)
            if search.incumbent.proven:
                return
        search.annealer.finish(3000, 3, deadline)  # the bound is now close, so the incumbent is what lags
