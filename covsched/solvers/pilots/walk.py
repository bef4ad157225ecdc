"""A search over moves and swaps that needs nothing of the model but its SEs, a batch at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from covsched._arrays import Floats
from covsched.problems import Groups, PilotProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.arrays import NOBODY, Changes
from covsched.solvers.deadline import Deadline

#: From SEs as (..., user) to what the walk climbs, which is -inf for an assignment that it must not enter.
Guide = Callable[[Floats], Floats]

_SECONDS_A_BATCH = 0.02  # so that a deadline or Ctrl-C is soon seen
_SECONDS_A_CALL = 1e-4
_LEAST_GAIN = 1e-12  # relative. A smaller one could be rounding, and the walk could go round for ever


class Walk:
    """Holds one assignment with its SEs, and changes one user's pilot at a time."""

    def __init__(self, problem: PilotProblem, start: Groups, seed: int, deadline: Deadline) -> None:
        self._problem = problem
        self._rng = np.random.default_rng(seed)
        self._deadline = deadline
        self._batch_size = max(int(_SECONDS_A_BATCH / problem.arrays.seconds_a_change()), 1)
        self.pilots = labels_of(start, problem.n_users)
        self.rates = problem.arrays.rates(start)

    @property
    def groups(self) -> Groups:
        return groups_of(self.pilots, self._problem.n_groups)

    def climb(self, guide: Guide) -> None:
        """Go on until no move or swap improves the guide, or until the deadline."""
        n_users = self._problem.n_users
        user = 0
        users_without_gain = 0
        while users_without_gain < n_users and not self._deadline.passed:
            users_without_gain = 0 if self._improve(user, guide) else users_without_gain + 1
            user = (user + 1) % n_users

    def _improve(self, user: int, guide: Guide) -> bool:
        now = float(guide(self.rates))
        for changes in self._batches(user):
            rates = self._rates_after(changes)
            scores = guide(rates)
            if scores.max() > now + _LEAST_GAIN * abs(now):
                self._take(changes, rates, int(scores.argmax()))
                return True
        return False

    def _batches(self, user: int) -> Iterator[Changes]:
        """All of a user's moves and swaps, in random order."""
        changes = self._changes(user)
        order = self._rng.permutation(len(changes.partners))
        for first in range(0, len(order), self._batch_size):
            if self._deadline.passed:
                return
            yield changes.part(order[first : first + self._batch_size])

    def _changes(self, user: int) -> Changes:
        sizes = np.bincount(self.pilots, minlength=self._problem.n_groups)
        is_open = np.arange(len(sizes)) != self.pilots[user]
        is_open[np.flatnonzero(sizes == 0)[1:]] = False  # one empty pilot stands for all
        open_pilots = np.flatnonzero(is_open)
        partners = np.flatnonzero(self.pilots != self.pilots[user])
        return Changes(
            user,
            new_pilots=np.concatenate((open_pilots, self.pilots[partners])),
            partners=np.concatenate((np.full(len(open_pilots), NOBODY), partners)),
        )

    def _rates_after(self, changes: Changes) -> Floats:
        arrays = self._problem.arrays
        self._deadline.spend(_SECONDS_A_CALL + len(changes.partners) * arrays.seconds_a_change())
        return arrays.rates_after(self.pilots, self.rates, changes)

    def _take(self, changes: Changes, rates: Floats, number: int) -> None:
        self.pilots = changes.applied(self.pilots, number)
        self.rates = rates[number]
