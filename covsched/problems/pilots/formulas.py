"""The models ``mr`` and ``downlink``, as functions from sets of pilot-sharing users to their SEs.

Both are use-and-then-forget bounds for maximum-ratio processing in independent Rayleigh fading (Ngo,
Ashikhmin, Yang, Larsson and Marzetta, 2017). With G the users on user k's pilot::

    SINR_k = e_k c_kk² / (Σ_{j in G, j ≠ k} e_j c_kj² + n_k / N)

    uplink, (P3):    c_kj = Σ_{l serves k} z_kl z_jl / d_l         n_k = Σ_{l serves k} z_kl² t_l / d_l
    downlink, (P4):  c_kj = Σ_{l serves j} z_kl √(r_jl / d_l)      n_k = Σ_l z_kl Σ_j r_jl + 1, and e = 1

Here z_kl is user k's gain at access point l times the SNR, e_k its share of the full data power, and N the
number of antennas. Access point l receives d_l = Σ_{j in G} z_jl + 1/τ on the pilot and t_l = Σ_j e_j z_jl
+ 1 during the data, and sends the power r_jl to user j. The equations' numbers are those of
docs/reference/pilots.md. Tables are (user, access point).

The constants are summed by ``einsum``, since BLAS would wake its threads for a product this small.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import squared, step, vector_kernel
from covsched.problems.pilots.functions import RateFunction


class Training(NamedTuple):
    """The constants that the uplink and the downlink share."""

    gains: Floats  # z
    pilot_noise: float  # 1 / τ
    antennas: int  # N
    bits: float  # the share of time that carries data, over log 2


class _Link(NamedTuple):
    """The constants of one direction, in which c_kj is Σ_l w_kl ``of_mate[j, l]``.

    The weight w_kl is ``of_user[k, l]`` over d_l on the uplink, and over √d_l on the downlink.
    """

    is_downlink: bool
    of_user: Floats
    of_mate: Floats
    powers: Floats  # e
    loads: Floats  # n_k is the sum of row k, which on the uplink is weighted by w_kl


def uplink_mr(training: Training, serving: Bools, powers: Floats) -> RateFunction:
    """Return the SE function of the uplink, for the data powers e in ``powers``."""
    gains = training.gains
    received = np.einsum("j,jl", powers, gains) + 1  # t
    return partial(
        _se, training, _Link(False, gains * serving, gains.copy(), powers.copy(), gains * received)
    )


def downlink(training: Training, serving: Bools, power: float) -> RateFunction:
    """Return the SE function of the downlink.

    Each access point divides ``power`` (P) among the users that it serves, in proportion to √z.
    """
    gains = training.gains
    roots = np.sqrt(gains) * serving
    totals = roots.sum(axis=0)
    shares = power * np.divide(roots, totals, out=np.zeros(roots.shape), where=totals > 0)  # r
    powers = np.ones(len(shares))  # the amplitudes √r hold the powers already
    incoherent = np.einsum("kl,l", gains, shares.sum(axis=0)) + 1  # n
    return partial(_se, training, _Link(True, gains.copy(), np.sqrt(shares), powers, incoherent[:, None]))


@vector_kernel
def _se(training: Training, link: _Link, sets: Ints) -> Floats:
    """Compute the SE of each member of each set, by equation (P3) or (P4)."""
    se = np.zeros(sets.shape)
    scale = np.empty(training.gains.shape[1])  # 1 / d, or 1 / √d
    weights = np.empty_like(scale)
    for number in range(len(sets)):
        members = sets[number]
        _invert_pilot_power(training, members, scale)
        if link.is_downlink:
            for point in range(len(scale)):
                scale[point] = np.sqrt(scale[point])
        for place in range(len(members)):
            user = np.uint64(members[place])
            for point in range(len(scale)):
                weights[point] = link.of_user[user, point] * scale[point]
            incoherent = link.loads[user, 0] if link.is_downlink else _dot(weights, link.loads[user])  # n
            signal = 0.0
            interference = incoherent / training.antennas
            for mate in members:
                coherent = link.powers[mate] * squared(_dot(weights, link.of_mate[mate]))
                if mate == members[place]:
                    signal = coherent
                else:
                    interference += coherent
            if interference > 0:  # a user whom nobody hears has no signal either
                se[number, place] = training.bits * np.log1p(signal / interference)
    return se


@step
def _invert_pilot_power(training: Training, members: Ints, inverse_d: Floats) -> None:
    """Fill ``inverse_d`` with 1 / d, for the pilot that ``members`` share."""
    for point in range(len(inverse_d)):
        inverse_d[point] = training.pilot_noise
    for member in members:
        gains = training.gains[member]
        for point in range(len(inverse_d)):
            inverse_d[point] += gains[point]
    for point in range(len(inverse_d)):
        inverse_d[point] = 1 / inverse_d[point]


@step
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for point in range(len(first)):
        total += first[point] * second[point]
    return total
