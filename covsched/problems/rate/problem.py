"""Scheduling for modelled spectral efficiency, in all cells together."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self, Unpack

import numpy as np

from covsched.errors import InfeasibleError, InputError, TooLargeError
from covsched.kernels.arrays import Bools, Floats, first_true, frozen
from covsched.problems.base import FrozenProblem
from covsched.problems.groups import Groups, checked_groups, flatten, groups_of, labels_of, require_disjoint
from covsched.problems.rate.arrays import RateArrays, pilot_noise_and_bits, rate_arrays
from covsched.problems.rate.loads import FAIR, SUM
from covsched.problems.solution import GroupsLike, listed
from covsched.problems.weights import non_negative
from covsched.settings.checks import (
    checked_integer,
    checked_sizes,
    group_count,
    one_of,
    one_size_if_equal,
    real_number,
    require_a_size_each,
    true_or_false,
)
from covsched.settings.keywords import ModelKeywords
from covsched.settings.link import MODELLED_KEYS, Link, changed_link
from covsched.settings.radio import Radio

OBJECTIVES = ("sum", "fair")
MAX_USERS = 6000
_MAX_PRIORITY = 1e100


class RateProblem(FrozenProblem):
    """Choose users and pilots in every cell, to maximise a model of the uplink's spectral efficiency (SE).

    A solution lists, for each pilot, its users as ``cell * users + user``. Values, bounds and "optimal" are
    about the model, which knows beam powers only; `simulate` measures the real link. A problem cannot be
    changed once it is made.

    Args:
        powers: shape (station, cell, user, beam): each link's beam powers (ζ). Station b serves cell b.
        n_groups: the number of pilots (τ).
        group_size: the most users of one cell on a pilot (U): one number, or one for each pilot.
        snr_db: the transmit power over the noise, at a beam power of 1.
        objective: ``sum`` of the users' SE in bit/s/Hz, or ``fair``, the sum of log(1 + SE / 0.01).
        priorities: shape (cell, user): a non-negative factor on each user's term.
        fill: whether each cell serves as many users as its capacity and their signatures allow.
        masks: shape (cell, user, beam): the signatures. A user without one is never served.
        alpha: without ``masks``, a beam joins a signature if it holds this share of the user's power.
        link: the other keywords of `Link`, which pick the model. The estimator is by default ``beam-mmse``
            for the MMSE receivers, and ``projected`` for the others.

    Raises:
        InputError: if an argument is invalid.
        TooLargeError: above 6,000 users in all.

    >>> problem = RateProblem([[[[4, 0], [4, 0], [0, 1]]]], n_groups=1, group_size=2, receiver="rzf")
    >>> problem.value([[0, 2]]) > problem.value([[0, 1]])
    True
    """

    kind = "rate"
    _UNKEPT = ("group_size", "alpha")
    #: A user's term in the model, under each objective.
    _TERMS: ClassVar = {"sum": SUM, "fair": FAIR}

    def __init__(
        self,
        powers: Any,
        n_groups: int,
        group_size: int | Iterable[int],
        snr_db: float = Link.snr_db,
        *,
        objective: str = "sum",
        priorities: Any = None,
        fill: bool = True,
        masks: Any = None,
        alpha: float = Radio.alpha,
        **link: Unpack[ModelKeywords],
    ) -> None:
        self.powers = _checked_powers(powers)
        _, self.n_cells, self.n_users, self.n_beams = self.powers.shape
        self._n_members = self.n_cells * self.n_users
        self.n_groups = group_count(n_groups)
        self.group_sizes = checked_sizes(group_size, self.n_groups)
        require_a_size_each(self.group_sizes, self.n_groups)
        self.snr_db = real_number("snr_db", snr_db)
        by_default = "beam-mmse" if "mmse" in str(link.get("receiver")) else "projected"
        self._link = changed_link(Link(estimator=by_default), link, MODELLED_KEYS)
        checked_integer("coherence", self._link.coherence, self.n_groups + 1)
        vars(self).update({name: getattr(self._link, name) for name in MODELLED_KEYS if name != "snr_db"})
        self.objective = one_of("objective", objective, OBJECTIVES)
        self.priorities = _checked_priorities(priorities, self.powers.shape[1:3])
        self.fill = true_or_false("fill", fill)
        alpha = real_number("alpha", alpha, 0, 1)
        self.masks = _checked_masks(masks, np.einsum("bbus->bus", self.powers), alpha)

    @cached_property
    def arrays(self) -> RateArrays:
        """The model and the constraints, in the form that the kernels read.

        :meta private:
        """
        objective = self._TERMS[self.objective]
        return rate_arrays(
            self.powers, self.masks, self.group_sizes, self._link, self.snr_db, objective, self.priorities
        )

    def derived(self, *, group_sizes: tuple[int, ...], shares: Floats, low_se: float = 0.0) -> Self:
        """Return the problem with other group sizes and transmit powers.

        ``shares`` is (pilot or data, user), as fractions of the full power. ``low_se`` is as in
        `RateModel`. The bounds and the file formats assume full power, so the result must not be bounded or
        saved.

        :meta private:
        """
        pilot_noise, bits = pilot_noise_and_bits(self.arrays.model.noise, len(group_sizes), self._link)
        q, p = frozen(shares.copy())
        model = self.arrays.model._replace(
            pilot_noise=pilot_noise, bits=bits, low_se=low_se, pilot_power=q, data_power=p
        )
        arrays = replace(self.arrays, model=model, capacities=frozen(np.minimum(group_sizes, self.n_users)))
        return self._twin(n_groups=len(group_sizes), group_sizes=group_sizes, arrays=arrays)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that rebuild this problem from its powers, number of pilots and group sizes."""
        names = (*MODELLED_KEYS, "objective", "fill", "priorities", "masks")
        return {name: getattr(self, name) for name in names}

    def check(self, groups: GroupsLike) -> Groups:
        """Check that a schedule is feasible.

        Args:
            groups: the users on each pilot, numbered ``cell * users + user``.

        Returns:
            The groups as sorted tuples.

        Raises:
            InfeasibleError: as for `check_partial`, or if ``fill`` is set and a cell could serve more users.

        >>> RateProblem([[[[4, 0], [4, 0], [0, 1]]]], 1, 2).check([[2, 0]])
        ((0, 2),)
        """
        checked = self.check_partial(groups)
        served = np.bincount(flatten(checked)[0] // self.n_users, minlength=self.n_cells)
        if self.fill and (underfilled := first_true(served < self.arrays.served)):
            cell = underfilled[0]
            raise InfeasibleError(
                f"cell {cell} serves {served[cell]} users where {self.arrays.served[cell]} fit; "
                "fill=False allows unused capacity"
            )
        return checked

    def check_partial(self, groups: GroupsLike) -> Groups:
        """Check a schedule that may leave capacity unused.

        Args:
            groups: as for `check`.

        Returns:
            The groups as sorted tuples.

        Raises:
            InfeasibleError: if a user appears twice or has no signature, or if a pilot has too many users
                of one cell. The message names the constraint.

        >>> RateProblem([[[[4, 0], [4, 0], [0, 1]]]], 1, 2).check_partial([[2]])
        ((2,),)
        """
        checked = checked_groups(listed(groups), self.n_groups, self.n_members, "user")
        require_disjoint(checked, "user")
        users, pilots = flatten(checked)
        if place := first_true(~self.arrays.is_eligible.ravel()[users]):
            raise InfeasibleError(f"user {users[place[0]]} has no signature, so it cannot be served")
        counts = np.zeros((self.n_cells, self.n_groups), np.int64)
        np.add.at(counts, (users // self.n_users, pilots), 1)
        if overfilled := first_true(counts > self.arrays.capacities):
            cell, pilot = overfilled
            raise InfeasibleError(
                f"pilot {pilot} has {counts[cell, pilot]} users of cell {cell}, "
                f"but its size is {self.group_sizes[pilot]}"
            )
        return checked

    def value(self, groups: GroupsLike) -> float:
        """Compute the objective of a feasible schedule, on the model.

        Args:
            groups: as for `check`.

        Returns:
            The sum of the served users' terms, each times its priority.

        Raises:
            InfeasibleError: as for `check`.

        >>> problem = RateProblem([[[[4, 0], [4, 0], [0, 1]]]], 1, 2, receiver="rzf")
        >>> problem.value([[0, 2]]) > problem.value([[0, 1]])  # users 0 and 1 share a beam
        True
        """
        return self.arrays.score(self.check(groups))

    def rates(self, groups: GroupsLike) -> Floats:
        """Compute each user's modelled SE under a schedule, which may leave capacity unused.

        Args:
            groups: as for `check`.

        Returns:
            Shape (cell, user), in bit/s/Hz. A user who is not served has 0.

        Raises:
            InfeasibleError: as for `check_partial`.

        >>> problem = RateProblem([[[[4, 0], [4, 0], [0, 1]]]], 1, 2, receiver="rzf")
        >>> (problem.rates([[0, 2]]) > 0).tolist()
        [[True, False, True]]
        """
        return self.arrays.rates(self.check_partial(groups)).reshape(self.n_cells, self.n_users)

    def by_cell(self, groups: GroupsLike) -> tuple[Groups, ...]:
        """Split a schedule into each cell's groups, as `Schedule` takes them.

        Args:
            groups: as for `check`.

        Returns:
            The groups as ``[cell][pilot]``, with users numbered within their cells.

        Raises:
            InfeasibleError: as for `check_partial`.

        >>> RateProblem(np.ones((2, 2, 2, 1)), 1, 1).by_cell([[0, 3]])
        (((0,),), ((1,),))
        """
        pilots = labels_of(self.check_partial(groups), self.n_members)
        return tuple(groups_of(own, self.n_groups) for own in pilots.reshape(self.n_cells, -1))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self.options), (self.powers, self.n_groups, self.group_sizes)

    def __repr__(self) -> str:
        size = one_size_if_equal(self.group_sizes)
        shape = f"{self.n_cells} cells × {self.n_users} users × {self.n_beams} beams"
        link = f"{self.objective} SE under {self._link.estimator}/{self._link.receiver}"
        return f"RateProblem({shape}, n_groups={self.n_groups}, group_size={size}, {link})"


def _checked_powers(powers: Any) -> Floats:
    """Return the beam powers as (station, cell, user, beam), or raise `InputError`."""
    array = non_negative("powers", powers)
    if array.ndim != 4 or array.shape[0] != array.shape[1] or not array.size:
        raise InputError(
            f"powers must be (station, cell, user, beam), with a station for each cell, not {array.shape}"
        )
    if (users := array.shape[1] * array.shape[2]) > MAX_USERS:
        raise TooLargeError(f"the network has {users:,} users; the limit is {MAX_USERS:,}")
    return array


def _checked_priorities(priorities: Any, shape: tuple[int, ...]) -> Floats:
    """Return the priorities as (cell, user), by default all 1, or raise `InputError`."""
    array = non_negative("priorities", np.ones(shape) if priorities is None else priorities)
    if array.shape not in (shape, (math.prod(shape),)):
        raise InputError(f"priorities must be (cell, user) = {shape}, not {array.shape}")
    if array.any() and not 1 / _MAX_PRIORITY < array.max() < _MAX_PRIORITY:
        raise InputError(f"the largest priority is {array.max():g}; rescale them to be nearer to 1")
    return array.reshape(shape)


def _checked_masks(masks: Any, own_powers: Floats, alpha: float) -> Bools:
    """Return the signatures as (cell, user, beam), from ``masks`` or else by the threshold ``alpha``.

    A beam on which the user has no power is never part of its signature.
    """
    if masks is None:
        masks = own_powers >= alpha * own_powers.sum(axis=2, keepdims=True)
    elif np.shape(masks) != own_powers.shape:
        raise InputError(f"masks must be (cell, user, beam) = {own_powers.shape}, not {np.shape(masks)}")
    return frozen(np.where(own_powers > 0, np.asarray(masks, bool), False))
