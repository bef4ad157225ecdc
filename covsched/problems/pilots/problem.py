"""Pilot assignment in a cell-free network, for the spectral efficiency itself."""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from covsched.errors import InputError, OutsideRulesError
from covsched.kernels.arrays import Bools, Floats, Ints, frozen
from covsched.problems.assignments import as_groups
from covsched.problems.base import FrozenProblem, GivenNames
from covsched.problems.groups import Groups, checked_partition, labels_of
from covsched.problems.pilots import inputs
from covsched.problems.pilots.arrays import PilotArrays
from covsched.problems.pilots.formulas import Training, downlink, uplink_mr
from covsched.problems.pilots.functions import AssignmentFunction, RateFunction, SetFunction
from covsched.problems.pilots.lsfd import Lsfd, LsfdArrays
from covsched.problems.pilots.positions import checked_positions
from covsched.problems.sharing import Sharing, checked_sharing
from covsched.problems.solution import GroupsLike
from covsched.problems.weights import frame_labels
from covsched.settings.cell_free import OBJECTIVES, PILOT_KEYS, PilotSettings
from covsched.settings.checks import checked_integer, group_count, one_of, optional_names, true_or_false
from covsched.settings.link import require_room_for_data

#: Groups, or a flat vector with a pilot label for each user.
Assignment = GroupsLike | Iterable[float] | Iterable[str]

#: An SINR goes with the square of a gain. So one below 1e-60 is worth far less than this, after any array
#: gain. Raising bounds by it keeps a value of 0 from being called optimal.
_WORTH_OF_IGNORED_GAINS = 1e-70
_IF_NOT_STRICT = ". To score it all the same, pass strict=False"


