"""The pilot length, the pilots and both powers of a network in which everyone is served."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, frozen
from covsched.problems import Groups, RateProblem
from covsched.problems.groups import groups_of
from covsched.problems.rate.loads import LOGARITHM
from covsched.problems.rate.slopes import value_and_slopes
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.minimising import minimise
from covsched.solvers.rate.moves import RateMoves


class _Turn(NamedTuple):
    """The effort of one turn: annealing the pilots, and then some steps of L-BFGS-B on the powers."""

    moves_a_user: int
    heat: float
    steps: int


_TRIAL = _Turn(6, 0.012, 20)
_FULL_TURNS = (_Turn(20, 0.05, 50), _Turn(15, 0.025, 50), _Turn(10, 0.012, 50))
#: Factors on the pilot length: with trials, and then with full turns.
_STRIDES = (1.5, 1.2)
_LAST_STRIDE = 1.1
LEAST_LOG_POWER = -28.0  # about -120 dB
#: In the last turns, the mean log(SE) loses this many times Σ (the least SE so far / SE)².
_WEIGHT_OF_THE_WEAK = 0.01


class JointProblem(RateProblem):
    """Its objective is the sum of log(SE), at a rate that a receiver can achieve.

    With no floor under the logarithm, no user is worth giving up.
    """

    _TERMS: ClassVar = {"sum": LOGARITHM, "fair": LOGARITHM}


class Joint(NamedTuple):
    """``shares`` is (pilot or data, user), of the full power. ``value`` is on the model."""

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
    """At least as good, on the model, as a pilot for each user of a cell at full power.

    The problem's own pilots and sizes play no part, and the pilots are at most ``longest``.
    """
    search = _Search(problem, np.random.default_rng(seed), deadline)
    found = search.best_length(min(longest, max(int(search.is_served.sum()), 1)))
    found = search.shortened(search.improved(found, _FULL_TURNS[0]))
    found = search.minding_the_weakest(found, weight_of_the_weak)
    for turn in _FULL_TURNS[1:]:
        found = search.improved(found, turn)
    if search.largest_cell > longest:
        return found
    plain = search.own_pilots()
    return found if found.value >= plain.value else search.with_powers(plain, _FULL_TURNS[-1].steps)


class _Search:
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
        """A few spare seats let groups differ in size, while most moves are still swaps."""
        size = int(1.25 * self.largest_cell / len(groups)) + 2
        return self._problem.derived(group_sizes=(size,) * len(groups), shares=shares, low_se=self._low_se)

    def minding_the_weakest(self, found: Joint, weight: float) -> Joint:
        """The logarithm alone can leave the weakest user below what plain power control would give it."""
        se = self._varied(found.groups, found.shares).arrays.rates(found.groups)
        counted = se[(self.is_served & (self._problem.priorities > 0)).ravel()]
        if len(counted):
            self._low_se = math.sqrt(weight * len(counted)) * float(counted.min())
        return self._valued(found.groups, found.shares)

    def _valued(self, groups: Groups, shares: Floats) -> Joint:
        return Joint(groups, shares, self._varied(groups, shares).arrays.score(groups))

    def own_pilots(self) -> Joint:
        pilots = np.where(self.is_served, self.is_served.cumsum(axis=1) - 1, -1)
        return self._valued(groups_of(pilots.ravel(), self.largest_cell), self._full_power)

    def _dealt(self, n_pilots: int, shares: Floats) -> Joint:
        """Each cell goes on round the pilots from where the one before it stopped."""
        turns = self._rank + np.arange(len(self._rank))[:, None] * self.largest_cell
        pilots = np.where(self.is_served, turns % n_pilots, -1)
        return self._valued(groups_of(pilots.ravel(), n_pilots), shares)

    def best_length(self, longest: int) -> Joint:
        """Climb over the pilot length, with a trial at each, in long strides and then short ones."""
        start = min(math.ceil(self.largest_cell / 2), math.ceil(longest / 4))
        best = self.with_powers(self._dealt(start, self._full_power), 2 * _TRIAL.steps)
        tried: dict[int, Joint] = {}
        for stride in (1, *_STRIDES):
            centre = 0
            while centre != len(best.groups) and not self._deadline.passed:
                centre = len(best.groups)
                longer = min(math.ceil(centre * stride), longest)
                shorter = max(int(centre / stride), 1)
                for length in {longer, shorter} - tried.keys():
                    tried[length] = self.improved(self._dealt(length, best.shares), _TRIAL)
                best = max(tried.values(), key=lambda found: found.value)
        return best

    def shortened(self, best: Joint) -> Joint:
        """A trial favours long pilots, which are easier to assign. So try shorter ones in earnest."""
        while (length := int(len(best.groups) / _LAST_STRIDE)) and not self._deadline.passed:
            found = self.improved(self._dealt(length, best.shares), _FULL_TURNS[0])
            if found.value <= best.value:
                break
            best = found
        return best

    def improved(self, start: Joint, turn: _Turn) -> Joint:
        problem = self._varied(start.groups, start.shares)
        incumbent = Incumbent(problem, start.groups)
        moves = RateMoves(problem)
        moves.sweep = int(self.is_served.sum())
        moves.hot = turn.heat
        moves.cold = turn.heat / 10
        annealer = Annealer(incumbent, moves, int(self._rng.integers(2**31)))
        annealer.run(turn.moves_a_user, self._deadline, max_work=math.inf)
        return self.with_powers(Joint(incumbent.groups, start.shares, incumbent.value), turn.steps)

    def with_powers(self, start: Joint, steps: int) -> Joint:
        if self._deadline.passed:
            return start
        arrays = self._varied(start.groups, start.shares).arrays
        loads, _ = arrays.loads_of(start.groups)

        def loss(log_shares: Floats) -> tuple[float, Floats]:
            q, p = frozen(np.exp(log_shares).reshape(2, -1))
            value, slopes = value_and_slopes(arrays.model._replace(pilot_power=q, data_power=p), loads)
            return -value, -slopes.ravel()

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
