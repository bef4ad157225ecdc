"""The side constraints of a pilot assignment: ``apart``, ``fixed`` and ``group_size``."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Bools, Ints, frozen
from covsched.problems.feasibility import FREE as FREE, Rules, backtrack, tabu_search
from covsched.problems.groups import Groups, groups_of, labels_of
from covsched.settings.checks import checked_integer

#: Work is counted in evaluations of one user on one pilot, which take about 2 ns each.
_WORK_A_ROUND = 10_000_000
_ROUNDS_IN_THE_CONSTRUCTOR = 48
#: Backtracking gets one round in so many. Its rounds grow, up to a length that Ctrl-C can wait for.
_CYCLE = 8
_LONGEST_ROUND = 16 * _WORK_A_ROUND


class Sharing:
    """The constraints on which users may share a pilot.

    The object is false if there is neither ``apart`` nor ``fixed``. The capacity then still applies.

    Attributes:
        largest_set: the capacity of a pilot, capped at the number of users.
        apart: the sorted pairs of users who must have different pilots.
        fixed: a mapping from each fixed user to its pilot.
        pilot_of: each user's fixed pilot, or `FREE`.
        feasible: each user's pilot in a feasible assignment, once one is known.
    """

    def __init__(
        self,
        n_users: int,
        n_groups: int,
        group_size: int,
        apart: Iterable[tuple[int, int]] = (),
        fixed: Iterable[tuple[int, int]] = (),
    ) -> None:
        self.n_users = n_users
        self.n_groups = n_groups
        self.largest_set = min(group_size, n_users)
        self.apart = tuple(sorted(apart))
        self._pairs = np.array(self.apart, np.int64).reshape(-1, 2).T
        self.fixed = dict(sorted(fixed))
        self.pilot_of = np.full(n_users, FREE)
        self.pilot_of[list(self.fixed)] = list(self.fixed.values())
        self.feasible: Ints | None = None

    def __bool__(self) -> bool:
        return bool(self.apart or self.fixed)

    @cached_property
    def clashes(self) -> Bools:
        """The conflict graph, of shape (user, user): pairs that are apart, or fixed on different pilots.

        Its shape is (0, 0) if there is neither ``apart`` nor ``fixed``.
        """
        if not self:
            return frozen(np.zeros((0, 0), bool))
        is_fixed = self.pilot_of != FREE
        clashes: Bools = is_fixed[:, None] & is_fixed & (self.pilot_of[:, None] != self.pilot_of)
        clashes[*self._pairs] = clashes[*self._pairs[::-1]] = True
        return frozen(clashes)

    @cached_property
    def n_fixed_together(self) -> Ints:
        """The number of users fixed on each user's pilot, itself included, or 0 for a free user."""
        counts = np.bincount(self.pilot_of + 1)[self.pilot_of + 1]
        return frozen(np.where(self.pilot_of == FREE, 0, counts))

    def allows_sets(self, sets: Ints) -> Bools:
        """Return for each set of users whether ``apart`` and ``fixed`` let it be all the users of one pilot.

        ``sets`` has shape (set, member). An allowed set has no conflict, and holds all or none of the users
        who are fixed on any one pilot. The capacity is not checked.
        """
        is_allowed = np.ones(len(sets), bool)
        if self:
            needed = self.n_fixed_together[sets]
            is_allowed = np.count_nonzero(needed, axis=1) == needed.max(axis=1, initial=0)
            for place in range(1, sets.shape[1]):
                is_allowed &= ~self.clashes[sets[:, :place], sets[:, place, None]].any(axis=1)
        return is_allowed

    def open_to(self, user: int, pilots: Ints) -> Bools:
        """Return a mask of the pilots that the user can take, while the others keep theirs.

        In ``pilots``, `FREE` marks a user who has none yet.
        """
        is_other = (pilots != FREE) & (np.arange(len(pilots)) != user)
        is_open = np.bincount(pilots[is_other], minlength=self.n_groups) < self.largest_set
        if self:
            is_open[pilots[is_other & self.clashes[user]]] = False
        if user in self.fixed:
            is_open &= np.arange(self.n_groups) == self.fixed[user]
        return is_open

    def _pairs_together(self, pilots: Ints) -> Ints:
        """Return, as rows, the pairs that must be apart but have one pilot."""
        first, second = pilots[self._pairs]
        return self._pairs.T.compress(first == second, axis=0)

    def violators(self, pilots: Ints) -> Bools:
        """Mark the users who are on an overfull pilot, or share one with a user they must be apart from."""
        is_violating: Bools = np.bincount(pilots)[pilots] > self.largest_set
        is_violating[self._pairs_together(pilots)] = True
        return is_violating

    def violated_by(self, pilots: Ints) -> str | None:
        """Describe the first constraint that a complete assignment violates, or return None."""
        sizes = np.bincount(pilots)
        if sizes.max() > self.largest_set:
            pilot = sizes.argmax()
            return f"pilot {pilot} has {sizes[pilot]} users, but group_size is {self.largest_set}"
        for first, second in self._pairs_together(pilots):
            return f"users {first} and {second} share pilot {pilots[first]}, but must be apart"
        for user, required in self.fixed.items():
            if pilots[user] != required:
                return f"user {user} has pilot {pilots[user]}, but is fixed on pilot {required}"
        return None

    def renumbered(self, groups: Groups) -> Groups:
        """Renumber the groups, by linear assignment, to put the most fixed users on their pilots."""
        if not self.fixed:
            return groups
        pilots = labels_of(groups, self.n_users)
        users = [user for user in self.fixed if pilots[user] != FREE]
        agreement = np.eye(self.n_groups) / (self.n_groups + 1)  # other sets keep their numbers if they can
        np.add.at(agreement, (self.pilot_of[users], pilots[users]), 1.0)
        return tuple(groups[old] for old in scipy.optimize.linear_sum_assignment(-agreement)[1])

    def nearest(self, pilots: Ints) -> Groups:
        """Return a feasible assignment near these pilots or, if a short search finds none, `feasible`."""
        if not self.is_feasible(pilots):
            pilots = _repaired(self._rules, pilots, np.random.default_rng(0))
        if not self.is_feasible(pilots) and self.feasible is not None:
            pilots = self.feasible
        return groups_of(pilots, self.n_groups)

    def search(self, seed: int) -> Iterator[None]:
        """Search for a feasible assignment, and store it in `feasible`.

        Rounds of backtracking alternate with several of tabu search. The generator yields before each round,
        so that the caller decides how long to go on.

        Raises:
            InfeasibleError: backtracking proves that there is no such assignment.
        """
        rng = np.random.default_rng(seed)
        failures = 1 + self.clashes.sum(axis=1)
        pilots = self.pilot_of
        for number in count():
            if self.feasible is not None:
                return
            yield
            if number % _CYCLE == _CYCLE // 2 and self.fixed:
                # A search can find the right sets under the wrong numbers, and no single move mends that.
                unfixed = self._rules._replace(fixed=np.full_like(pilots, FREE))
                sets = groups_of(_repaired(unfixed, pilots, rng), self.n_groups)
                found = pilots = labels_of(self.renumbered(sets), self.n_users)
            elif number % _CYCLE:
                found = pilots = _repaired(self._rules, pilots, rng)
            else:
                work = min((1 + number // _CYCLE) * _WORK_A_ROUND, _LONGEST_ROUND)
                found, is_infeasible = backtrack(self._rules, failures, work)
                if is_infeasible:
                    raise InfeasibleError(
                        f"no assignment to {self.n_groups} pilots satisfies apart, fixed and group_size"
                    )
            if self.is_feasible(found):
                self.feasible = frozen(found)

    @cached_property
    def _rules(self) -> Rules:
        """The constraints in the form that the kernels read."""
        users, neighbours = np.nonzero(self.clashes)
        starts = np.searchsorted(users, np.arange(self.n_users + 1))
        return Rules(starts, neighbours.copy(), self.pilot_of, self.n_groups, self.largest_set)

    def is_feasible(self, pilots: Ints) -> bool:
        """Return whether every user has a pilot and no constraint is violated."""
        return FREE not in pilots and not self.violated_by(pilots)

    def require_possible(self) -> None:
        """Raise `InfeasibleError` if a short search proves the constraints infeasible.

        If the search is inconclusive, nothing is raised and `feasible` stays None.
        """
        for first, second in self._pairs_together(self.pilot_of):
            if first in self.fixed:
                raise InfeasibleError(f"users {first} and {second} must be apart, but are fixed on one pilot")
        if self.n_fixed_together.max() > self.largest_set:
            pilot = self.pilot_of[self.n_fixed_together.argmax()]
            raise InfeasibleError(f"more users are fixed on pilot {pilot} than group_size allows")
        for _ in islice(self.search(seed=0), _ROUNDS_IN_THE_CONSTRUCTOR):  # `solve` goes on if need be
            pass


def _repaired(rules: Rules, pilots: Ints, rng: np.random.Generator) -> Ints:
    """Run one round of tabu search from these pilots. A user who has none draws one."""
    start = np.where(pilots == FREE, rng.integers(rules.n_groups, size=len(pilots)), pilots)
    start = np.where(rules.fixed == FREE, start, rules.fixed)
    return tabu_search(rules, start, rng.random(10_007), _WORK_A_ROUND)


def checked_sharing(
    apart: Any, fixed: Any, n_users: int, n_groups: int, group_size: Any, names: Sequence[str] | None
) -> Sharing:
    """Validate ``apart``, ``fixed`` and ``group_size`` together. A user is an index or one of ``names``."""
    if group_size is not None and checked_integer("group_size", group_size) * n_groups < n_users:
        raise InputError(
            f"{n_users} users do not fit on {n_groups} pilots with group_size={group_size}; "
            f"it must be at least {math.ceil(n_users / n_groups)}"
        )

    def index_of(user: Any, rule: str) -> int:
        if isinstance(user, str) and names and names.count(user) == 1:
            return names.index(user)
        if _is_index(user, n_users):
            return int(user)
        raise InputError(f"{rule} has the user {user!r}, but takes indices from 0 to {n_users - 1}, or names")

    pairs = set()
    for pair in () if apart is None else _listed(apart):
        users = [index_of(user, "apart") for user in _listed(pair)]
        if len(users) != 2 or users[0] == users[1]:
            raise InputError(f"apart must list pairs of different users, not {pair!r}")
        pairs.add((min(users), max(users)))

    if fixed is not None and not hasattr(fixed, "items"):
        raise InputError("fixed must map users to their pilots, as in {7: 2}")
    pilots: dict[int, int] = {}
    for user, pilot in () if fixed is None else fixed.items():
        if not _is_index(pilot, n_groups):
            raise InputError(
                f"fixed gives {user!r} the pilot {pilot!r}, but pilots run from 0 to {n_groups - 1}"
            )
        if pilots.setdefault(index_of(user, "fixed"), int(pilot)) != pilot:
            raise InfeasibleError(f"fixed gives {user!r} two pilots")

    sharing = Sharing(n_users, n_groups, int(group_size or n_users), pairs, pilots.items())
    if sharing:
        sharing.require_possible()
    return sharing


def _is_index(value: Any, count: int) -> bool:
    """Return whether the value is an integer from 0 to ``count - 1``, and no boolean."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and 0 <= int(value) < count


def _listed(values: Any) -> list[Any]:
    """Return ``apart``, or one of its pairs, as a list. Raise `InputError` if it is no sequence."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"apart must list pairs of users, not {values!r}")
    return list(values)
