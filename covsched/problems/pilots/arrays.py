"""What the methods need of any model of the SE: the users' rates, and the objective on them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems.groups import Groups
from covsched.problems.rate.models import FAIR_FLOOR
from covsched.problems.sharing import Sharing

NOBODY = -1
_SECONDS_A_BATCH = 0.02
_SECONDS_A_CALL = 1e-4


class Changes(NamedTuple):
    """Ways to change one user's pilot. In each, a ``partner`` or NOBODY takes its old pilot in return."""

    user: int
    new_pilots: Ints
    partners: Ints

    def part(self, chosen: Ints | slice) -> "Changes":
        return Changes(self.user, self.new_pilots[chosen], self.partners[chosen])

    def applied(self, pilots: Ints, number: int) -> Ints:
        changed = pilots.copy()
        changed[self.user] = self.new_pilots[number]
        partner = self.partners[number]
        if partner != NOBODY:
            changed[partner] = pilots[self.user]
        return changed


class PilotArrays(ABC):
    #: The most by which a computed value can be off, relatively.
    error = 0.0
    #: The most that gains too weak to compute with could add to a value.
    ignored_value = 0.0
    #: Whether renumbering the pilots leaves every SE as it is.
    interchangeable_pilots = True

    def __init__(self, sharing: Sharing, objective: str) -> None:
        self.sharing = sharing
        self.objective = objective
        self.n_users = sharing.n_users
        self.n_groups = sharing.n_groups
        self.largest_set = sharing.largest_set

    @abstractmethod
    def rates(self, groups: Groups) -> Floats:
        """Each user's SE."""

    @abstractmethod
    def rates_after(self, pilots: Ints, rates: Floats, changes: Changes) -> Floats:
        """Shape (change, user), from each user's pilot and SE before."""

    @abstractmethod
    def seconds_for(self, n_changes: int) -> float:
        """The nominal cost of `rates_after`."""

    @property
    def largest_batch(self) -> int:
        """Of changes, so that a deadline or Ctrl-C is soon seen."""
        return max(int(_SECONDS_A_BATCH / (self.seconds_for(2) - self.seconds_for(1))), 1)

    def terms(self, rates: Floats) -> Floats:
        """What each SE adds to the objectives ``sum`` and ``fair``."""
        return np.log1p(rates / FAIR_FLOOR) if self.objective == "fair" else rates

    def combined(self, rates: Floats) -> Floats:
        """The objective along the last axis."""
        if self.objective == "min":
            return np.asarray(rates.min(axis=-1))
        return np.asarray(self.terms(rates).sum(axis=-1))

    def score(self, groups: Groups) -> float:
        rates = self.rates(groups)
        return float(rates.min()) if self.objective == "min" else math.fsum(self.terms(rates).tolist())


class SetArrays(PilotArrays):
    """A model in which a user's SE depends only on who shares its pilot."""

    @abstractmethod
    def set_rates(self, sets: Ints) -> Floats:
        """From sorted sets of one size, as (set, member), to each member's SE."""

    @abstractmethod
    def seconds_a_set(self, size: float) -> float:
        """A nominal cost."""

    def seconds_for(self, n_changes: int) -> float:
        return _SECONDS_A_CALL + 2 * n_changes * self.seconds_a_set(self.n_users / self.n_groups + 1)

    def rates(self, groups: Groups) -> Floats:
        rates = np.zeros(self.n_users)
        for size in {len(group) for group in groups} - {0}:
            sets = np.array([sorted(group) for group in groups if len(group) == size], np.int64)
            rates[sets] = self.set_rates(sets)
        return rates

    def rates_after(self, pilots: Ints, rates: Floats, changes: Changes) -> Floats:
        """Only the two pilots that change are valued again."""
        n_changes = len(changes.partners)
        has_partner = changes.partners != NOBODY
        swaps = (np.flatnonzero(has_partner), changes.partners[has_partner])

        on_new_pilot = pilots == changes.new_pilots[:, None]
        on_new_pilot[swaps] = False
        on_new_pilot[:, changes.user] = True
        on_old_pilot = np.tile(pilots == pilots[changes.user], (n_changes, 1))
        on_old_pilot[swaps] = True
        on_old_pilot[:, changes.user] = False

        after = np.tile(rates, (n_changes, 1))
        for rows, sets in by_size(np.concatenate((on_new_pilot, on_old_pilot))):
            after[rows[:, None] % n_changes, sets] = self.set_rates(sets)
        return after


def by_size(is_member: Bools) -> Iterator[tuple[Ints, Ints]]:
    """From (set, user), for each size but 0: the rows of that size, and their members."""
    sizes = is_member.sum(axis=1)
    for size in sorted(set(sizes.tolist()) - {0}):
        rows = np.flatnonzero(sizes == size)
        yield rows, np.flatnonzero(is_member[rows]).reshape(len(rows), size) % is_member.shape[1]
