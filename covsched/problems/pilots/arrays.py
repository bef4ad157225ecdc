"""The interface between the solvers and a model of the spectral efficiency (SE)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems.groups import Groups
from covsched.problems.rate.models import FAIR_FLOOR
from covsched.problems.sharing import Sharing

_SECONDS_A_BATCH = 0.02
_SECONDS_A_CALL = 1e-4
_CACHE_BYTES = 64_000_000
_BYTES_AN_ENTRY = 150  # what Python needs beside the numbers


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
    def rates_after(self, rates: Floats, neighbours: Ints, user: int, old_pilot: int) -> Floats:
        """Return the SEs under each of ``neighbours``. Both are (neighbour, user).

        Each is an assignment in which the user has left ``old_pilot``, by a move or a swap. ``rates`` has the
        SEs before that change.
        """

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

    def rates_after(self, rates: Floats, neighbours: Ints, user: int, old_pilot: int) -> Floats:
        """Return the SEs under each neighbour, evaluating only the two pilots that have changed."""
        is_member = np.concatenate((neighbours == neighbours[:, user, None], neighbours == old_pilot))
        after = np.tile(rates, (len(neighbours), 1))
        for rows, sets in by_size(is_member):
            after[rows[:, None] % len(neighbours), sets] = self.cached(self.set_rates, sets)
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
