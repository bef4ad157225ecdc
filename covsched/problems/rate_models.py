"""Each user's SINR from beam powers alone, for three families of link. docs/reference/rate.md derives the
formulas.

Users are numbered ``cell * users + user``. A station's users depend on the rest of the network through a few
sums, which `Loads` holds, so a search can change one user and value only the stations that hear it.
"""

from typing import NamedTuple

import numpy as np

from covsched._arrays import Bools, Floats, Ints
from covsched._jit import inline_kernel, kernel, vector_kernel

MR, ZERO_FORCING, MMSE = range(3)
#: Noise in proportion to a beam's power. It is too weak to matter, but limits what a subtraction can cancel.
DISTORTION = 1e-7
#: The fair objective is log(1 + SE / this), which is finite for a user who gets nothing.
FAIR_FLOOR = 0.01
ROUNDS = 3  # of the fixed point of zero-forcing
NEGLIGIBLE_SINR = 1e-140  # the square of its inverse is still a double


class RateModel(NamedTuple):
    """What the kernels read. Powers are relative to the strongest.

    Attributes:
        powers: shape (station, user, beam).
        beam_starts, beams: the beams on which each user is estimated at its own station.
        coherent: shape (user j, user k), for MR: what j adds to k's interference by sharing its pilot.
        heard: shape (station, link): the users whom a station tells apart, its own first, padded with -1.
        is_nulled: shape (station, user), for MMSE: those of them whose estimates the receiver uses.
        bits: the share of time that carries data, over log 2.
        pilot_power, data_power: shape (user,): positive shares of the full power (q and p).
    """

    family: int
    powers: Floats
    beam_starts: Ints
    beams: Ints
    coherent: Floats
    heard: Ints
    is_nulled: Bools
    noise: float
    pilot_noise: float
    bits: float
    is_fair: bool
    priorities: Floats
    pilot_power: Floats
    data_power: Floats


class Loads(NamedTuple):
    """A schedule, its sums at each station, and the steps by which the last station was valued."""

    pilot: Ints  # (user,), or -1
    total: Floats  # (station, beam): Σ p ζ
    on_pilot: Floats  # (station, pilot, beam): Σ q ζ
    squares: Floats  # (station, pilot, beam), for MMSE: Σ p q ζ²
    coherent: Floats  # (pilot, user), for MR
    sinr: Floats  # (user,)
    left: Floats  # (round, user): 1 / (1 + δ), what suppression leaves of an estimate. MMSE ends with δ
    open_beams: Floats  # (round, beam): the inverse of the load that each round began with
    load: Floats  # (beam,): after the last round
    unknown: Floats  # (beam,), for zero-forcing: what no estimate explains
    inverse: Floats  # (pilot, beam), for MMSE: of what is received
    scratch: Floats  # (2, beam)
    senders: Ints  # (pilot, 1 + link): how many users a station hears on the pilot, then who


def empty_loads(model: RateModel, n_pilots: int) -> Loads:
    stations, users, beams = model.powers.shape
    return Loads(
        pilot=np.full(users, -1, np.int64),
        total=np.zeros((stations, beams)),
        on_pilot=np.zeros((stations, n_pilots, beams)),
        squares=np.zeros((stations, n_pilots, beams)),
        coherent=np.zeros((n_pilots, users)),
        sinr=np.zeros(users),
        left=np.zeros((ROUNDS, users)),
        open_beams=np.zeros((ROUNDS, beams)),
        load=np.zeros(beams),
        unknown=np.zeros(beams),
        inverse=np.zeros((n_pilots, beams)),
        scratch=np.zeros((2, beams)),
        senders=np.zeros((n_pilots, 1 + model.heard.shape[1]), np.int64),
    )


