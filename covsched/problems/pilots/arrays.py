"""The interface between the solvers and a model of the spectral efficiency (SE)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems.groups import Groups
from covsched.problems.rate.models import FAIR_FLOOR
from covsched.problems.sharing import Sharing

NOBODY = -1
_SECONDS_A_BATCH = 0.02
_SECONDS_A_CALL = 1e-4
_CACHE_BYTES = 64_000_000
_BYTES_AN_ENTRY = 150  # what Python needs beside the numbers


class Changes(NamedTuple):
    """A batch of moves and swaps of one user.

    In change i the user goes to ``new_pilots[i]``, and ``partners[i]`` takes its old pilot. The partner of
    a plain move is NOBODY.
    """

    user: int
    new_pilots: Ints
    partners: Ints

    def part(self, chosen: Ints | slice) -> "Changes":
        """Return the chosen changes as a batch of their own."""
        return Changes(self.user, self.new_pilots[chosen], self.partners[chosen])

    def applied(self, pilots: Ints, number: int) -> Ints:
        """Return a copy of ``pilots`` in which the change with this number has been made."""
        changed = pilots.copy()
        changed[self.user] = self.new_pilots[number]
        partner = self.partners[number]
        if partner != NOBODY:
            changed[partner] = pilots[self.user]
        return changed


class PilotArrays(ABC):
    """A model of the SE, with the objective and the constraints on sharing pilots."""

    #: The most by which a computed value can be off, relatively.
    error = 0.0
    #: The most that gains too weak to compute with could add to a value.
    ignored_value = 0.0
    #: Whether renumbering the pilots leaves every SE as it is.
    interchangeable_pilots = True
    #: Within one solve on a user's function, the SEs of the inputs so far. Both are kept as bytes.
    cache: dict[bytes, bytes] | None = None

    def __init__(self, sharing: Sharing, objective: str) -> None:
        self.sharing = sharing
        self.objective = objective
        self.n_users = sharing.n_users
        self.n_groups = sharing.n_groups
        self.largest_set = sharing.largest_set

    @abstractmethod
    def rates(self, groups: Groups) -> Floats:
        """Return each user's SE in bit/s/Hz."""

    @abstractmethod
    def rates_after(self, pilots: Ints, rates: Floats, changes: Changes) -> Floats:
        """Return the SEs after each change, as (change, user), given each user's pilot and SE before it."""

    @abstractmethod
    def seconds_for(self, n_changes: int) -> float:
        """Return the deterministic time of `rates_after` for so many changes."""

    @property
    def largest_batch(self) -> int:
        """The most changes to evaluate in one call, so that a deadline or Ctrl-C is soon noticed."""
        return max(int(_SECONDS_A_BATCH / (self.seconds_for(2) - self.seconds_for(1))), 1)

    def cached(self, evaluate: Callable[[Ints], Floats], rows: Ints) -> Floats:
        """Return ``evaluate(rows)``, but evaluate only the rows that are not in the cache, if there is one.

        A row is a set or an assignment, and has an SE for each entry. A full cache is emptied.
        """
        if self.cache is None:
            return evaluate(rows)
        if len(self.cache) * (_BYTES_AN_ENTRY + 2 * rows[0].nbytes) > _CACHE_BYTES:
            self.cache.clear()
        keys = _as_bytes(rows)
        if missing := {key: row for row, key in enumerate(keys) if key not in self.cache}:
            self.cache.update(zip(missing, _as_bytes(evaluate(rows[list(missing.values())])), strict=True))
        return np.frombuffer(b"".join([self.cache[key] for key in keys])).reshape(rows.shape)

    def terms(self, rates: Floats) -> Floats:
        """Return each SE's term in the objective: log(1 + SE / 0.01) for ``fair``, and otherwise the SE."""
        return np.log1p(rates / FAIR_FLOOR) if self.objective == "fair" else rates

    def combined(self, rates: Floats) -> Floats:
        """Return the objective of SEs whose last axis runs over the users."""
        if self.objective == "min":
            return np.asarray(rates.min(axis=-1))
        return np.asarray(self.terms(rates).sum(axis=-1))

    def score(self, groups: Groups) -> float:
        """Return the objective of an assignment, without checking that it is feasible."""
        rates = self.rates(groups)
        return float(rates.min()) if self.objective == "min" else math.fsum(self.terms(rates).tolist())


class SetArrays(PilotArrays):
    """A model in which a user's SE depends only on who shares its pilot."""

    @abstractmethod
    def set_rates(self, sets: Ints) -> Floats:
        """Return each member's SE if each set had a pilot to itself.

        ``sets`` and the result are (set, member). The members of a set are sorted.
        """

    @abstractmethod
    def seconds_a_set(self, size: float) -> float:
        """Return the deterministic time to evaluate one set of this size."""

    def seconds_for(self, n_changes: int) -> float:
        return _SECONDS_A_CALL + 2 * n_changes * self.seconds_a_set(self.n_users / self.n_groups + 1)

    def rates(self, groups: Groups) -> Floats:
        rates = np.zeros(self.n_users)
        for size in {len(group) for group in groups} - {0}:
            sets = np.array([sorted(group) for group in groups if len(group) == size], np.int64)
            rates[sets] = self.cached(self.set_rates, sets)
        return rates

    def rates_after(self, pilots: Ints, rates: Floats, changes: Changes) -> Floats:
        """Return the SEs after each change, evaluating only the two pilots that it touches."""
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
            after[rows[:, None] % n_changes, sets] = self.cached(self.set_rates, sets)
        return after


def _as_bytes(table: Ints | Floats) -> list[bytes]:
    """Return the bytes of each row."""
    return list(np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel().tolist())


def by_size(is_member: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Group the non-empty sets of a (set, user) mask by their size.

    For each size, yield the indices of those sets, and their members as (set, member).
    """
    sizes = is_member.sum(axis=1)
    for size in sorted(set(sizes.tolist()) - {0}):
        rows = np.flatnonzero(sizes == size)
        yield rows, np.flatnonzero(is_member[rows]).reshape(len(rows), size) % is_member.shape[1]
