"""Joint optimisation of the pilot length, the pilots and the powers, in a network that serves every user.

The objective is proportional fairness, Σ log(SE), on the rate model. The method is alternating
optimisation: simulated annealing of the pilots at fixed powers, and then L-BFGS-B on the logarithms of the
pilot and data powers at fixed pilots. A pattern search over the pilot length comes first, with a short
trial at each length. It is a heuristic, and gives no bound.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, frozen
from covsched.problems import Groups, RateProblem
from covsched.problems.groups import groups_of
from covsched.problems.rate.loads import LOGARITHM
from covsched.problems.rate.slopes import value_and_gradient
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.minimising import minimise
from covsched.solvers.rate.moves import RateMoves


class _Alternation(NamedTuple):
    """The work of one alternation: annealing moves from the temperature ``heat``, and then L-BFGS-B steps."""

    moves_a_user: int
    heat: float
    steps: int


_TRIAL = _Alternation(6, 0.012, 20)
_FULL_ALTERNATIONS = (_Alternation(20, 0.05, 50), _Alternation(15, 0.025, 50), _Alternation(10, 0.012, 50))
#: Factors on the pilot length: with trials, and then with full alternations.
_STRIDES = (1.5, 1.2)
_LAST_STRIDE = 1.1
LEAST_LOG_POWER = -28.0  # about -120 dB
#: In the last alternations, the mean log(SE) loses this many times Σ (the least SE so far / SE)².
_WEIGHT_OF_THE_WEAK = 0.01


class JointProblem(RateProblem):
    """A rate problem whose objective is the sum of log(SE), at a rate that a receiver can achieve.

    With no floor under the logarithm, no user is worth giving up.
    """

    _TERMS: ClassVar = {"sum": LOGARITHM, "fair": LOGARITHM}


class Joint(NamedTuple):
    """A schedule with its powers, and its value on the model.

    ``shares`` is (pilot or data, user), as fractions of the full power.
    """

    groups: Groups
    shares: Floats
    value: float


def solve_jointly(
    problem: JointProblem,
    longest: int,
    seed: int,
    deadline: Deadline,
    weight_of_the_weak: float = _WEIGHT_OF_THE_WEAK,
) -> Joint:
    """Optimise the pilot length, the pilots and the powers together.

    The pilot length is at most ``longest``, and the problem's own pilots and sizes play no part. If that
    allows a pilot for each user of a cell, the result is at least as good on the model as that plan at full
    power. ``weight_of_the_weak`` is the weight of `_Search.penalise_low_se`.
    """
    search = _Search(problem, np.random.default_rng(seed), deadline)
    found = search.best_length(min(longest, max(int(search.is_served.sum()), 1)))
    found = search.shortened(search.improved(found, _FULL_ALTERNATIONS[0]))
    found = search.penalise_low_se(found, weight_of_the_weak)
    for alternation in _FULL_ALTERNATIONS[1:]:
        found = search.improved(found, alternation)
    if search.largest_cell > longest:
        return found
    plain = search.own_pilots()
    return found if found.value >= plain.value else search.with_powers(plain, _FULL_ALTERNATIONS[-1].steps)


class _Search:
    """The steps of `solve_jointly`, with the state that they share."""

    def __init__(self, problem: JointProblem, rng: np.random.Generator, deadline: Deadline) -> None:
        self._problem = problem
        self._rng = rng
        self._deadline = deadline
        self.is_served = problem.arrays.is_eligible
        self.largest_cell = max(int(self.is_served.sum(axis=1).max()), 1)
        self._low_se = 0.0
        self._full_power = np.ones((2, self.is_served.size))
        # Dealing users round the pilots in the order of their beams keeps neighbours apart.
        strongest_beam = np.einsum("bbus->bus", problem.powers).argmax(axis=2)
        order = np.where(self.is_served, strongest_beam, problem.n_beams).argsort(axis=1, kind="stable")
        self._rank = order.argsort(axis=1)

    def _varied(self, groups: Groups, shares: Floats) -> JointProblem:
        """Return the problem for this pilot length and these powers.

        A little spare capacity lets groups differ in size, while most moves are still swaps.
        """
        size = int(1.25 * self.largest_cell / len(groups)) + 2
        return self._problem.derived(group_sizes=(size,) * len(groups), shares=shares, low_se=self._low_se)

    def penalise_low_se(self, found: Joint, weight: float) -> Joint:
        """Add a penalty on low SEs to the objective from now on, and return ``found`` with its new value.

        The mean log(SE) loses ``weight`` times Σ (the least SE of ``found`` / SE)². The logarithm alone can
        leave the weakest user below what plain power control would give it.
        """
        se = self._varied(found.groups, found.shares).arrays.rates(found.groups)
        counted = se[(self.is_served & (self._problem.priorities > 0)).ravel()]
        if len(counted):
            self._low_se = math.sqrt(weight * len(counted)) * float(counted.min())
        return self._valued(found.groups, found.shares)

    def _valued(self, groups: Groups, shares: Floats) -> Joint:
        return Joint(groups, shares, self._varied(groups, shares).arrays.score(groups))

    def own_pilots(self) -> Joint:
        """Return the plan that gives each user of a cell its own pilot, at full power."""
        pilots = np.where(self.is_served, self.is_served.cumsum(axis=1) - 1, -1)
        return self._valued(groups_of(pilots.ravel(), self.largest_cell), self._full_power)

    def _round_robin(self, n_pilots: int, shares: Floats) -> Joint:
        """Assign the pilots round-robin by the users' strongest beams, going on from cell to cell."""
        turns = self._rank + np.arange(len(self._rank))[:, None] * self.largest_cell
        pilots = np.where(self.is_served, turns % n_pilots, -1)
        return self._valued(groups_of(pilots.ravel(), n_pilots), shares)

    def best_length(self, longest: int) -> Joint:
        """Return the best trial of a pattern search over the pilot length, in long strides and then short."""
        start = min(math.ceil(self.largest_cell / 2), math.ceil(longest / 4))
        best = self.with_powers(self._round_robin(start, self._full_power), 2 * _TRIAL.steps)
        tried: dict[int, Joint] = {}
        for stride in (1, *_STRIDES):
            centre = 0
            while centre != len(best.groups) and not self._deadline.passed:
                centre = len(best.groups)
                longer = min(math.ceil(centre * stride), longest)
                shorter = max(int(centre / stride), 1)
                for length in {longer, shorter} - tried.keys():
                    tried[length] = self.improved(self._round_robin(length, best.shares), _TRIAL)
                best = max(tried.values(), key=lambda found: found.value)
        return best

    def shortened(self, best: Joint) -> Joint:
        """Shorten the pilots for as long as that helps, with a full alternation at each length.

        The short trials favour long pilots, which are easier to assign.
        """
        while (length := int(len(best.groups) / _LAST_STRIDE)) and not self._deadline.passed:
            found = self.improved(self._round_robin(length, best.shares), _FULL_ALTERNATIONS[0])
            if found.value <= best.value:
                break
            best = found
        return best

    def improved(self, start: Joint, alternation: _Alternation) -> Joint:
        """Run one alternation: anneal the pilots, and then optimise the powers."""
        problem = self._varied(start.groups, start.shares)
        incumbent = Incumbent(problem, start.groups)
        moves = RateMoves(problem)
        moves.sweep = int(self.is_served.sum())
        moves.hot = alternation.heat
        moves.cold = alternation.heat / 10
        annealer = Annealer(incumbent, moves, int(self._rng.integers(2**31)))
        annealer.run(alternation.moves_a_user, self._deadline, max_work=math.inf)
        return self.with_powers(Joint(incumbent.groups, start.shares, incumbent.value), alternation.steps)

    def with_powers(self, start: Joint, steps: int) -> Joint:
        """Optimise both powers by up to ``steps`` steps of L-BFGS-B, and keep ``start`` if that fails."""
        if self._deadline.passed:
            return start
        arrays = self._varied(start.groups, start.shares).arrays
        loads, _ = arrays.loads_of(start.groups)

        def loss(log_shares: Floats) -> tuple[float, Floats]:
            q, p = frozen(np.exp(log_shares).reshape(2, -1))
            value, gradient = value_and_gradient(arrays.model._replace(pilot_power=q, data_power=p), loads)
            return -value, -gradient.ravel()

        found = minimise(
            loss,
            np.log(start.shares).ravel(),
            LEAST_LOG_POWER,
            0.0,
            self._deadline,
            maxiter=steps,
            maxfun=2 * steps,
        )
        improved = self._valued(start.groups, np.exp(found).reshape(2, -1))
        return improved if improved.value > start.value else start