@vector_kernel
def shift(model: RateModel, loads: Loads, station: int, user: int, old: int, new: int) -> None:
    """Move a user's power between pilots, in one station's sums. Either pilot may be -1, for none."""
    powers, size = model.powers, len(loads.pilot) // len(model.powers)
    for pilot, sign in ((old, -1.0), (new, 1.0)):
        if pilot < 0:
            continue
        q, p = sign * model.pilot_power[user], sign * model.data_power[user]
        for beam in range(powers.shape[2]):
            loads.on_pilot[station, pilot, beam] += q * powers[station, user, beam]
        if old < 0 or new < 0:
            for beam in range(powers.shape[2]):
                loads.total[station, beam] += p * powers[station, user, beam]
        if model.family == MR:
            for victim in range(np.uint64(station * size), np.uint64((station + 1) * size)):
                loads.coherent[pilot, victim] += sign * p * q * model.coherent[user, victim]
        elif model.family == MMSE and model.is_nulled[station, user]:
            for beam in range(powers.shape[2]):
                loads.squares[station, pilot, beam] += sign * p * q * powers[station, user, beam] ** 2


@kernel
def recount(model: RateModel, loads: Loads, station: int) -> None:
    """Add up a station's sums afresh."""
    size = len(loads.pilot) // len(model.powers)
    loads.total[station] = 0.0
    loads.on_pilot[station] = 0.0
    loads.squares[station] = 0.0
    loads.coherent[:, station * size : (station + 1) * size] = 0.0
    for user in range(len(loads.pilot)):
        if loads.pilot[user] >= 0:
            shift(model, loads, station, user, -1, loads.pilot[user])


@inline_kernel
def utility(model: RateModel, user: int, sinr: float) -> float:
    se = model.bits * np.log1p(max(sinr, 0.0))
    return float(model.priorities[user] * (np.log1p(se / FAIR_FLOOR) if model.is_fair else se))


@inline_kernel
def checked(value: float) -> float:
    """A NaN loses every comparison, so a search would pass over it and still claim a proof."""
    if not value < np.inf:
        raise FloatingPointError("the rate model gave no finite value; please report this")
    return value


@kernel
def station_value(model: RateModel, loads: Loads, station: int) -> float:
    """The objective over one station's own users, whose SINRs it leaves in ``loads.sinr``."""
    size = len(loads.pilot) // len(model.powers)
    first, last = station * size, (station + 1) * size
    if model.family == MR:
        for user in range(first, last):
            if loads.pilot[user] >= 0:
                signal, interference = mr_terms(model, loads, station, user)
                loads.sinr[user] = signal / interference
    elif model.family == ZERO_FORCING:
        _zero_forcing(model, loads, station, first, last)
    else:
        _mmse(model, loads, station, first, last)
    value = 0.0
    for user in range(first, last):
        if loads.pilot[user] >= 0:
            value += utility(model, user, loads.sinr[user])
    return checked(value)


@inline_kernel
def mr_terms(model: RateModel, loads: Loads, station: int, user: int) -> tuple[float, float]:
    """The mean signal and interference behind MR on the user's beams."""
    pilot, gain, signal = np.uint64(loads.pilot[user]), 0.0, 0.0
    q, p = model.pilot_power[user], model.data_power[user]
    interference = max(loads.coherent[pilot, user], 0.0)
    for entry in range(np.uint64(model.beam_starts[user]), np.uint64(model.beam_starts[user + 1])):
        beam = np.uint64(model.beams[entry])
        own, total = model.powers[station, user, beam], loads.total[station, beam]
        heard = received(model, loads, station, user, beam)
        gain += own
        signal += own * (heard - q * own)
        interference += heard * (max(total - p * own, 0.0) + model.noise + DISTORTION * p * own)
    return p * (q * gain * gain + signal), interference


@inline_kernel
def received(model: RateModel, loads: Loads, station: int, user: int, beam: int | np.uint64) -> float:
    """The power on the user's pilot, with the noise."""
    own = model.pilot_power[user] * model.powers[station, user, beam]
    return float(max(loads.on_pilot[station, np.uint64(loads.pilot[user]), beam], own) + model.pilot_noise)


