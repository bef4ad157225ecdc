"""The model ``lsfd``: maximum-ratio combining at each access point, with large-scale fading decoding.

The access points' outputs are added with the fixed weights that maximise the use-and-then-forget SINR. With
G the users on user k's pilot, equation (P2) of docs/reference/pilots.md is::

    1 + SINR_k = 1 / [(I + A)⁻¹]_kk,    A = Z D⁻¹ Zᵀ

Z has the row √e_j z_j for each j in G, where z_j holds user j's gains times the SNR at the access points
that serve k, and e_j is its share of the full data power. D is diagonal, with the entries d_l t_l / N.
Access point l has N antennas, and receives d_l = Σ_{j in G} z_jl + 1/τ on the pilot and t_l = Σ_j e_j z_jl
+ 1 during the data.

The model is monotone: a user's SE cannot rise when another joins its pilot. Its bounds and its pruning
rules rest on that.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints, frozen
from covsched.kernels.jit import squared, step, vector_kernel
from covsched.problems.pilots.arrays import SetArrays
from covsched.problems.rate.models import FAIR_FLOOR
from covsched.problems.sharing import Sharing


class Lsfd(NamedTuple):
    """The constants of the model, in a form that compiled kernels can read.

    Attributes:
        gains: shape (user, access point), times the SNR: z.
        amplitudes: shape (user,): the root of each user's share of the data power, √e.
        reach: shape (1, access point), or (user, access point) with serving sets: N / (Σ e z + 1) where the
            point serves, and 0 elsewhere.
        bits: the share of time that carries data, over log 2.
    """

    gains: Floats
    amplitudes: Floats
    reach: Floats
    pilot_noise: float
    bits: float
    is_fair: bool


class Scratch(NamedTuple):
    """Work arrays for `value_set`, which leaves its result in ``se``."""

    se: Floats  # (member,)
    on_pilot: Floats  # (access point,): d
    inverse_noise: Floats  # (access point,): 1 / D
    weighted: Floats  # (access point,): one row of Z D⁻¹
    matrix: Floats  # (member, member)


def scratch_for(model: Lsfd, largest_set: int | None = None) -> Scratch:
    """Allocate work arrays for sets of up to ``largest_set`` users, or by default of any size."""
    n_users, n_points = model.gains.shape
    members = largest_set or n_users
    return Scratch(
        se=np.zeros(members),
        on_pilot=np.zeros(n_points),
        inverse_noise=np.zeros(n_points),
        weighted=np.zeros(n_points),
        matrix=np.zeros((members, members)),
    )


@vector_kernel
def value_set(model: Lsfd, members: Ints, size: int, scratch: Scratch) -> None:
    """Fill ``scratch.se`` with the SEs of the first ``size`` members, when only they share a pilot."""
    n_points = model.gains.shape[1]
    for point in range(n_points):
        scratch.on_pilot[point] = model.pilot_noise
    for place in range(size):
        user = np.uint64(members[place])
        for point in range(n_points):
            scratch.on_pilot[point] += model.gains[user, point]

    # Where all access points serve everyone, one matrix gives every member's SINR.
    is_shared = len(model.reach) == 1
    for place in range(size):
        if place == 0 or not is_shared:
            _fill_matrix(model, members, size, scratch, 0 if is_shared else members[place])
            _eliminate(scratch.matrix, size)
        scratch.se[place] = model.bits * np.log1p(_sinr(scratch.matrix, size, place))


@step
def _fill_matrix(model: Lsfd, members: Ints, size: int, scratch: Scratch, served: int) -> None:
    """Compute the lower triangle of A = Z D⁻¹ Zᵀ, on the access points that serve the user ``served``."""
    n_points = model.gains.shape[1]
    for point in range(n_points):
        scratch.inverse_noise[point] = model.reach[np.uint64(served), point] / scratch.on_pilot[point]
    for row in range(size):
        user = np.uint64(members[row])
        for point in range(n_points):
            scratch.weighted[point] = scratch.inverse_noise[point] * model.gains[user, point]
        for column in range(row + 1):
            other = np.uint64(members[column])
            total = 0.0
            for point in range(n_points):
                total += scratch.weighted[point] * model.gains[other, point]
            scratch.matrix[row, column] = total * model.amplitudes[user] * model.amplitudes[other]


@step
def _eliminate(matrix: Floats, size: int) -> None:
    """Factorise I + A = L Δ Lᵀ in place, given the lower triangle of A.

    The diagonal becomes Δ - 1, and the part above it becomes that of the transposed inverse of L.
    """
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
def _sinr(matrix: Floats, size: int, place: int) -> float:
    """Return one member's SINR by equation (P2), from the factors that `_eliminate` left.

    [(I + A)⁻¹]_kk is Σ_i (L⁻¹)_ik² / Δ_i. The 1 is subtracted on paper, so a tiny SINR keeps its digits.
    """
    own = 1 / (1 + matrix[place, place])
    later = 0.0
    for row in range(place + 1, size):
        later += squared(matrix[place, row]) / (1 + matrix[row, row])
    return float(max(matrix[place, place] * own - later, 0.0) / (own + later))


@step
def worth(model: Lsfd, se: float) -> float:
    """Return a user's term in the objective ``sum`` or ``fair``."""
    return float(np.log1p(se / FAIR_FLOOR)) if model.is_fair else se


@vector_kernel
def _value_sets(model: Lsfd, sets: Ints, scratch: Scratch, rates: Floats) -> None:
    """Fill ``rates`` with the SE of each member of each set. Both arrays are (set, member)."""
    for number in range(len(sets)):
        value_set(model, sets[number], sets.shape[1], scratch)
        for place in range(sets.shape[1]):
            rates[number, place] = scratch.se[place]


class LsfdArrays(SetArrays):
    """The model ``lsfd``, with a bound on the relative rounding error of its values."""

    def __init__(self, model: Lsfd, sharing: Sharing, objective: str) -> None:
        super().__init__(sharing, objective)
        self.model = model

        # docs/reference/proofs.md derives this.
        largest_eigenvalue = float(
            np.einsum("kl,l,k->k", model.gains, model.reach.max(axis=0), model.amplitudes**2).max()
        )
        operations = model.gains.shape[1] + 4 * self.n_users + (10 if (model.amplitudes == 1).all() else 14)
        self.error = float(4 * (1 + largest_eigenvalue) * operations * 2.0**-53)

    @cached_property
    def alone(self) -> Floats:
        """Each user's SE on a pilot of its own, which no assignment can beat."""
        return self.set_rates(np.arange(self.n_users)[:, None])[:, 0]

    def of_users(self, users: Ints) -> "LsfdArrays":
        """Return the model in which these users have all pilots to themselves.

        The data of all other users still interfere: t stays that of the full network.
        """
        full = self.model
        model = full._replace(
            gains=frozen(full.gains[users]),
            amplitudes=frozen(full.amplitudes[users]),
            reach=full.reach if len(full.reach) == 1 else frozen(full.reach[users]),
        )
        part = LsfdArrays(model, Sharing(len(users), self.n_groups, self.largest_set), self.objective)
        part.error = self.error  # the loads were added up over the full network
        return part

    def set_rates(self, sets: Ints) -> Floats:
        rates = np.empty(sets.shape)
        _value_sets(self.model, sets, scratch_for(self.model, sets.shape[1]), rates)
        return rates

    def seconds_a_set(self, size: float) -> float:
        matrices = 1 if len(self.model.reach) == 1 else size
        return float(1e-7 + 2e-10 * matrices * size**2 * (self.model.gains.shape[1] + 4 * size))
