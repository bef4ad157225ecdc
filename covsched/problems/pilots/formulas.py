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


def uplink_mr(training: Training, serving: Bools, powers: Floats) -> RateFunction:
    """Return the SE function of the uplink, for the data powers e in ``powers``."""
    received = np.einsum("j,jl", powers, training.gains) + 1  # t
    return partial(_uplink_se, training, training.gains * serving, powers.copy(), received)


def downlink(training: Training, serving: Bools, power: float) -> RateFunction:
    """Return the SE function of the downlink.

    Each access point divides ``power`` (P) among the users that it serves, in proportion to √z.
    """
    roots = np.sqrt(training.gains) * serving
    totals = roots.sum(axis=0)
    shares = power * np.divide(roots, totals, out=np.zeros(roots.shape), where=totals > 0)  # r
    powers = np.ones(len(shares))  # the amplitudes hold the powers already
    incoherent = np.einsum("kl,l", training.gains, shares.sum(axis=0)) + 1  # n
    return partial(_downlink_se, training, np.sqrt(shares), powers, incoherent)


@vector_kernel
def _uplink_se(
    training: Training, served_gains: Floats, powers: Floats, received: Floats, sets: Ints
) -> Floats:
    """Compute the SE of each member of each set, by equation (P3)."""
    se = np.empty(sets.shape)
    inverse_d = np.empty(len(received))
    combiner = np.empty(len(received))  # g / z, at the access points that serve the user
    for number in range(len(sets)):
        members = sets[number]
        _invert_pilot_power(training, members, inverse_d)
        for place in range(len(members)):
            user = np.uint64(members[place])
            incoherent = 0.0  # n
            for point in range(len(combiner)):
                combiner[point] = served_gains[user, point] * inverse_d[point]
                incoherent += combiner[point] * training.gains[user, point] * received[point]
            se[number, place] = _se(training, members, place, combiner, training.gains, powers, incoherent)
    return se


@vector_kernel
def _downlink_se(
    training: Training, amplitudes: Floats, powers: Floats, incoherent: Floats, sets: Ints
) -> Floats:
    """Compute the SE of each member of each set, by equation (P4)."""
    se = np.empty(sets.shape)
    inverse_root_d = np.empty(amplitudes.shape[1])
    heard = np.empty_like(inverse_root_d)  # z / √d
    for number in range(len(sets)):
        members = sets[number]
        _invert_pilot_power(training, members, inverse_root_d)
        for point in range(len(heard)):
            inverse_root_d[point] = np.sqrt(inverse_root_d[point])
        for place in range(len(members)):
            user = np.uint64(members[place])
            for point in range(len(heard)):
                heard[point] = training.gains[user, point] * inverse_root_d[point]
            se[number, place] = _se(training, members, place, heard, amplitudes, powers, incoherent[user])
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


@step
def _se(
    training: Training,
    members: Ints,
    place: int,
    weights: Floats,
    table: Floats,
    powers: Floats,
    incoherent: float,
) -> float:
    """Return the SE of ``members[place]``, whose n is ``incoherent``.

    Member j arrives with the power e_j c_kj², where c_kj is the dot product of ``weights`` and
    ``table[j]``.
    """
    signal = 0.0
    interference = incoherent / training.antennas
    for mate in members:
        coherent = powers[mate] * squared(_dot(weights, table[mate]))
        if mate == members[place]:
            signal = coherent
        else:
            interference += coherent
    if not interference > 0:  # a user whom nobody hears has no signal either
        return 0.0
    return float(training.bits * np.log1p(signal / interference))
