"""The models ``mr`` and ``downlink``, as functions of one pilot's users like any that a user might write.

The symbols and the equations are those of docs/reference/pilots.md. Tables are (user, access point).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import squared, step, vector_kernel
from covsched.problems.pilots.functions import RateFunction


class Training(NamedTuple):
    """What both models share."""

    gains: Floats  # z
    pilot_noise: float  # 1 / τ
    antennas: int  # N
    bits: float  # the share of time that carries data, over log 2


def uplink_mr(training: Training, serving: Bools, powers: Floats) -> RateFunction:
    """``powers`` is e."""
    received = powers @ training.gains + 1  # t
    return partial(_uplink_se, training, training.gains * serving, powers.copy(), received)


def downlink(training: Training, serving: Bools, power: float) -> RateFunction:
    """``power`` is P, which each access point shares by the roots of its users' gains."""
    roots = np.sqrt(training.gains) * serving
    totals = roots.sum(axis=0)
    shares = power * np.divide(roots, totals, out=np.zeros(roots.shape), where=totals > 0)  # r
    powers = np.ones(len(shares))  # the amplitudes hold the powers already
    incoherent = training.gains @ shares.sum(axis=0) + 1  # n
    return partial(_downlink_se, training, np.sqrt(shares), powers, incoherent)


@vector_kernel
def _uplink_se(
    training: Training, served_gains: Floats, powers: Floats, received: Floats, sets: Ints
) -> Floats:
    """Equation (P3)."""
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
    """Equation (P4)."""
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
    """Each member arrives as e c², where c is ``weights`` times its row of ``table``. One is the signal."""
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