class PilotProblem(FrozenProblem):
    """Give every user of a cell-free network a pilot, to maximise its spectral efficiency (SE).

    The built-in models are use-and-then-forget bounds in independent Rayleigh fading. They have closed forms,
    so the optimum is that of the real quantity. For a formula of your own, see `from_rates` and
    `from_assignments`. A problem cannot be changed once it is made.

    Args:
        gains: users × access points, in linear units.
        n_groups: the number of pilots (τ).
        antennas: at each access point (N).
        snr_db: the transmit power over the noise, at a gain of 1. By default 0, and gains that then give
            an absurd SNR are refused.
        coherence: samples in a coherence interval.
        objective: the ``sum`` of the SEs; ``fair``, the sum of log(1 + SE / 0.01); or ``min``, the least.
        serving: which access points serve each user: a mask shaped like ``gains``, or a list of indices for
            each user. By default all do.
        user_names: labels that output carries along; by default those of a pandas frame.
        model: ``lsfd`` is the uplink under maximum ratio, with the best fixed weights between the access
            points. ``mr`` has no such weights, and ``downlink`` is conjugate beamforming.
        powers: on the uplink, each user's data power, as a share of the full power at which pilots are sent.
        downlink_power: an access point's power over a user's pilot power (P).
        group_size: the most users on a pilot (U). A proof holds for this limit only.
        apart: pairs of users who must not share a pilot, by index or by name.
        fixed: the pilot that each of some users must keep, as in ``{7: 2}``.
        positions: what `cell_free_positions` returns, or a row of coordinates for each user. Only ``k-means``
            and ``hungarian`` use them.

    Raises:
        InputError: if an argument is invalid.
        TooLargeError: above 2,000 users or 10,000,000 gains.
        InfeasibleError: if a short search proves that ``group_size``, ``apart`` and ``fixed`` conflict.

    >>> problem = PilotProblem([[9, 0], [8, 1], [0, 7]], n_groups=2)
    >>> problem.value([[0, 2], [1]]) > problem.value([[0, 1], [2]])
    True
    >>> problem.value([[0, 2], [1]]) == problem.value([1, 2, 1])
    True
    """

    kind = "pilots"
    #: Your own formula, if the problem was made from one.
    function: RateFunction | None = None
    #: A cheap problem on which the built-in methods search in place of that formula, or None.
    surrogate: "PilotProblem | None" = None
    _is_interchangeable: bool
    n_users: int
    gains: Any  # None for a function that came without them
    serving: Bools | None
    powers: Floats | None

    def __init__(
        self,
        gains: Any,
        n_groups: int,
        antennas: int = PilotSettings.antennas,
        snr_db: float | None = None,
        coherence: int = PilotSettings.coherence,
        objective: str = PilotSettings.objective,
        *,
        serving: Any = None,
        user_names: GivenNames = None,
        model: str = PilotSettings.model,
        powers: Any = None,
        downlink_power: float = PilotSettings.downlink_power,
        group_size: int | None = None,
        apart: Iterable[Any] | None = None,
        fixed: Mapping[Any, int] | None = None,
        positions: Any = None,
    ) -> None:
        if isinstance(antennas, float | np.floating) and float(antennas).is_integer():
            antennas = int(antennas)  # MATLAB keeps a count as a float, such as 4.0
        settings = PilotSettings(
            antennas=antennas,
            snr_db=PilotSettings.snr_db if snr_db is None else snr_db,
            coherence=coherence,
            objective=objective,
            model=model,
            downlink_power=downlink_power,
        )
        if settings.model == "downlink" and powers is not None:
            raise InputError("powers are for the uplink; the model 'downlink' has downlink_power")
        if settings.model != "downlink" and settings.downlink_power != PilotSettings.downlink_power:
            raise InputError(f"downlink_power is for the model 'downlink', not {settings.model!r}")
        self.antennas = settings.antennas
        self.snr_db = settings.snr_db
        self.coherence = settings.coherence
        self.model = settings.model
        self.downlink_power = settings.downlink_power

        self.gains = inputs.checked_gains(gains)
        inputs.check_units(self.gains, self.snr_db, is_stated=snr_db is not None)
        self.n_users, self.n_access_points = self.gains.shape
        names = frame_labels(gains)[0] if user_names is None else user_names
        self._set_shared(n_groups, group_size, objective, names, apart, fixed, positions)
        require_room_for_data(self.n_groups, self.coherence)
        self.serving = None if serving is None else inputs.checked_serving(serving, self.gains.shape)
        self.powers = None if powers is None else inputs.checked_powers(powers, self.n_users)
        inputs.warn_of_unheard_users(self.gains, self.serving, self.user_names)

    def _set_shared(
        self,
        n_groups: int,
        group_size: Any,
        objective: str,
        names: Any,
        apart: Any,
        fixed: Any,
        positions: Any,
    ) -> None:
        """Validate and store the arguments that every model takes."""
        self._n_members = self.n_users
        self.n_groups = group_count(n_groups)
        self.objective = one_of("objective", objective, OBJECTIVES)
        self.user_names = self._names = optional_names("user_names", names, self.n_users)
        self._sharing = checked_sharing(
            apart, fixed, self.n_users, self.n_groups, group_size, self.user_names
        )
        #: The pairs of users who must not share a pilot, by index.
        self.apart = self._sharing.apart
        self.group_size = None if group_size is None else int(group_size)
        self.positions = checked_positions(positions, self.n_users)

    @property
    def fixed(self) -> dict[int, int]:
        """A copy of the pilots that users must keep, by index."""
        return dict(self._sharing.fixed)

    @classmethod
    def from_rates(
        cls,
        rates: RateFunction,
        n_users: int,
        n_groups: int,
        group_size: int | None = None,
        objective: str = PilotSettings.objective,
        *,
        gains: Any = None,
        user_names: GivenNames = None,
        apart: Iterable[Any] | None = None,
        fixed: Mapping[Any, int] | None = None,
        positions: Any = None,
        surrogate: "PilotProblem | None" = None,
    ) -> Self:
        """Make the problem of your own formula, in which a user's SE depends only on who shares its pilot.

        ``exact`` proves its optimum by evaluating every set of up to ``group_size`` users once. It calls
        ``rates`` from one thread, unless `solve` is given ``threads``: then ``rates`` must be thread-safe.

        Args:
            rates: takes integers of shape (set, member), with all sets of one size and each sorted, and
                returns each member's SE in the same shape.
            n_users, n_groups, group_size, objective, user_names, apart, fixed, positions: as for the class.
            gains: users × access points, for the methods that need them, such as ``least-contamination``.
            surrogate: a cheap problem with the same users and pilots. The built-in heuristics search on its
                SEs, and ``rates`` scores their solutions. Its objective and constraints are ignored, and its
                gains and positions stand in for any that are not given here.

        Returns:
            The problem, which cannot be saved.

        Raises:
            InputError: if an argument is invalid. Later calls raise it if ``rates`` fails, returns an SE
                that is negative or not finite, or is caught giving two values for one set.

        >>> def equal_shares(sets):
        ...     return np.full(sets.shape, 1 / sets.shape[1])
        >>> PilotProblem.from_rates(equal_shares, n_users=3, n_groups=2).rates([[0, 2], [1]]).tolist()
        [0.5, 1.0, 0.5]
        """
        shared = (n_groups, group_size, objective, user_names, apart, fixed, positions)
        return cls._of_function("rates", rates, n_users, gains, shared, False, surrogate)

    @classmethod
    def from_assignments(
        cls,
        rates: RateFunction,
        n_users: int,
        n_groups: int,
        objective: str = PilotSettings.objective,
        *,
        group_size: int | None = None,
        gains: Any = None,
        user_names: GivenNames = None,
        interchangeable_pilots: bool = False,
        apart: Iterable[Any] | None = None,
        fixed: Mapping[Any, int] | None = None,
        positions: Any = None,
        surrogate: "PilotProblem | None" = None,
    ) -> Self:
        """Make the problem of any formula at all. Only enumeration can prove its optimum.

        Args:
            rates: takes each user's pilot, as integers from 0, and returns each user's SE.
            n_users, n_groups, objective, group_size, gains, user_names, apart, fixed, positions: as for
                `from_rates`.
            surrogate: as for `from_rates`.
            interchangeable_pilots: declares that renumbering the pilots never changes an SE. A proof then
                needs up to τ! times fewer calls. It rests on your word, and says so.

        Returns:
            The problem, which cannot be saved.

        Raises:
            InputError: as for `from_rates`.

        >>> def equal_shares(pilots):
        ...     return 1 / np.bincount(pilots)[pilots]
        >>> PilotProblem.from_assignments(equal_shares, n_users=3, n_groups=2).value([[0, 2], [1]])
        2.0
        """
        shared = (n_groups, group_size, objective, user_names, apart, fixed, positions)
        return cls._of_function(
            "assignments", rates, n_users, gains, shared, interchangeable_pilots, surrogate
        )

    @classmethod
    def _of_function(
        cls,
        model: str,
        function: RateFunction,
        n_users: int,
        gains: Any,
        shared: tuple[Any, ...],
        is_interchangeable: bool,
        surrogate: "PilotProblem | None" = None,
    ) -> Self:
        """Make the problem of a function. ``shared`` holds the arguments of `_set_shared`."""
        if not callable(function):
            raise InputError(f"rates must be a function, not {type(function).__name__}")
        problem = object.__new__(cls)
        problem.n_users = checked_integer("n_users", n_users)
        inputs.require_few_users("the problem", n_users)
        problem._set_shared(*shared)
        problem._is_interchangeable = true_or_false("interchangeable_pilots", is_interchangeable)
        problem.function = function
        problem.model = model
        problem.gains = None if gains is None else inputs.checked_gains(gains)
        if gains is not None and len(problem.gains) != n_users:
            raise InputError(
                f"gains must have a row for each of the {n_users} users, not {len(problem.gains)}"
            )
        return problem if surrogate is None else problem._with_surrogate(surrogate)

    def _with_surrogate(self, surrogate: object) -> Self:
        """Return a copy that has this surrogate, and takes any missing gains or positions from it."""
        size = (self.n_users, self.n_groups)
        if not isinstance(surrogate, PilotProblem) or (surrogate.n_users, surrogate.n_groups) != size:
            raise InputError(
                f"surrogate must be a PilotProblem with {self.n_users} users and n_groups={self.n_groups}, "
                f"not {surrogate!r}"
            )
        if self.user_names and surrogate.user_names not in (None, self.user_names):
            raise InputError("the surrogate must have the same user_names, in the same order")
        return self._twin(
            surrogate=surrogate,
            gains=surrogate.gains if self.gains is None else self.gains,
            positions=self.positions or surrogate.positions,
        )

    def on_surrogate(self) -> Self:
        """Return the problem with the surrogate's SEs, and with its own objective and constraints.

        :meta private:
        """
        assert self.surrogate
        arrays = self.surrogate._arrays_for(self._sharing, self.objective)  # noqa: SLF001
        return self._twin(arrays=arrays, function=self.surrogate.function, surrogate=None).with_cache()

    def with_cache(self) -> Self:
        """Return a copy that caches the values of a user's function. It must serve one solve only.

        :meta private:
        """
        if self.function is None:
            return self
        arrays = copy.copy(self.arrays)
        arrays.cache = {}
        return self._twin(arrays=arrays)

    @cached_property
    def arrays(self) -> PilotArrays:
        """The model of the SE, in the form that the solvers use.

        :meta private:
        """
        return self._arrays_for(self._sharing, self.objective)

    def _arrays_for(self, sharing: Sharing, objective: str) -> PilotArrays:
        """Build the model of the SE, under these constraints and this objective."""
        shape = (sharing, objective)
        if self.function is not None:
            if self.model == "rates":
                return SetFunction(self.function, *shape)
            return AssignmentFunction(self.function, *shape, self._is_interchangeable)
        gains = self.gains * 10 ** (self.snr_db / 10)
        powers = np.ones(self.n_users) if self.powers is None else self.powers
        serving = np.ones((1, self.n_access_points), bool) if self.serving is None else self.serving
        bits = (1 - self.n_groups / self.coherence) / math.log(2)
        training = Training(frozen(gains), 1 / self.n_groups, self.antennas, bits)
        arrays: PilotArrays
        if self.model == "lsfd":
            audible = np.where(gains < inputs.LEAST_GAIN, 0.0, gains)
            received = (audible * powers[:, None]).sum(axis=0) + 1
            model = Lsfd(
                gains=frozen(audible),
                amplitudes=frozen(np.sqrt(powers)),
                reach=frozen(self.antennas / received * serving),
                pilot_noise=training.pilot_noise,
                bits=bits,
                is_fair=objective == "fair",
            )
            arrays = LsfdArrays(model, *shape)
        elif self.model == "mr":
            arrays = SetFunction(uplink_mr(training, serving, powers), *shape)
        else:
            arrays = SetFunction(downlink(training, serving, self.downlink_power), *shape)
        # The closed forms add up terms that are not negative, and square the sums.
        arrays.error = max(arrays.error, 4 * (self.n_access_points + 2 * self.n_users + 10) * 2.0**-53)
        if (gains * powers[:, None] < inputs.LEAST_GAIN)[(self.gains > 0) & (powers[:, None] > 0)].any():
            arrays.ignored_value = _WORTH_OF_IGNORED_GAINS
        return arrays

    def derived(self, *, members: Ints) -> Self:
        """Return the subproblem of some of the users, under ``lsfd``.

        The access points keep the received data power of the full network, so the result must not be saved.
        ``apart`` and ``fixed`` are dropped.

        :meta private:
        """
        assert isinstance(self.arrays, LsfdArrays)
        arrays = self.arrays.of_users(members)
        return self._twin(
            n_users=arrays.n_users,
            _n_members=arrays.n_users,
            arrays=arrays,
            gains=self.gains[members],
            _sharing=arrays.sharing,
            apart=(),
        )

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that rebuild this problem from its gains and its number of pilots.

        Raises:
            InputError: if the problem was made from a function.
        """
        if self.function is not None:
            raise InputError("a problem made from a function cannot be saved or rebuilt; keep the function")
        given = (name for name in ("apart", "fixed", "positions") if getattr(self, name))
        names = (*PILOT_KEYS, "serving", "user_names", "powers", "group_size", *given)
        return {name: getattr(self, name) for name in names}

    def check(self, groups: Assignment) -> Groups:
        """Check that an assignment is feasible.

        Args:
            groups: the users on each pilot, or a flat vector with a pilot label for each user.

        Returns:
            The users on each pilot, as sorted tuples.

        Raises:
            InfeasibleError: if a user does not have exactly one pilot, or if ``group_size``, ``apart`` or
                ``fixed`` is violated. The message names the constraint.

        >>> PilotProblem([[9, 0], [8, 1], [0, 7]], n_groups=2).check([[2, 0], [1]])
        ((0, 2), (1,))
        """
        return self._checked(groups)

    def _checked(self, groups: Assignment, strict: bool = True, advice: str = "") -> Groups:
        """Return the groups if each user has one pilot and, when ``strict``, no constraint is violated."""
        listed = as_groups(
            self.solution_converter(self.n_groups).by_position(groups), self.n_users, self.n_groups
        )
        checked = checked_partition(listed, self.n_groups, self.n_users, "user")
        if strict and (fault := self._sharing.violated_by(labels_of(checked, self.n_users))):
            raise OutsideRulesError(fault + advice, checked)
        return checked

    def value(self, groups: Assignment, *, strict: bool = True) -> float:
        """Compute the objective of an assignment.

        Args:
            groups: as for `check`.
            strict: if False, the assignment may violate ``group_size``, ``apart`` and ``fixed``.

        Returns:
            The objective. For ``sum`` and ``min`` it is in bit/s/Hz.

        Raises:
            InfeasibleError: as for `check`.

        >>> problem = PilotProblem.from_rates(lambda sets: sets + 1.0, n_users=3, n_groups=2)
        >>> problem.value([[0, 2], [1]])
        6.0
        """
        return self.arrays.score(self._checked(groups, strict, _IF_NOT_STRICT))

    def rates(self, groups: Assignment, *, strict: bool = True) -> Floats:
        """Compute each user's SE under an assignment.

        Args:
            groups: as for `check`.
            strict: as for `value`.

        Returns:
            Shape (user,), in bit/s/Hz.

        Raises:
            InfeasibleError: as for `check`.

        >>> rates = PilotProblem([[9], [9], [9]], n_groups=2).rates([[0, 2], [1]])
        >>> int(rates.argmax())  # the user with a pilot to itself
        1
        """
        return self.arrays.rates(self._checked(groups, strict, _IF_NOT_STRICT))

    def __reduce__(self) -> tuple[Any, ...]:
        if self.function is None:
            return partial(type(self), **self.options), (self.gains, self.n_groups)
        rules = (self.apart, self.fixed, self.positions)
        shared = (self.n_groups, self.group_size, self.objective, self.user_names, *rules)
        arguments = (self.model, self.function, self.n_users, self.gains, shared, self._is_interchangeable)
        # Stored studies hash these arguments, so an absent surrogate adds none.
        return self._of_function, (*arguments, self.surrogate) if self.surrogate else arguments

    def __repr__(self) -> str:
        if self.function is None:
            head = f"PilotProblem({self.n_users} users × {self.n_access_points} access points"
            names = ["n_groups", "antennas", "snr_db", "coherence", "objective", "model"]
        else:
            head = f"PilotProblem.from_{self.model}({self.n_users} users"
            names = ["n_groups", "objective"]
        if self.model == "downlink":
            names.append("downlink_power")
        if self.group_size is not None:
            names.append("group_size")
        counts = {"apart": len(self.apart), "fixed": len(self.fixed)}
        rules = [f"{count} {name}" for name, count in counts.items() if count]
        return ", ".join([head, *(f"{name}={getattr(self, name)!r}" for name in names), *rules]) + ")"
