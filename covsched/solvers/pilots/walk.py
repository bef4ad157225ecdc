"""Local search over moves and swaps, for any model that can evaluate a batch of them.

`Walk.cool` is simulated annealing by the heat-bath rule: a user stays, or takes one of a batch of its
changes, with probability proportional to exp(gain / temperature). `Walk.climb` is hill climbing.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups, PilotProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.sharing import FREE
from covsched.solvers.deadline import MOST, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.pilots.smoothing import smoothed_terms

#: From SEs as (..., user) to what the walk climbs, which is -inf for an assignment that it must not enter.
SearchObjective = Callable[[Floats], Floats]

#: The first and the last temperature, as shares of the typical loss by a random change.
_HOT = 0.15
_COLD = 0.02
_LOSSES_SAMPLED = 300
_LEAST_GAIN = 1e-12  # relative. A smaller one could be rounding, and the walk could go round for ever


class Walk:
    """The current assignment of a local search, with its users' SEs."""

    def __init__(self, problem: PilotProblem, start: Groups, seed: int, deadline: Deadline) -> None:
        self._arrays = problem.arrays
        self._rng = np.random.default_rng(seed)
        self._deadline = deadline
        self.pilots = labels_of(start, problem.n_users)
        self.rates = problem.arrays.rates(start)

    @property
    def groups(self) -> Groups:
        return groups_of(self.pilots, self._arrays.n_groups)

    def cool(self, objective: SearchObjective, incumbent: Incumbent, time: Deadline) -> None:
        """Anneal with geometric cooling until ``time`` ends, and offer each improvement to the incumbent."""
        deterministic_limit = time.deterministic_time_left
        losses: list[float] = []
        n_stuck = 0  # consecutive users with no feasible change
        for user in itertools.cycle(self._rng.permutation(self._arrays.n_users).tolist()):
            if time.passed or incumbent.proven or n_stuck == self._arrays.n_users:
                return
            batch = next(self._batches(user), None)
            if batch is None:
                n_stuck += 1
                continue
            n_stuck = 0
            neighbours, rates = batch
            gains = objective(rates) - objective(self.rates)
            if len(losses) < _LOSSES_SAMPLED:
                losses += np.abs(gains).tolist()
                typical_loss = np.median(losses)

            done = _share_used(time.remaining, time.seconds)
            # The clock counts only in its second half, so that runs repeat.
            if math.isfinite(deterministic_limit):
                done = max(2 * done - 1, _share_used(time.deterministic_time_left, deterministic_limit))
            temperature = typical_loss * _HOT * (_COLD / _HOT) ** done
            # With Gumbel noise, the best of the options is a draw from their Boltzmann distribution.
            noisy_gains = np.append(gains, 0.0) + temperature * self._rng.gumbel(size=len(gains) + 1)
            values = self._arrays.combined(rates)
            if values.max() > incumbent.value:
                incumbent.offer_labels(neighbours[values.argmax()])
            if (drawn := noisy_gains.argmax()) < len(gains):
                self.pilots, self.rates = neighbours[drawn], rates[drawn]

    def climb(self, objective: SearchObjective) -> None:
        """Take improving moves and swaps until a local optimum of ``objective``, or until the deadline."""
        users_without_gain = 0
        for user in itertools.cycle(range(self._arrays.n_users)):
            if users_without_gain == self._arrays.n_users or self._deadline.passed:
                return
            users_without_gain += 1
            now = objective(self.rates)
            for neighbours, rates in self._batches(user):
                scores = objective(rates)
                best = scores.argmax()
                if scores[best] > now + _LEAST_GAIN * abs(now):
                    self.pilots, self.rates = neighbours[best], rates[best]
                    users_without_gain = 0
                    break

    def _batches(self, user: int) -> Iterator[tuple[Ints, Floats]]:
        """Yield the results of `evaluate` for all of a user's changes, in batches and in random order."""
        changes = self._rng.permutation(self.changes(user))
        size = self._arrays.largest_batch
        for first in range(0, len(changes), size):
            if self._deadline.passed:
                return
            yield self.evaluate(user, changes[first : first + size])

    def changes(self, user: int) -> Ints:
        """Return the user's feasible moves and swaps.

        Each row has the user's new pilot, and the partner who takes its old one. In a plain move, the partner
        is the user itself.
        """
        sharing = self._arrays.sharing
        pilots = self.pilots
        is_open = sharing.open_to(user, pilots)
        is_open[pilots[user]] = False
        if self._arrays.interchangeable_pilots:  # one empty pilot stands for all
            is_open[np.flatnonzero(np.bincount(pilots, minlength=len(is_open)) == 0)[1:]] = False
        may_swap = pilots != pilots[user]
        if sharing:
            # Each may conflict with nobody on the other's pilot, except the one who leaves it.
            clashes_with_user = sharing.clashes[user].astype(np.int64)
            may_swap &= np.bincount(pilots, clashes_with_user)[pilots] == clashes_with_user
            may_swap &= sharing.clashes[pilots == pilots[user]].sum(axis=0) == clashes_with_user
            may_swap &= (sharing.pilot_of == FREE) & (sharing.pilot_of[user] == FREE)
        moves = np.flatnonzero(is_open)
        partners = np.flatnonzero(may_swap)
        return np.hstack(([moves, np.full_like(moves, user)], [pilots[partners], partners])).T

    def evaluate(self, user: int, changes: Ints) -> tuple[Ints, Floats]:
        """Return the pilots and the SEs after each change, as (change, user), and charge the deadline."""
        self._deadline.spend(self._arrays.seconds_for(len(changes)))
        new_pilots, partners = changes.T
        old_pilot = self.pilots[user]
        neighbours = np.tile(self.pilots, (len(changes), 1))
        neighbours[np.arange(len(changes)), partners] = old_pilot
        neighbours[:, user] = new_pilots
        return neighbours, self._arrays.rates_after(self.rates, neighbours, user, old_pilot)


def _share_used(left: float, allowed: float) -> float:
    """Return the fraction of a time limit that is used up, or 0 if it is zero or infinite."""
    return 1 - left / allowed if 0 < allowed < math.inf else 0.0


def anneal_by_walking(problem: PilotProblem, incumbent: Incumbent, seed: int, deadline: Deadline) -> None:
    """Improve the incumbent by one annealing run over most of the time, and then by hill climbing."""

    def objective(rates: Floats) -> Floats:
        return np.asarray(smoothed_terms(problem.arrays, rates, incumbent.value).sum(axis=-1))

    cooling = deadline.share(MOST).with_deterministic_limit(MOST * deadline.deterministic_time_left)
    Walk(problem, incumbent.groups, seed, deadline).cool(objective, incumbent, cooling)
    walk = Walk(problem, incumbent.groups, seed, deadline)
    walk.climb(problem.arrays.combined)
    incumbent.offer(walk.groups)
