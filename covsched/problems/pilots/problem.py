"""Pilot assignment in a cell-free network, for the spectral efficiency itself."""

import math
import warnings
from collections.abc import Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from covsched._arrays import Bools, Floats, first_true, frozen
from covsched.errors import InfeasibleError, InputError, TooLargeError
from covsched.problems.groups import Groups, checked_groups, labels_of, listed_mask, require_disjoint
from covsched.problems.pilots.lsfd import Lsfd, LsfdArrays
from covsched.problems.weights import frame_labels, non_negative
from covsched.settings.cell_free import PILOT_KEYS, PilotSettings
from covsched.settings.checks import group_count, optional_names
from covsched.settings.link import PLAUSIBLE_DB, require_room_for_data

MAX_USERS = 2000
MAX_GAINS = 10_000_000
_RANGE_DB = 600  # beyond it, products of gains could overflow or lose digits
_LEAST_GAIN = 10 ** (-_RANGE_DB / 10)
_WORTH_OF_IGNORED_GAINS = 1e-70  # docs/reference/proofs.md derives this


class PilotProblem:
    """Give every user of a cell-free network a pilot, to maximise its uplink spectral efficiency (SE).

    The SE is the use-and-then-forget bound with maximum-ratio combining at each access point and the best
    fixed weights between them, in independent Rayleigh fading. It has a closed form, so the optimum is that
    of the real quantity. A problem cannot be changed once it is made.

    Args:
        gains: users × access points, in linear units.
        n_groups: the number of pilots (τ).
        antennas: at each access point (N).
        snr_db: the transmit power over the noise, at a gain of 1.
        coherence: samples in a coherence interval.
        objective: the ``sum`` of the SEs; ``fair``, the sum of log(1 + SE / 0.01); or ``min``, the least.
        serving: which access points serve each user: a mask shaped like ``gains``, or a list of indices for
            each user. By default all do.
        user_names: labels that output carries along; by default those of a pandas frame.

    >>> problem = PilotProblem([[9, 0], [8, 1], [0, 7]], n_groups=2)
    >>> problem.value([[0, 2], [1]]) > problem.value([[0, 1], [2]])
    True
    """

    kind: ClassVar[str] = "pilots"
    #: The file that the problem was read from, which no output may replace.
    source_file: Path | None = None

    def __init__(
        self,
        gains: Any,
        n_groups: int,
        antennas: int = PilotSettings.antennas,
        snr_db: float = PilotSettings.snr_db,
        coherence: int = PilotSettings.coherence,
        objective: str = PilotSettings.objective,
        *,
        serving: Any = None,
        user_names: Iterable[object] | None = None,
    ) -> None:
        checked = PilotSettings(antennas=antennas, snr_db=snr_db, coherence=coherence, objective=objective)
        self.antennas = checked.antennas
        self.snr_db = checked.snr_db
        self.coherence = checked.coherence
        self.objective = checked.objective
        self.n_groups = group_count(n_groups)
        require_room_for_data(self.n_groups, self.coherence)
        self.gains = _checked_gains(gains, self.snr_db)
        self.n_users, self.n_access_points = self.gains.shape
        self.serving = None if serving is None else _checked_serving(serving, self.gains.shape)
        names = frame_labels(gains)[0] if user_names is None else user_names
        self.user_names = optional_names("user_names", names, self.n_users)
        self._warn_of_lost_users()

    def _warn_of_lost_users(self) -> None:
        is_weak = (self.gains > 0) & (self.gains * 10 ** (self.snr_db / 10) < _LEAST_GAIN)
        if is_weak.any():
            user, point = np.argwhere(is_weak)[0].tolist()
            warnings.warn(
                f"gains[{user}, {point}] times the SNR is below the limit of {_LEAST_GAIN:g}, so it "
                f"counts as 0, as all {is_weak.sum():,} such gains do. Bounds allow for them",
                stacklevel=3,
            )
        is_heard = (self.gains > 0) & (True if self.serving is None else self.serving)
        unheard = np.flatnonzero(~is_heard.any(axis=1)).tolist()
        if unheard:
            names = [
                f"user {user}" + (f" ({self.user_names[user]!r})" if self.user_names else "")
                for user in unheard
            ]
            listed = ", ".join(names[:5]) + (f" or {len(names) - 5:,} more" if len(names) > 5 else "")
            points = "access point" if self.serving is None else "serving access point"
            so = (
                "every assignment is worth 0" if self.objective == "min" else "the SE there is 0 on any pilot"
            )
            warnings.warn(f"no {points} hears {listed}, so {so}", stacklevel=3)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self) and name != "source_file":
            raise AttributeError(f"a PilotProblem cannot be changed; make a new one with another {name}")
        super().__setattr__(name, value)

    @cached_property
    def arrays(self) -> LsfdArrays:
        """What kernels read. For covsched's own use."""
        gains = self.gains * 10 ** (self.snr_db / 10)
        gains[gains < _LEAST_GAIN] = 0.0
        reach = (
            self.antennas
            / (gains.sum(axis=0, keepdims=True) + 1)
            * (1 if self.serving is None else self.serving)
        )
        bits = (1 - self.n_groups / self.coherence) / math.log(2)
        amplitudes = frozen(np.ones(self.n_users))
        model = Lsfd(
            frozen(gains), amplitudes, frozen(reach), 1 / self.n_groups, bits, self.objective == "fair"
        )
        arrays = LsfdArrays(model, self.n_groups, self.objective, None)
        if np.count_nonzero(gains) < np.count_nonzero(self.gains):
            arrays.ignored_value = _WORTH_OF_IGNORED_GAINS
        return arrays

    def normalised(self) -> tuple[Self, int]:
        """An SE has no unit to scale. For covsched's own use."""
        return self, 0

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that make this problem again, from its gains and pilots."""
        return {name: getattr(self, name) for name in (*PILOT_KEYS, "serving", "user_names")}

    def check(self, groups: Iterable[Iterable[int]]) -> Groups:
        """Return the groups as sorted tuples, or raise `InfeasibleError` with the broken constraint."""
        checked = checked_groups(groups, self.n_groups, self.n_users, "user")
        require_disjoint(checked, "user")
        if missing := first_true(labels_of(checked, self.n_users) < 0):
            raise InfeasibleError(f"user {missing[0]} has no pilot")
        return checked

    def value(self, groups: Iterable[Iterable[int]]) -> float:
        """The objective of feasible groups, which list each pilot's users."""
        return self.arrays.score(self.check(groups))

    def rates(self, groups: Iterable[Iterable[int]]) -> Floats:
        """Each user's SE in bit/s/Hz."""
        return self.arrays.rates(self.check(groups))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self.options), (self.gains, self.n_groups)

    def __repr__(self) -> str:
        shape = f"{self.n_users} users × {self.n_access_points} access points"
        keys = ", ".join(f"{name}={getattr(self, name)!r}" for name in ("n_groups", *PILOT_KEYS))
        return f"PilotProblem({shape}, {keys})"


