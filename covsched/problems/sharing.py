"""``apart``, ``fixed`` and ``group_size``: their validation for every problem, and their use for pilots."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Bools, Ints, frozen
from covsched.problems.feasibility import FREE as FREE, Rules, backtrack, tabu_search
from covsched.problems.groups import Groups, groups_of, labels_of, renumbered
from covsched.problems.weights import look_like_positions
from covsched.settings.checks import checked_integer, checked_sizes, one_size_if_equal, require_a_size_each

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
        return self._pairs.T.compress((first == second) & (first != FREE), axis=0)

    def violators(self, pilots: Ints) -> Bools:
        """Mark the users who are on an overfull pilot, or share one with a user they must be apart from."""
        is_violating: Bools = np.bincount(pilots)[pilots] > self.largest_set
        is_violating[self._pairs_together(pilots)] = True
        return is_violating

    def violated_by(self, pilots: Ints) -> str | None:
        """Describe the first constraint that these pilots violate, or return None. Some may be `FREE`."""
        sizes = np.bincount(pilots[pilots != FREE], minlength=1)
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
        """Renumber the groups to put the most fixed users on their pilots."""
        return renumbered(groups, self.pilot_of) if self.fixed else groups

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
        if violation := self.violated_by(self.pilot_of):
            raise InfeasibleError(f"with only the fixed users, {violation}")
        for _ in islice(self.search(seed=0), _ROUNDS_IN_THE_CONSTRUCTOR):  # `solve` goes on if need be
            pass


def _repaired(rules: Rules, pilots: Ints, rng: np.random.Generator) -> Ints:
    """Run one round of tabu search from these pilots. A user who has none draws one."""
    start = np.where(pilots == FREE, rng.integers(rules.n_groups, size=len(pilots)), pilots)
    start = np.where(rules.fixed == FREE, start, rules.fixed)
    return tabu_search(rules, start, rng.random(10_007), _WORK_A_ROUND)


@dataclass
class Members:
    """The users or nodes of a problem, as the keywords refer to them: by position, name or label.

    Attributes:
        noun: "user" or "node".
        count: their number.
        names: their names as text, if they have any.
        labels: the same names as the user gave them. An integer that is a label means that member.
    """

    noun: str
    count: int
    names: Sequence[str] | None
    labels: Sequence[Any] | None = None

    @cached_property
    def _by_name(self) -> dict[str, int]:
        """The position of each name that occurs once."""
        counts = Counter(self.names)
        return {name: place for place, name in enumerate(self.names or ()) if counts[name] == 1}

    @cached_property
    def _takes_positions(self) -> bool:
        """False if the labels are integers that could be mistaken for positions."""
        return not look_like_positions(list(self.labels or ()))

    def name(self, position: int) -> str:
        """Return a member as a message calls it, such as "node 3"."""
        return f"{self.noun} {self.names[position] if self.names else position}"

    def position(self, member: Any, keyword: str) -> int:
        """Return the position of a member that ``keyword`` mentions, or raise `InputError`."""
        place = self._by_name.get(str(member))
        if place is not None and (isinstance(member, str) or (self.labels and self.labels[place] == member)):
            return place
        if self._takes_positions and _is_index(member, self.count):
            return int(member)
        known = f"indices from 0 to {self.count - 1}, or names" if self._takes_positions else "their labels"
        raise InputError(f"{keyword} has the {self.noun} {member!r}, but takes {known}")

    def in_order(self, keyword: str, values: Any) -> Any:
        """Return the rows of a pandas frame or series, or a mapping's values, in the members' order.

        All else is returned as it is. So is a frame whose index cannot name the members, because it is
        pandas' default and they have other names, or because they have none and it holds no positions.
        """
        if isinstance(values, Mapping):
            keys, rows = list(values), list(values.values())
        elif hasattr(values, "iloc"):
            keys, rows = list(values.index), values.to_numpy()
            positions = list(map(str, range(self.count)))
            index, names = list(map(str, keys)), list(self.names or positions)
            if index == names or (set(index) != set(names) and (index == positions or not self.names)):
                return rows
        else:
            return values
        row_of = {
            self.position(str(key) if str(key) in self._by_name else key, keyword): row
            for key, row in zip(keys, rows, strict=True)
        }
        if not len(keys) == len(row_of) == self.count:
            raise InputError(
                f"{keyword} must list each of {self.count} {self.noun}s once, but has {len(keys)} "
                f"rows for {len(row_of)} of them"
            )
        return [row_of[member] for member in range(self.count)]


def checked_capacities(group_size: Any, members: Members, n_groups: int) -> int | tuple[int, ...]:
    """Validate the capacities of groups that must hold all members: one for all groups, or one for each."""
    sizes = checked_sizes(Members("group", n_groups, None).in_order("group_size", group_size), n_groups)
    require_a_size_each(sizes, n_groups)
    if sum(sizes) < members.count:
        raise InfeasibleError(
            f"{members.count} {members.noun}s do not fit on {n_groups} pilots with group_size={group_size}; "
            f"it must be at least {math.ceil(members.count / n_groups)}"
        )
    return one_size_if_equal(sizes)


def checked_apart(apart: Any, members: Members, _: int = 0) -> tuple[tuple[int, int], ...]:
    """Validate pairs of members, and return them as sorted pairs of positions, each once."""
    pairs = set()
    for pair in () if apart is None else _listed(apart):
        ends = [members.position(member, "apart") for member in _listed(pair)]
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"apart must list pairs of different {members.noun}s, not {pair!r}")
        pairs.add((min(ends), max(ends)))
    return tuple(sorted(pairs))


def checked_fixed(fixed: Any, members: Members, n_groups: int) -> dict[int, int]:
    """Validate a mapping from members to their groups, and return it by position."""
    if fixed is not None and not hasattr(fixed, "items"):
        raise InputError(f"fixed must map {members.noun}s to their pilots, as in {{7: 2}}")
    pilots: dict[int, int] = {}
    for member, pilot in () if fixed is None else fixed.items():
        if not _is_index(pilot, n_groups):
            raise InputError(
                f"fixed gives {member!r} the pilot {pilot!r}, but pilots run from 0 to {n_groups - 1}"
            )
        if pilots.setdefault(members.position(member, "fixed"), int(pilot)) != pilot:
            raise InfeasibleError(f"fixed gives {member!r} two pilots")
    return dict(sorted(pilots.items()))


def checked_sharing(
    apart: Any, fixed: Any, n_users: int, n_groups: int, group_size: Any, names: Sequence[str] | None
) -> Sharing:
    """Validate a pilot problem's ``apart``, ``fixed`` and ``group_size`` together."""
    users = Members("user", n_users, names)
    if group_size is not None:
        checked_capacities(checked_integer("group_size", group_size), users, n_groups)
    pairs = checked_apart(apart, users)
    pilots = checked_fixed(fixed, users, n_groups)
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
    return list(getattr(values, "to_numpy", lambda: values)())  # a frame would give its columns' names
