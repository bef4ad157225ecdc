"""The SE of one pilot's users in a cell-free network, in closed form.

docs/reference/pilots.md has the formulas.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import step, vector_kernel
from covsched.problems.groups import Groups
from covsched.problems.rate_models import FAIR_FLOOR


class PilotModel(NamedTuple):
    """What the kernels read.

    Attributes:
        gains: shape (user, access point), times the SNR (z).
        reach: shape (1, access point), or (user, access point) with serving sets: N / (Σ z + 1) where the
            point serves, and 0 elsewhere.
        bits: the share of time that carries data, over log 2.
    """

    gains: Floats
    reach: Floats
    pilot_noise: float
    bits: float
    is_fair: bool


class Room(NamedTuple):
    """To work in. `set_rates` leaves its result in ``se``."""

    se: Floats
    weights: Floats  # (3, access point)
    matrix: Floats


def room_for(model: PilotModel) -> Room:
    users, points = model.gains.shape
    return Room(np.zeros(users), np.zeros((3, points)), np.zeros((users, users)))


@vector_kernel
def set_rates(model: PilotModel, members: Ints, size: int, room: Room) -> None:
    """The SE of each of the first ``size`` members, when they alone share a pilot."""
    gains, matrix, se, points = model.gains, room.matrix, room.se, model.gains.shape[1]
    weights = room.weights
    for point in range(points):
        weights[0, point] = model.pilot_noise
    for place in range(size):
        user = np.uint64(members[place])
        for point in range(points):
            weights[0, point] += gains[user, point]
    is_shared = len(model.reach) == 1
    for view in range(min(size, 1) if is_shared else size):
        serving = np.uint64(0 if is_shared else members[view])
        for point in range(points):
            weights[1, point] = model.reach[serving, point] / weights[0, point]
        for row in range(size):  # A = Z D⁻¹ Zᵀ, below the diagonal
            user = np.uint64(members[row])
            for point in range(points):
                weights[2, point] = weights[1, point] * gains[user, point]
            for column in range(row + 1):
                other, total = np.uint64(members[column]), 0.0
                for point in range(points):
                    total += weights[2, point] * gains[other, point]
                matrix[row, column] = total
        _eliminate(matrix, size)
        for place in range(0 if is_shared else view, size if is_shared else view + 1):
            # 1 + SINR = 1 / [(I + A)⁻¹]_kk, arranged so that a tiny SINR keeps its digits.
            own, later = 1 / (1 + matrix[place, place]), 0.0
            for row in range(place + 1, size):
                later += matrix[place, row] ** 2 / (1 + matrix[row, row])
            se[place] = model.bits * np.log1p(max(matrix[place, place] * own - later, 0.0) / (own + later))


@step
def _eliminate(matrix: Floats, size: int) -> None:
    """I + A = L D Lᵀ. The diagonal becomes D - 1, and the part above it the transposed inverse of L."""
    for pivot in range(size):
        for row in range(pivot + 1, size):
            matrix[pivot, row] = 0.0
    for pivot in range(size):
        scale = 1 / (1 + matrix[pivot, pivot])
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] * scale
            for column in range(pivot + 1, row + 1):
                matrix[row, column] -= factor * matrix[column, pivot]
            for column in range(pivot):
                matrix[column, row] -= factor * matrix[column, pivot]
            matrix[pivot, row] = -factor


@step
def worth(model: PilotModel, se: float) -> float:
    return float(np.log1p(se / FAIR_FLOOR)) if model.is_fair else se


@dataclass(frozen=True, eq=False)
class PilotArrays:
    model: PilotModel
    is_min: bool

    def rates(self, groups: Groups) -> Floats:
        rates, room = np.zeros(len(self.model.gains)), room_for(self.model)
        for members in (np.array(sorted(group), np.int64) for group in groups):
            set_rates(self.model, members, len(members), room)
            rates[members] = room.se[: len(members)]
        return rates

    def score(self, groups: Groups) -> float:
        rates = self.rates(groups)
        if self.is_min:
            return float(rates.min())
        return math.fsum((np.log1p(rates / FAIR_FLOOR) if self.model.is_fair else rates).tolist())

    @cached_property
    def alone(self) -> Groups:
        """Each user on a pilot of its own, which no assignment can beat."""
        return tuple((user,) for user in range(len(self.model.gains)))

    @cached_property
    def error(self) -> float:
        """The most by which a computed value can be off, relatively. docs/reference/proofs.md derives it."""
        users, points = self.model.gains.shape
        largest_eigenvalue = float((self.model.gains @ self.model.reach.max(axis=0)).max())
        return float(4 * (1 + largest_eigenvalue) * (points + 4 * users + 10) * 2.0**-53)
