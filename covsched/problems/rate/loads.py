"""The inputs of the rate models: a network's beam powers, and a schedule's power sums at each station.

Users are numbered ``cell * users + user``. A station's users depend on the rest of the network through a
few sums, which `Loads` holds, so a search can change one user and value only the stations that hear it.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import squared, step, vector_step

#: What a user's term is: its SE, log(1 + SE / FAIR_FLOOR), or log(SE) - (low_se / SE)².
SUM, FAIR, LOGARITHM = range(3)
#: The rounds of the fixed point of zero-forcing. MMSE has two.
ROUNDS = 3


class RateModel(NamedTuple):
    """The constants of a rate model, for compiled kernels. The subclass selects the formula.

    Powers are relative to the strongest.

    Attributes:
        powers: shape (station, user, beam): z.
        beam_starts, beams: the beams on which each user is estimated at its own station.
        coherent: shape (user j, user k): what j adds to k's interference by sharing its pilot. It is empty
            unless the receiver is MR.
        heard: shape (station, link): the users whom a station tells apart, its own first, padded with -1.
        is_nulled: shape (station, user): those of them whose estimates an MMSE receiver uses.
        noise, pilot_noise: 1/ρ and 1/ρ_p.
        bits: the share of time that carries data, over log 2.
        objective: SUM, FAIR or LOGARITHM.
        low_se: for LOGARITHM, the SE below which a user counts ever more; 0 for none.
        pilot_power, data_power: shape (user,): positive shares of the full power (q and p).
    """

    powers: Floats
    beam_starts: Ints
    beams: Ints
    coherent: Floats
    heard: Ints
    is_nulled: Bools
    noise: float
    pilot_noise: float
    bits: float
    objective: int
    low_se: float
    priorities: Floats
    pilot_power: Floats
    data_power: Floats


class MaximumRatio(RateModel):
    """MR, with the channel taken as known after combining."""


class AchievableMaximumRatio(RateModel):
    """MR, by the use-and-then-forget bound."""


class ZeroForcing(RateModel):
    """RZF on estimates that report no error."""


class Mmse(RateModel):
    """MMSE combining on MMSE estimates."""


class Loads(NamedTuple):
    """A schedule, its power sums at each station, and the intermediate values of the latest evaluation."""

    pilot: Ints  # (user,), or -1
    total: Floats  # (station, beam): Σ p z, which is T
    on_pilot: Floats  # (station, pilot, beam): Σ q z, which is P without its noise
    squares: Floats  # (station, pilot, beam), for MMSE: Σ p q z²
    coherent: Floats  # (pilot, user), for MR: the contamination that the user would suffer on the pilot
    sinr: Floats  # (user,)

    # The steps are kept for the gradient, which goes through them backwards.
    delta: Floats  # (user,), for MMSE: δ, the SINR without pilot-mates
    left: Floats  # (round, user): 1 / (1 + δ), what suppression leaves of an estimate
    inverse_load: Floats  # (round, beam): 1 / L, as each round began
    load: Floats  # (beam,): L after the last round
    estimated: Floats  # (entry of ``beams``,), for zero-forcing: the power of the estimate there
    unexplained: Floats  # (beam,), for zero-forcing: E, the power that no estimate explains
    inverse_received: Floats  # (pilot, beam), for MMSE: 1 / P
    weights: Floats  # (beam,): scratch
    combiner: Floats  # (beam,): scratch
    senders: Ints  # (pilot, link): the users whom the station hears on each pilot
    n_senders: Ints  # (pilot,)


def empty_loads(model: RateModel, n_pilots: int) -> Loads:
    """Return the sums of the schedule that serves nobody."""
    stations, users, beams = model.powers.shape
    return Loads(
        pilot=np.full(users, -1, np.int64),
        total=np.zeros((stations, beams)),
        on_pilot=np.zeros((stations, n_pilots, beams)),
        squares=np.zeros((stations, n_pilots, beams)),
        coherent=np.zeros((n_pilots, users)),
        sinr=np.zeros(users),
        delta=np.zeros(users),
        left=np.zeros((ROUNDS, users)),
        inverse_load=np.zeros((ROUNDS, beams)),
        load=np.zeros(beams),
        estimated=np.zeros(len(model.beams)),
        unexplained=np.zeros(beams),
        inverse_received=np.zeros((n_pilots, beams)),
        weights=np.zeros(beams),
        combiner=np.zeros(beams),
        senders=np.zeros((n_pilots, model.heard.shape[1]), np.int64),
        n_senders=np.zeros(n_pilots, np.int64),
    )


@step
def users_of(model: RateModel, station: int) -> range:
    """Return the range of the station's own users."""
    cell_size = model.powers.shape[1] // len(model.powers)
    return range(station * cell_size, (station + 1) * cell_size)


