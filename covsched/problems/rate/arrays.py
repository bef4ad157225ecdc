"""The arrays that kernels read from a `RateProblem`."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints, frozen
from covsched.problems.groups import Groups, capped, labels_of
from covsched.problems.rate.loads import (
    LOGARITHM,
    AchievableMaximumRatio,
    Loads,
    MaximumRatio,
    Mmse,
    RateModel,
    ZeroForcing,
    empty_loads,
)
from covsched.problems.rate.models import station_values
from covsched.settings.link import Link

_NEAR_STATIONS = 7
_FOREIGN_LINKS = 80
_NEGLIGIBLE_POWER = 1e-90  # of the strongest. Weaker ones would underflow in the models
_NOISE_RANGE = (1e-40, 1e40)  # keeps every product in range; the distortion has long taken over by then


@dataclass(frozen=True, eq=False)
class RateArrays:
    """The rate model, and the constraints on a schedule.

    Attributes:
        near: shape (cell, rank): the stations that hear a cell best, its own first.
        is_eligible: shape (cell, user): whether the user has a signature.
        capacities: each group's size, capped at the users of a cell.
    """

    model: RateModel
    near: Ints
    is_eligible: Bools
    capacities: Ints

    @cached_property
    def served(self) -> Ints:
        """The number of users that each cell serves when it is full."""
        return frozen(np.asarray(np.minimum(self.is_eligible.sum(axis=1), self.capacities.sum())))

    def loads_of(self, groups: Groups) -> tuple[Loads, Floats]:
        """Return the power sums of a schedule, and the objective over each station's users."""
        loads = empty_loads(self.model, len(self.capacities))

        loads.pilot[:] = labels_of(groups, len(loads.pilot))
        return loads, station_values(self.model, loads)

    def rates(self, groups: Groups) -> Floats:
        """Return each user's modelled SE in bit/s/Hz, which is 0 if it is not served."""
        loads, _ = self.loads_of(groups)
        return self.model.bits * np.log1p(loads.sinr)

    def score(self, groups: Groups) -> float:
        """Return the objective of a schedule, without checking that it is feasible."""
        return math.fsum(self.loads_of(groups)[1].tolist())


def rate_arrays(
    zeta: Floats,
    masks: Bools,
    sizes: tuple[int, ...],
    link: Link,
    snr_db: float,
    objective: int,
    priorities: Floats,
) -> RateArrays:
    """Build the model that suits the link's receiver and estimator.

    ``zeta`` is (station, cell, user, beam), ``masks`` is (cell, user, beam), and ``objective`` is SUM, FAIR
    or LOGARITHM. Under MR, LOGARITHM selects the achievable rate (R2), and the others select (R1).
    """
    is_achievable = objective == LOGARITHM
    stations, _, users, n_beams = zeta.shape
    n_users = stations * users
    strongest = float(zeta.max()) or 1.0
    powers = (zeta / strongest).reshape(stations, n_users, n_beams)
    powers[powers < _NEGLIGIBLE_POWER] = 0.0
    noise = 10 ** float(np.clip(-snr_db / 10 - math.log10(strongest), *np.log10(_NOISE_RANGE)))
    pilot_noise, bits = pilot_noise_and_bits(noise, len(sizes), link)

    is_estimated = masks.reshape(-1, n_beams) | (link.estimator == "ls")  # (user, beam)
    owner, beams = np.nonzero(is_estimated)
    near = _near_stations(powers)
    heard = _heard_users(powers, users, near)

    family: type[RateModel] = ZeroForcing
    coherent = np.zeros((0, 0))
    is_nulled = np.zeros((stations, n_users), bool)
    if link.receiver == "mr":
        family = AchievableMaximumRatio if is_achievable else MaximumRatio
        coherent = _coherent_interference(powers, is_estimated, is_achievable)
    elif "mmse" in link.estimator:
        family = Mmse
        nulled = heard if link.receiver == "m-mmse" else heard[:, :users]
        station, place = np.nonzero(nulled >= 0)
        is_nulled[station, nulled[station, place]] = True

    full_power = frozen(np.ones(n_users))
    model = family(
        powers=frozen(powers),
        beam_starts=frozen(np.searchsorted(owner, np.arange(n_users + 1))),
        beams=frozen(np.ascontiguousarray(beams)),
        coherent=frozen(coherent),
        heard=frozen(heard),
        is_nulled=frozen(is_nulled),
        noise=noise,
        pilot_noise=pilot_noise,
        bits=bits,
        objective=objective,
        low_se=0.0,
        priorities=frozen(priorities.ravel()),
        pilot_power=full_power,
        data_power=full_power,
    )
    return RateArrays(model, frozen(near), frozen(masks.sum(axis=2) > 0), frozen(capped(sizes, users)))


def pilot_noise_and_bits(noise: float, n_pilots: int, link: Link) -> tuple[float, float]:
    """Return the noise power on a pilot, and the factor that turns log(1 + SINR) into bit/s/Hz."""
    return noise / (n_pilots if link.pilot_gain else 1), (1 - n_pilots / link.coherence) / math.log(2)


def _near_stations(powers: Floats) -> Ints:
    """Return the stations that receive most power from each cell, its own first, as (cell, rank)."""
    stations = len(powers)
    from_cell = powers.reshape(stations, stations, -1).sum(axis=2).T
    np.fill_diagonal(from_cell, np.inf)
    return np.ascontiguousarray(np.argsort(-from_cell, axis=1, kind="stable")[:, :_NEAR_STATIONS])


def _heard_users(powers: Floats, users: int, near: Ints) -> Ints:
    """Return the users that each station models one by one, as (station, link), padded with -1.

    They are its own users, and then the strongest in the cells that it is near to.
    """
    stations = len(powers)
    strength = powers.sum(axis=2)
    is_near = np.zeros((stations, stations), bool)
    is_near[near, np.arange(stations)[:, None]] = True
    by_cell = strength.reshape(stations, stations, users)  # a view
    by_cell[~is_near] = -1
    by_cell[np.diag_indices(stations)] = np.inf
    order = np.argsort(-strength, axis=1, kind="stable")[:, : users + _FOREIGN_LINKS]
    return np.where(np.take_along_axis(strength, order, axis=1) < 0, -1, order)


def _coherent_interference(powers: Floats, is_estimated: Bools, is_achievable: bool) -> Floats:
    """Return the pilot contamination that user j would cause user k, as (j, k).

    With sums of j's powers over k's beams, it is (Σ z)² for equation (R2), and (Σ z)² - Σ z² for (R1).
    """
    stations, _, n_beams = powers.shape
    victims_beams = is_estimated.reshape(stations, -1, n_beams).swapaxes(1, 2).astype(np.float64)
    by_station = (powers @ victims_beams) ** 2
    if not is_achievable:
        by_station = np.maximum(by_station - powers**2 @ victims_beams, 0.0)
    coherent = np.concatenate(by_station, axis=1)
    np.fill_diagonal(coherent, 0.0)
    return coherent
