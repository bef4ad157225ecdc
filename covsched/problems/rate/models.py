"""Approximations of each user's uplink SINR from beam powers alone, for each family of receiver.

All quantities are at user k's own station. On beam s, z_js is user j's power, T_s is the power of all
scheduled users, and P_ks is the power on k's pilot, with the pilot noise. ρ is the SNR. Sums over s run
over the beams on which k is estimated, except in (R5), and sums over j over the other users on its pilot.
At full power, and numbered as in docs/reference/rate.md::

    Maximum ratio, with a_j = Σ z_js:
    (R1)  SINR = (a_k² + Σ z_ks (P_ks - z_ks)) / (Σ P_ks (T_s - z_ks + 1/ρ) + Σ_j (a_j² - Σ z_js²))
    (R2)  SINR = a_k² / (Σ P_ks (T_s + 1/ρ) + Σ_j a_j²)

    Regularised zero-forcing, with i over the cell's users, and E_s the power that no estimate explains:
    (R3)  δ_i = Σ P_is / L_s,    L_s = 1/ρ + Σ_i P_is / (1 + δ_i)
    (R4)  SINR = (Σ z_ks / L_s)² / (Σ ρ P_ks (E_s + 1/ρ) / L_s + Σ_j (Σ z_js / L_s)²)

    MMSE, with i over the users that the receiver estimates, and h_is = z_is² / P_is:
    (R5)  δ_i = Σ h_is / L_s,    L_s = 1/ρ + T_s - Σ_i h_is δ_i / (1 + δ_i)
    (R6)  1 / SINR = 1 / γ + Σ_{j not estimated} o_j² / δ_k²,    o_j = Σ z_ks z_js / (P_ks L_s),
          γ = δ_k Π_{j estimated} (1 - o_j² / (δ_k (1 + δ_j)))

(R2) is the use-and-then-forget bound. (R3) and (R5) are the fixed points of deterministic equivalents,
which are iterated three times and twice. The load L_s is the noise plus the interference that is left on a
beam. In (R4) it leaves out k's own term. In the code, q and p are a user's shares of the full pilot and
data power.
"""

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.kernels.jit import kernel, squared, step, step_by_class, vector_step
from covsched.problems.rate.loads import (
    FAIR,
    ROUNDS,
    SUM,
    AchievableMaximumRatio,
    Loads,
    MaximumRatio,
    Mmse,
    RateModel,
    ZeroForcing,
    both_powers,
    entries_of,
    list_senders,
    received,
    recount,
    users_of,
)

#: Noise in proportion to a beam's power. It is too weak to matter, but limits what a subtraction can cancel.
DISTORTION = 1e-7
#: The fair objective is log(1 + SE / this), which is finite for a user who gets nothing.
FAIR_FLOOR = 0.01
#: The square of its inverse is still a double.
NEGLIGIBLE_SINR = 1e-140


# Maximum ratio