@inline_kernel
def both_powers(model: RateModel, user: int | np.uint64) -> float:
    """The factor on whatever adds up coherently."""
    return float(model.pilot_power[user] * model.data_power[user])


@inline_kernel
def _list_senders(model: RateModel, loads: Loads, station: int) -> Ints:
    senders = loads.senders
    senders[:, 0] = 0
    for user in model.heard[station]:
        if user >= 0 and loads.pilot[user] >= 0:
            senders[loads.pilot[user], 0] += 1
            senders[loads.pilot[user], senders[loads.pilot[user], 0]] = user
    return senders


@vector_kernel
def _zero_forcing(model: RateModel, loads: Loads, station: int, first: int, last: int) -> None:
    """A deterministic equivalent of RZF on least-squares estimates, which nulls only the own cell."""
    powers, n_beams, pilot = model.powers[station], model.powers.shape[2], loads.pilot
    load, unknown, combiner = loads.load, loads.unknown, loads.scratch[0]
    senders = _list_senders(model, loads, station)
    entry_zero = model.beam_starts[first]
    estimated = np.empty(model.beam_starts[last] - entry_zero)  # each estimate's power on each of its beams
    for beam in range(n_beams):
        unknown[beam], load[beam] = max(loads.total[station, beam], 0.0), model.noise
    for user in range(first, last):
        if pilot[user] >= 0:
            scale = model.data_power[user] / model.pilot_power[user]
            for entry in range(model.beam_starts[user], model.beam_starts[user + 1]):
                beam = model.beams[entry]
                heard = received(model, loads, station, user, beam)
                estimated[entry - entry_zero] = scale * heard
                unknown[beam] -= both_powers(model, user) * powers[user, beam] ** 2 / heard
    for turn in range(ROUNDS):
        weight, left = loads.open_beams[turn], loads.left[turn]
        for beam in range(n_beams):
            weight[beam] = 1 / (load[beam] + DISTORTION * max(loads.total[station, beam], 0.0))
            load[beam] = model.noise
        for user in range(first, last):
            if pilot[user] >= 0:
                delta = 1.0
                for entry in range(model.beam_starts[user], model.beam_starts[user + 1]):
                    delta += estimated[entry - entry_zero] * weight[model.beams[entry]]
                left[user] = 1 / delta
                for entry in range(model.beam_starts[user], model.beam_starts[user + 1]):
                    load[model.beams[entry]] += estimated[entry - entry_zero] * left[user]
    for user in range(first, last):
        if pilot[user] < 0:
            continue
        start, end = model.beam_starts[user], model.beam_starts[user + 1]
        gain, interference = 0.0, 0.0
        for entry in range(start, end):
            beam = model.beams[entry]
            combiner[entry - start], _, noise = zero_forced(
                model, loads, station, user, beam, estimated[entry - entry_zero]
            )
            gain += combiner[entry - start] * powers[user, beam]
            interference += noise
        for place in range(1, senders[pilot[user], 0] + 1):
            other = senders[pilot[user], place]
            if other != user:
                leak = 0.0
                for entry in range(start, end):
                    leak += combiner[entry - start] * powers[other, np.uint64(model.beams[entry])]
                interference += both_powers(model, other) * leak * leak
        loads.sinr[user] = both_powers(model, user) * gain * gain / interference if interference > 0 else 0.0


@inline_kernel
def zero_forced(
    model: RateModel, loads: Loads, station: int, user: int, beam: int, estimated: float
) -> tuple[float, float, float]:
    """On one beam: the combiner's weight, the load of the others, and the noise that gets through."""
    others = max(loads.load[beam] - estimated * loads.left[-1, user], model.noise)
    kept = 1 / (others + DISTORTION * max(loads.total[station, beam], 0.0))
    q, p = model.pilot_power[user], model.data_power[user]
    rest = max(loads.unknown[beam], 0.0) + model.noise + DISTORTION * p * model.powers[station, user, beam]
    # Nulling the others uses up dimensions, which amplifies all else by others / noise.
    return kept, others, kept * kept * estimated * q / p * rest * others / model.noise


