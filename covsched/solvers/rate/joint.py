"""The pilot length, the pilots and both powers of a rate problem in which everyone is served."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched._arrays import Floats, frozen
from covsched.problems import Groups, RateProblem
from covsched.problems.groups import groups_of
from covsched.problems.rate_slopes import value_and_slopes
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rate.moves import RateMoves

_LEAST_LOG_POWER = -28.0  # about -120 dB
_STRIDES, _LAST_STRIDE = (1.5, 1.2), 1.1
_TRIAL_MOVES, _TRIAL_STEPS = 6, 20
_FINAL_MOVES, _FINAL_STEPS = (20, 15, 10), 50
_HEAT = (0.05, 0.025, 0.012)


class Joint(NamedTuple):
    """``shares`` is (pilot or data, user), of the full power. ``value`` is on the model."""

    groups: Groups
    shares: Floats
    value: float


def solve_jointly(problem: RateProblem, longest: int, seed: int, deadline: Deadline) -> Joint:
    """At least as good, on the model, as a pilot for each user of a cell at full power.

    The problem's own pilots and sizes play no part, and the pilots are at most ``longest``.
    """
    search = _Search(problem, np.random.default_rng(seed), deadline)
    found = search.best_length(min(longest, max(int(search.users.sum()), 1)))
    found = search.shortened(search.improved(found, 0))
    for stage in range(1, len(_HEAT)):
        found = search.improved(found, stage)
    if search.most > longest:
        return found
    in_order = np.where(search.users, search.users.cumsum(axis=1) - 1, -1)
    plain = search.valued(groups_of(in_order.ravel(), search.most), np.ones_like(found.shares))
    return found if found.value >= plain.value else search.with_powers(plain, _FINAL_STEPS)


class _Search:
    def __init__(self, problem: RateProblem, rng: np.random.Generator, deadline: Deadline) -> None:
        self._problem, self._rng, self._deadline = problem, rng, deadline
        self.users = problem.arrays.is_eligible
        self.most = max(int(self.users.sum(axis=1).max()), 1)
        own = np.einsum("bbus->bus", problem.powers)
        # Dealing users round the pilots in the order of their beams keeps neighbours apart.
        self._rank = (
            np.where(self.users, own.argmax(axis=2), problem.n_beams)
            .argsort(axis=1, kind="stable")
            .argsort(axis=1)
        )

    def _varied(self, n_pilots: int, shares: Floats) -> RateProblem:
        """A few spare seats let groups differ in size, while most moves are still swaps."""
        return self._problem.varied(n_pilots, int(1.25 * self.most / n_pilots) + 2, shares)

    def valued(self, groups: Groups, shares: Floats) -> Joint:
        return Joint(groups, shares, self._varied(len(groups), shares).arrays.score(groups))

    def _dealt(self, n_pilots: int, shares: Floats) -> Joint:
        turns = self._rank + np.arange(len(self._rank))[:, None] * self.most
        return self.valued(groups_of(np.where(self.users, turns % n_pilots, -1).ravel(), n_pilots), shares)

    def best_length(self, longest: int) -> Joint:
        """Climb over the pilot length, with a short search at each, in long strides and then short ones."""
        start = min(math.ceil(self.most / 2), math.ceil(longest / 4))
        best = self.with_powers(self._dealt(start, np.ones((2, self.users.size))), 2 * _TRIAL_STEPS)
        tried: dict[int, Joint] = {}
        for stride in (1, *_STRIDES):
            before = 0
            while before != (centre := len(best.groups)) and not self._deadline.passed:
                before = centre
                for length in {
                    min(math.ceil(centre * stride), longest),
                    max(int(centre / stride), 1),
                } - tried.keys():
                    seated = self.with_pilots(self._dealt(length, best.shares), _TRIAL_MOVES, _HEAT[-1])
                    tried[length] = self.with_powers(seated, _TRIAL_STEPS)
                best = max(tried.values(), key=lambda found: found.value)
        return best

    def shortened(self, best: Joint) -> Joint:
        """A short search favours long pilots, which are easier to assign. So try shorter ones in earnest."""
        while (length := int(len(best.groups) / _LAST_STRIDE)) and not self._deadline.passed:
            if (found := self.improved(self._dealt(length, best.shares), 0)).value <= best.value:
                break
            best = found
        return best

    def improved(self, start: Joint, stage: int) -> Joint:
        return self.with_powers(self.with_pilots(start, _FINAL_MOVES[stage], _HEAT[stage]), _FINAL_STEPS)

    def with_pilots(self, start: Joint, moves_a_user: int, heat: float) -> Joint:
        problem = self._varied(len(start.groups), start.shares)
        best, moves = Incumbent(problem, start.groups), RateMoves(problem)
        moves.sweep, moves.hot, moves.cold = int(self.users.sum()), heat, heat / 10
        Annealer(best, moves, int(self._rng.integers(2**31))).run(
            moves_a_user, self._deadline, max_work=math.inf
        )
        return Joint(best.groups, start.shares, best.value)

    def with_powers(self, start: Joint, steps: int) -> Joint:
        arrays = self._varied(len(start.groups), start.shares).arrays
        loads, _ = arrays.loads_of(start.groups)

        def loss(logarithms: Floats) -> tuple[float, Floats]:
            q, p = frozen(np.exp(logarithms).reshape(2, -1))
            value, slopes = value_and_slopes(arrays.model._replace(pilot_power=q, data_power=p), loads)
            return -value, -slopes.ravel()

        if self._deadline.passed:
            return start
        limits, options = (
            scipy.optimize.Bounds(_LEAST_LOG_POWER, 0.0),
            {"maxiter": steps, "maxfun": 2 * steps},
        )
        found = scipy.optimize.minimize(
            loss, np.log(start.shares).ravel(), (), "L-BFGS-B", True, bounds=limits, options=options
        )
        improved = self.valued(start.groups, np.exp(found.x).reshape(2, -1))
        return improved if improved.value > start.value else start