@step
def entries_of(model: RateModel, user: int) -> range:
    """Return the range of the user's entries in ``model.beams``.

    It is unsigned, which spares numba the check for negative indices.
    """
    return range(np.uint64(model.beam_starts[user]), np.uint64(model.beam_starts[user + 1]))


@step
def received(model: RateModel, loads: Loads, station: int, user: int, beam: int | np.uint64) -> float:
    """Return P, the power on the user's pilot on one beam, with the noise.

    The running sum is clamped, since rounding could take it below the user's own power.
    """
    own = model.pilot_power[user] * model.powers[station, user, beam]
    on_pilot = loads.on_pilot[station, np.uint64(loads.pilot[user]), beam]
    return float(max(on_pilot, own) + model.pilot_noise)


@step
def both_powers(model: RateModel, user: int | np.uint64) -> float:
    """Return q p, the product of the user's pilot and data powers, which scales every coherent term."""
    return float(model.pilot_power[user] * model.data_power[user])


@vector_step
def shift(model: RateModel, loads: Loads, station: int, user: int, old: int, new: int) -> None:
    """Move a user's power between pilots, in one station's sums. Either pilot may be -1, for none."""
    powers = model.powers[station, user]
    cell_size = len(loads.pilot) // len(model.powers)
    for pilot, sign in ((old, -1.0), (new, 1.0)):
        if pilot < 0:
            continue
        q = sign * model.pilot_power[user]
        p = sign * model.data_power[user]
        for beam in range(len(powers)):
            loads.on_pilot[station, pilot, beam] += q * powers[beam]
        if old < 0 or new < 0:  # otherwise the user sends its data before and after
            for beam in range(len(powers)):
                loads.total[station, beam] += p * powers[beam]
        if len(model.coherent):
            for victim in range(np.uint64(station * cell_size), np.uint64((station + 1) * cell_size)):
                loads.coherent[pilot, victim] += sign * p * q * model.coherent[user, victim]
        elif model.is_nulled[station, user]:
            for beam in range(len(powers)):
                loads.squares[station, pilot, beam] += sign * p * q * squared(powers[beam])


@step
def recount(model: RateModel, loads: Loads, station: int) -> None:
    """Recompute a station's sums from the schedule, which clears accumulated rounding errors."""
    n_pilots, n_beams = loads.inverse_received.shape
    for beam in range(n_beams):
        loads.total[station, beam] = 0.0
    for pilot in range(n_pilots):
        for beam in range(n_beams):
            loads.on_pilot[station, pilot, beam] = 0.0
            loads.squares[station, pilot, beam] = 0.0
        for user in users_of(model, station):
            loads.coherent[pilot, user] = 0.0
    for user in range(len(loads.pilot)):
        if loads.pilot[user] >= 0:
            shift(model, loads, station, user, -1, loads.pilot[user])


@step
def list_senders(model: RateModel, loads: Loads, station: int) -> None:
    """Fill ``loads.senders`` with the scheduled users that the station models, pilot by pilot."""
    for pilot in range(len(loads.n_senders)):
        loads.n_senders[pilot] = 0
    for user in model.heard[station]:
        if user >= 0 and loads.pilot[user] >= 0:
            pilot = loads.pilot[user]
            loads.senders[pilot, loads.n_senders[pilot]] = user
            loads.n_senders[pilot] += 1