@step
def mr_sinr(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """Return the user's SINR by equation (R1): the mean signal over the mean interference."""
    q = model.pilot_power[user]
    p = model.data_power[user]
    gain = 0.0  # Σ z
    spread = 0.0  # Σ z (P - q z)
    interference = max(loads.coherent[np.uint64(loads.pilot[user]), user], 0.0)
    for entry in entries_of(model, user):
        beam = np.uint64(model.beams[entry])
        own = model.powers[station, user, beam]
        on_pilot = received(model, loads, station, user, beam)
        others = max(loads.total[station, beam] - p * own, 0.0)
        gain += own
        spread += own * (on_pilot - q * own)
        interference += on_pilot * (others + model.noise + DISTORTION * p * own)
    return float(p * (q * gain * gain + spread) / interference)


@step
def _mr_sinrs(model: RateModel, loads: Loads, station: int) -> None:
    """Set the SINRs of a station's scheduled users, by equation (R1)."""
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            loads.sinr[user] = mr_sinr(model, loads, station, user)


@step
def achievable_mr_terms(model: RateModel, loads: Loads, station: int, user: int) -> tuple[float, float]:
    """Return the numerator and the denominator of equation (R2).

    Only the mean gain is signal, so a user whose pilot is silent gets nothing.
    """
    gain = 0.0  # Σ z
    interference = max(loads.coherent[np.uint64(loads.pilot[user]), user], 0.0)
    for entry in entries_of(model, user):
        beam = np.uint64(model.beams[entry])
        on_pilot = received(model, loads, station, user, beam)
        gain += model.powers[station, user, beam]
        interference += on_pilot * (loads.total[station, beam] + model.noise)
    return both_powers(model, user) * gain * gain, interference


@step
def _achievable_mr_sinrs(model: RateModel, loads: Loads, station: int) -> None:
    """Set the SINRs of a station's scheduled users, by equation (R2)."""
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            signal, interference = achievable_mr_terms(model, loads, station, user)
            loads.sinr[user] = signal / interference


# Zero-forcing


@vector_step
def _zero_forcing_sinrs(model: RateModel, loads: Loads, station: int) -> None:
    """Set the SINRs of a station's scheduled users under RZF, which suppresses only the own cell."""
    list_senders(model, loads, station)
    _estimate_powers(model, loads, station)
    for iteration in range(ROUNDS):
        _suppress_own_cell(model, loads, station, iteration)
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            loads.sinr[user] = _zero_forcing_sinr(model, loads, station, user)


@step
def _estimate_powers(model: RateModel, loads: Loads, station: int) -> None:
    """Compute each estimate's power P p / q on each of its beams, and the unexplained power E."""
    for each in range(len(loads.load)):
        loads.unexplained[each] = max(loads.total[station, each], 0.0)
        loads.load[each] = model.noise
    for user in users_of(model, station):
        if loads.pilot[user] < 0:
            continue
        scale = model.data_power[user] / model.pilot_power[user]
        for entry in entries_of(model, user):
            beam = np.uint64(model.beams[entry])
            on_pilot = received(model, loads, station, user, beam)
            explained = both_powers(model, user) * squared(model.powers[station, user, beam]) / on_pilot
            loads.estimated[entry] = scale * on_pilot
            loads.unexplained[beam] -= explained


@step
def _suppress_own_cell(model: RateModel, loads: Loads, station: int, iteration: int) -> None:
    """Run one iteration of equation (R3): update each δ from the loads, and then the loads from the δ."""
    inverse_load = loads.inverse_load[iteration]
    for beam in range(len(loads.load)):
        inverse_load[beam] = 1 / (loads.load[beam] + DISTORTION * max(loads.total[station, beam], 0.0))
        loads.load[beam] = model.noise
    for user in users_of(model, station):
        if loads.pilot[user] < 0:
            continue
        one_plus_delta = 1.0
        for entry in entries_of(model, user):
            one_plus_delta += loads.estimated[entry] * inverse_load[np.uint64(model.beams[entry])]
        left = 1 / one_plus_delta
        loads.left[iteration, user] = left
        for entry in entries_of(model, user):
            loads.load[np.uint64(model.beams[entry])] += loads.estimated[entry] * left


@step
def zero_forced_beam(
    model: RateModel, loads: Loads, station: int, user: int, entry: int
) -> tuple[float, float, float]:
    """Return the combiner's weight 1 / L, the load L and the noise term of (R4), on one beam of a user."""
    beam = np.uint64(model.beams[entry])
    q = model.pilot_power[user]
    p = model.data_power[user]
    others_load = max(loads.load[beam] - loads.estimated[entry] * loads.left[ROUNDS - 1, user], model.noise)
    weight = 1 / (others_load + DISTORTION * max(loads.total[station, beam], 0.0))
    own_distortion = DISTORTION * p * model.powers[station, user, beam]
    unexplained = max(loads.unexplained[beam], 0.0) + model.noise + own_distortion
    # Nulling the others uses up dimensions, which amplifies all else by their load over the noise.
    noise = weight * weight * loads.estimated[entry] * q / p * unexplained * others_load / model.noise
    return weight, others_load, noise


@step
def _zero_forcing_sinr(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """Return the user's SINR by equation (R4)."""
    gain = 0.0  # Σ z / L
    interference = 0.0
    for entry in entries_of(model, user):
        beam = np.uint64(model.beams[entry])
        weight, _, noise = zero_forced_beam(model, loads, station, user, entry)
        loads.combiner[beam] = weight
        gain += weight * model.powers[station, user, beam]
        interference += noise
    pilot = loads.pilot[user]
    for place in range(loads.n_senders[pilot]):
        mate = loads.senders[pilot, place]
        if mate != user:
            leak = overlap(model, loads, station, user, mate)
            interference += both_powers(model, mate) * leak * leak
    return both_powers(model, user) * gain * gain / interference if interference > 0 else 0.0


@step
def overlap(model: RateModel, loads: Loads, station: int, user: int, mate: int) -> float:
    """Return the sum of the mate's powers on the user's beams, weighted by ``loads.combiner``."""
    mate_powers = model.powers[station, mate]
    total = 0.0
    for entry in entries_of(model, user):
        beam = np.uint64(model.beams[entry])
        total += loads.combiner[beam] * mate_powers[beam]
    return total


# MMSE


@vector_step
def _mmse_sinrs(model: RateModel, loads: Loads, station: int) -> None:
    """Set the SINRs of a station's scheduled users under MMSE combining, with diagonal covariances."""
    list_senders(model, loads, station)
    _load_unexplained(model, loads, station)
    _load_suppressed(model, loads, station)
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            _find_delta(model, loads, station, user)
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            loads.sinr[user] = _mmse_sinr(model, loads, station, user)


@step
def _load_unexplained(model: RateModel, loads: Loads, station: int) -> None:
    """Compute the first load of equation (R5): the noise plus the power that no estimate explains."""
    n_pilots, n_beams = loads.inverse_received.shape
    explained = loads.weights
    for beam in range(n_beams):
        explained[beam] = 0.0
    for pilot in range(n_pilots):
        for beam in range(n_beams):
            inverse = 1 / (max(loads.on_pilot[station, pilot, beam], 0.0) + model.pilot_noise)
            loads.inverse_received[pilot, beam] = inverse
            explained[beam] += max(loads.squares[station, pilot, beam], 0.0) * inverse
    for beam in range(n_beams):
        total = max(loads.total[station, beam], 0.0)
        loads.load[beam] = model.noise + DISTORTION * total + max(total - explained[beam], 0.0)
        loads.inverse_load[0, beam] = 1 / loads.load[beam]


@step
def _load_suppressed(model: RateModel, loads: Loads, station: int) -> None:
    """Compute the second load of equation (R5), by adding what suppression leaves of each estimate."""
    n_pilots, n_beams = loads.inverse_received.shape
    weights = loads.weights  # 1 / (P L)
    remains = loads.combiner  # Σ q p z² / (1 + δ) over the pilot's senders
    for pilot in range(n_pilots):
        for beam in range(n_beams):
            weights[beam] = loads.inverse_received[pilot, beam] * loads.inverse_load[0, beam]
            remains[beam] = 0.0
        for place in range(loads.n_senders[pilot]):
            sender = np.uint64(loads.senders[pilot, place])
            if not model.is_nulled[station, sender]:
                continue
            powers = model.powers[station, sender]
            delta_at_full_power = 0.0
            for beam in range(n_beams):
                delta_at_full_power += powers[beam] * powers[beam] * weights[beam]
            left = 1 / (1 + both_powers(model, sender) * delta_at_full_power)
            loads.left[0, sender] = left
            loads.left[1, sender] = left  # only the station's own users get a second round
            share = left * both_powers(model, sender)
            for beam in range(n_beams):
                remains[beam] += share * powers[beam] * powers[beam]
        for beam in range(n_beams):
            loads.load[beam] += remains[beam] * loads.inverse_received[pilot, beam]
    for beam in range(n_beams):
        loads.inverse_load[1, beam] = 1 / loads.load[beam]


@step
def _find_delta(model: RateModel, loads: Loads, station: int, user: int) -> None:
    """Compute the user's δ = q p Σ z² / (P L) over all beams, at the second load."""
    powers = model.powers[station, user]
    inverse_received = loads.inverse_received[loads.pilot[user]]
    total = 0.0
    for beam in range(len(powers)):
        total += powers[beam] * powers[beam] * inverse_received[beam] * loads.inverse_load[1, beam]
    loads.delta[user] = both_powers(model, user) * total
    loads.left[1, user] = 1 / (1 + loads.delta[user])


@step
def set_mmse_combiner(model: RateModel, loads: Loads, station: int, user: int) -> None:
    """Set ``loads.combiner`` to z / (P L) on the user's beams, so that `overlap` gives the o of (R6)."""
    inverse_received = loads.inverse_received[loads.pilot[user]]
    for entry in entries_of(model, user):
        beam = np.uint64(model.beams[entry])
        own = model.powers[station, user, beam]
        loads.combiner[beam] = own * inverse_received[beam] * loads.inverse_load[1, beam]


@step
def _mmse_sinr(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """Return the user's SINR by equation (R6), which reduces δ for each other user on its pilot."""
    delta = loads.delta[user]
    if delta < NEGLIGIBLE_SINR:
        return float(delta)
    set_mmse_combiner(model, loads, station, user)
    pilot = loads.pilot[user]
    inverse_delta = 1 / delta
    own_factor = both_powers(model, user) * inverse_delta
    after_nulling = delta
    coherent = 0.0  # Σ (o / δ)² over the mates of whom the receiver has no estimate
    for place in range(loads.n_senders[pilot]):
        mate = loads.senders[pilot, place]
        if mate == user:
            continue
        leak = squared(overlap(model, loads, station, user, mate)) * own_factor * both_powers(model, mate)
        if model.is_nulled[station, mate]:
            after_nulling *= max(1 - leak * loads.left[1, mate], 0.0)
        else:
            coherent += leak * inverse_delta
    return float(after_nulling / (1 + after_nulling * coherent))


# From SINRs to the objective

_set_sinrs = step_by_class(
    {
        MaximumRatio: _mr_sinrs,
        AchievableMaximumRatio: _achievable_mr_sinrs,
        ZeroForcing: _zero_forcing_sinrs,
        Mmse: _mmse_sinrs,
    }
)


@step
def utility(model: RateModel, user: int, sinr: float) -> float:
    """Return the user's term in the objective, including its priority."""
    if model.objective == SUM:
        term = model.bits * np.log1p(max(sinr, 0.0))
    elif model.objective == FAIR:
        term = np.log1p(model.bits * np.log1p(max(sinr, 0.0)) / FAIR_FLOOR)
    else:
        se = model.bits * np.log1p(max(sinr, NEGLIGIBLE_SINR))
        term = np.log(se) - squared(model.low_se / se)
    return float(model.priorities[user] * term)


@step
def checked(value: float) -> float:
    """Return the value, or raise `FloatingPointError` if it is NaN or +inf.

    A NaN loses every comparison, so a search would pass over it and still claim a proof.
    """
    if not value < np.inf:
        raise FloatingPointError("the rate model gave no finite value; please report this")
    return value


@step
def station_value(model: RateModel, loads: Loads, station: int) -> float:
    """Return the objective over one station's own users, and leave their SINRs in ``loads.sinr``."""
    _set_sinrs(model, loads, station)
    value = 0.0
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            value += utility(model, user, loads.sinr[user])
    return checked(value)


@kernel
def value_afresh(model: RateModel, loads: Loads, station: int) -> float:
    """Recompute a station's sums, and return its `station_value`."""
    recount(model, loads, station)
    return station_value(model, loads, station)


def station_values(model: RateModel, loads: Loads) -> Floats:
    """Return every station's value, from fresh sums."""
    return np.array([value_afresh(model, loads, station) for station in range(len(model.powers))])