@vector_kernel
def _mmse(model: RateModel, loads: Loads, station: int, first: int, last: int) -> None:
    """A deterministic equivalent of MMSE combining, on MMSE estimates and diagonal covariances."""
    powers, senders, inverse = model.powers[station], _list_senders(model, loads, station), loads.inverse
    n_pilots, n_beams = loads.on_pilot.shape[1:]
    load, weight, combiner = loads.load, loads.scratch[0], loads.scratch[1]
    open_beams, left = loads.open_beams[0], loads.left[0]
    load[:] = 0.0
    for p in range(n_pilots):
        for beam in range(n_beams):
            inverse[p, beam] = 1 / (max(loads.on_pilot[station, p, beam], 0.0) + model.pilot_noise)
            load[beam] += max(loads.squares[station, p, beam], 0.0) * inverse[p, beam]
    for beam in range(n_beams):  # what no estimate explains adds to the noise
        total = max(loads.total[station, beam], 0.0)
        load[beam] = model.noise + DISTORTION * total + max(total - load[beam], 0.0)
        open_beams[beam] = 1 / load[beam]
    for p in range(n_pilots):  # what is left of each estimate, once it is suppressed, adds to it too
        for beam in range(n_beams):
            weight[beam], combiner[beam] = inverse[p, beam] * open_beams[beam], 0.0
        for place in range(1, senders[p, 0] + 1):
            sender, delta = np.uint64(senders[p, place]), 0.0
            if model.is_nulled[station, sender]:
                for beam in range(n_beams):
                    delta += powers[sender, beam] * powers[sender, beam] * weight[beam]
                left[sender] = loads.left[1, sender] = 1 / (1 + both_powers(model, sender) * delta)
                share = left[sender] * both_powers(model, sender)
                for beam in range(n_beams):
                    combiner[beam] += share * powers[sender, beam] * powers[sender, beam]
        for beam in range(n_beams):
            load[beam] += combiner[beam] * inverse[p, beam]
    open_beams, left = loads.open_beams[1], loads.left[1]
    for beam in range(n_beams):
        open_beams[beam] = 1 / load[beam]
    for user in range(first, last):
        if loads.pilot[user] >= 0:
            p, delta = loads.pilot[user], 0.0
            for beam in range(n_beams):
                delta += powers[user, beam] * powers[user, beam] * inverse[p, beam] * open_beams[beam]
            loads.sinr[user] = loads.left[2, user] = both_powers(model, user) * delta
            left[user] = 1 / (1 + loads.sinr[user])
    for user in range(first, last):
        if loads.pilot[user] < 0 or loads.sinr[user] < NEGLIGIBLE_SINR:
            continue
        p, start, end = loads.pilot[user], model.beam_starts[user], model.beam_starts[user + 1]
        sinr, scale, coherent = loads.sinr[user], 1 / loads.sinr[user], 0.0
        for entry in range(start, end):
            beam = model.beams[entry]
            combiner[entry - start] = powers[user, beam] * inverse[p, beam] * open_beams[beam]
        beams, own = model.beams[start:end], both_powers(model, user) * scale
        for place in range(1, senders[p, 0] + 1):
            other, overlap = np.uint64(senders[p, place]), 0.0
            if other == user:
                continue
            for entry in range(len(beams)):
                overlap += combiner[entry] * powers[other, np.uint64(beams[entry])]
            leak = overlap * overlap * own * both_powers(model, other)
            if model.is_nulled[station, other]:
                sinr *= max(1 - leak * left[other], 0.0)
            else:
                coherent += leak * scale
        loads.sinr[user] = sinr / (1 + sinr * coherent)


@kernel
def network_value(model: RateModel, loads: Loads, values: Floats) -> None:
    """Every station's value, from fresh sums."""
    for station in range(len(values)):
        recount(model, loads, station)
        values[station] = station_value(model, loads, station)