def _checked_gains(given: Any, snr_db: float) -> Floats:
    shape = getattr(given, "shape", ())
    if math.prod(shape) > MAX_GAINS:
        raise TooLargeError(f"gains has {math.prod(shape):,} entries; the limit is {MAX_GAINS:,}")
    gains = non_negative(
        "gains",
        given.toarray() if sparse.issparse(given) else given,
        ". Decibels must become powers first (--db)",
    )
    if gains.ndim != 2 or not gains.size:
        raise InputError(f"gains must be a matrix of users × access points, not of shape {gains.shape}")
    if len(gains) > MAX_USERS:
        raise TooLargeError(f"gains has {len(gains):,} users; the limit is {MAX_USERS:,}")
    if not gains.any():
        raise InputError("the gains are all zero, so no access point hears any user")
    best = snr_db + 10 * np.log10(gains.max(axis=1)[gains.any(axis=1)])
    if abs(best.max()) > _RANGE_DB / 2:
        raise InputError(f"the largest gain means an SNR of {best.max():.0f} dB; check the units, and snr_db")
    if best.max() < PLAUSIBLE_DB[0] or np.median(best) > PLAUSIBLE_DB[1]:
        warnings.warn(
            f"the users' best SNRs lie between {best.min():.0f} and {best.max():.0f} dB. "
            "Check the units: gains are linear, and snr_db is the transmit power over the noise",
            stacklevel=3,
        )
    return gains


def _checked_serving(serving: Any, shape: tuple[int, ...]) -> Bools:
    try:
        rows = [
            np.asarray(row if isinstance(row, np.ndarray) else list(row))
            for row in (serving.to_numpy() if hasattr(serving, "to_numpy") else serving)
        ]
        is_mask = all(row.shape == shape[1:] and np.isin(row, (0, 1)).all() for row in rows)
        if (
            is_mask
            and shape[1] <= 2
            and all(row.dtype.kind == "i" and len(set(row)) == len(row) for row in rows)
        ):
            raise InputError("it could be a mask or lists of indices, so give a mask of booleans")
        mask = np.array(rows, bool) if is_mask else listed_mask(rows, shape[0], shape[1], "access point")
        if mask.shape != shape:
            raise InputError(f"its shape is {mask.shape}")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"serving must be a mask of shape {shape}, or list each user's access points: {error}"
        ) from None
    if unserved := first_true(~mask.any(axis=1)):
        raise InputError(f"serving gives user {unserved[0]} no access point")
    return frozen(mask)
