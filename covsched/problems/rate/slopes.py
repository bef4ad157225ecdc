"""The exact gradient of the rate models with respect to the logarithms of the transmit powers.

This is reverse-mode differentiation (backpropagation), written by hand for the steps of models.py, whose
symbols it uses. Each ``_backprop_`` function handles the step that its docstring names, and reads the
intermediate values that this step left in `Loads`. A name ``by_x`` or ``by.x`` is the adjoint of x: the
derivative of the objective with respect to x. So ``by_log_x`` is x times ``by_x``.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.kernels.jit import squared, step, step_by_class, vector_kernel
from covsched.problems.rate.loads import (
    ROUNDS,
    AchievableMaximumRatio,
    Loads,
    Mmse,
    RateModel,
    ZeroForcing,
    both_powers,
    entries_of,
    received,
    users_of,
)
from covsched.problems.rate.models import (
    DISTORTION,
    NEGLIGIBLE_SINR,
    achievable_mr_terms,
    overlap,
    set_mmse_combiner,
    value_afresh,
    zero_forced_beam,
)


class _Adjoints(NamedTuple):
    """The adjoints of the log powers, and of one station's sums and steps under their names in `Loads`."""

    log_q: Floats  # (user,)
    log_p: Floats  # (user,)
    log_both: Floats  # (user,): by log(q p), which counts for each of the two
    total: Floats  # (beam,)
    on_pilot: Floats  # (pilot, beam)
    squares: Floats  # (pilot, beam)
    coherent: Floats  # (user,)
    load: Floats  # (beam,)
    earlier_load: Floats  # (beam,): by the load of the round before
    left: Floats  # (user,)
    delta: Floats  # (round, user)
    log_estimated: Floats  # (entry,)
    unexplained: Floats  # (beam,)
    combiner: Floats  # (beam,)
    weights: Floats  # (pilot, beam): by 1 / (P L)
    inverse_received: Floats  # (pilot, beam)


def value_and_gradient(model: RateModel, loads: Loads) -> tuple[float, Floats]:
    """Return the objective LOGARITHM of ``loads.pilot``, and its gradient as (pilot or data, user)."""
    by_powers = np.zeros((3, len(loads.pilot)))  # by log q, log p and log(q p), summed over the stations
    value = 0.0
    for station in range(len(model.powers)):
        value += value_afresh(model, loads, station)
        _add_station(model, loads, _zero_adjoints(loads, by_powers), station)
    return value, by_powers[:2] + by_powers[2]


def _zero_adjoints(loads: Loads, by_powers: Floats) -> _Adjoints:
    """Return zero adjoints for a new station. Those of the powers accumulate in ``by_powers``."""
    n_users = len(loads.pilot)
    n_beams = len(loads.load)
    pilots_by_beams = loads.inverse_received.shape
    return _Adjoints(
        log_q=by_powers[0],
        log_p=by_powers[1],
        log_both=by_powers[2],
        total=np.zeros(n_beams),
        on_pilot=np.zeros(pilots_by_beams),
        squares=np.zeros(pilots_by_beams),
        coherent=np.zeros(n_users),
        load=np.zeros(n_beams),
        earlier_load=np.zeros(n_beams),
        left=np.zeros(n_users),
        delta=np.zeros((2, n_users)),
        log_estimated=np.zeros(len(loads.estimated)),
        unexplained=np.zeros(n_beams),
        combiner=np.zeros(n_beams),
        weights=np.zeros(pilots_by_beams),
        inverse_received=np.zeros(pilots_by_beams),
    )


@step
def _by_log_sinr(model: RateModel, loads: Loads, user: int) -> float:
    """Return the derivative of the user's `utility` with respect to log(SINR).

    The utility is its priority times log(SE) - (low_se / SE)², with SE = bits · log(1 + SINR).
    """
    sinr = loads.sinr[user]
    if loads.pilot[user] < 0 or sinr < NEGLIGIBLE_SINR:
        return 0.0
    nats = np.log1p(sinr)
    by_log_se = model.priorities[user] * (1 + 2 * squared(model.low_se / (model.bits * nats)))
    return float(by_log_se * sinr / ((1 + sinr) * nats))


# Maximum ratio


@step
def _backprop_mr(model: RateModel, loads: Loads, by: _Adjoints, station: int) -> None:
    """Backpropagate through (R2): SINR = q p (Σ z)² / (Σ P (T + 1/ρ) + the contamination)."""
    for user in users_of(model, station):
        by_log_sinr = _by_log_sinr(model, loads, user)
        if by_log_sinr == 0:
            continue
        _, interference = achievable_mr_terms(model, loads, station, user)
        by_interference = -by_log_sinr / interference
        by.log_both[user] += by_log_sinr
        by.coherent[user] = by_interference
        for entry in entries_of(model, user):
            beam = model.beams[entry]
            by.on_pilot[loads.pilot[user], beam] += by_interference * (
                loads.total[station, beam] + model.noise
            )
            by.total[beam] += by_interference * received(model, loads, station, user, beam)


# Zero-forcing


@step
def _backprop_zero_forcing(model: RateModel, loads: Loads, by: _Adjoints, station: int) -> None:
    """Backpropagate through `_zero_forcing_sinrs`."""
    for user in users_of(model, station):
        by_log_sinr = _by_log_sinr(model, loads, user)
        if by_log_sinr != 0:
            by_interference = _backprop_zero_forcing_sinr(model, loads, by, station, user, by_log_sinr)
            _backprop_zero_forced_beams(model, loads, by, station, user, by_interference)
    for iteration in range(ROUNDS - 1, -1, -1):
        _backprop_suppress_own_cell(model, loads, by, station, iteration)
    _backprop_estimate_powers(model, loads, by, station)


@step
def _backprop_zero_forcing_sinr(
    model: RateModel,
    loads: Loads,
    by: _Adjoints,
    station: int,
    user: int,
    by_log_sinr: float,
) -> float:
    """Backpropagate through SINR = q p gain² / (noise + Σ q p leak²), into ``by.combiner``.

    Return the adjoint of the denominator.
    """
    powers = model.powers[station]
    for entry in entries_of(model, user):
        loads.combiner[model.beams[entry]] = zero_forced_beam(model, loads, station, user, entry)[0]
    gain = overlap(model, loads, station, user, user)
    interference = both_powers(model, user) * gain * gain / loads.sinr[user]
    by_interference = -by_log_sinr / interference
    by_gain = 2 * by_log_sinr / gain
    by.log_both[user] += by_log_sinr
    for entry in entries_of(model, user):
        by.combiner[model.beams[entry]] = by_gain * powers[user, model.beams[entry]]

    pilot = loads.pilot[user]
    for place in range(loads.n_senders[pilot]):
        mate = loads.senders[pilot, place]
        if mate == user:
            continue
        leak = overlap(model, loads, station, user, mate)
        by_squared_leak = by_interference * both_powers(model, mate)
        by.log_both[mate] += by_squared_leak * leak * leak
        for entry in entries_of(model, user):
            by.combiner[model.beams[entry]] += 2 * by_squared_leak * leak * powers[mate, model.beams[entry]]
    return float(by_interference)


@step
def _backprop_zero_forced_beams(
    model: RateModel,
    loads: Loads,
    by: _Adjoints,
    station: int,
    user: int,
    by_interference: float,
) -> None:
    """Backpropagate through `zero_forced_beam`.

    Its noise is ρ weight² P (E + 1/ρ) L, with weight = 1 / (L + distortion).
    """
    for entry in entries_of(model, user):
        beam = model.beams[entry]
        weight, others_load, noise = zero_forced_beam(model, loads, station, user, entry)
        by_log_noise = by_interference * noise

        # The factor P.
        by.on_pilot[loads.pilot[user], beam] += by_log_noise / received(model, loads, station, user, beam)

        # The factor E + 1/ρ, with the user's own distortion.
        own_distortion = DISTORTION * model.data_power[user] * model.powers[station, user, beam]
        by_unexplained = by_log_noise / (max(loads.unexplained[beam], 0.0) + model.noise + own_distortion)
        by.unexplained[beam] += by_unexplained
        by.log_p[user] += by_unexplained * own_distortion

        # The weight, which the gain and the leaks use too, and the factor L.
        by_log_weight = by.combiner[beam] * weight + 2 * by_log_noise
        by_inverse_weight = -by_log_weight * weight
        by.total[beam] += DISTORTION * by_inverse_weight
        by_others_load = by_inverse_weight + by_log_noise / others_load

        # L is the total load, less what is left of the user's own estimate.
        by.load[beam] += by_others_load
        by.left[user] -= by_others_load * loads.estimated[entry]
        by.log_estimated[entry] -= by_others_load * loads.estimated[entry] * loads.left[ROUNDS - 1, user]


@step
def _backprop_suppress_own_cell(
    model: RateModel, loads: Loads, by: _Adjoints, station: int, iteration: int
) -> None:
    """Backpropagate through one iteration of equation (R3).

    It sets load = noise + Σ estimated / (1 + δ), with δ = Σ estimated / the earlier load.
    """
    inverse_load = loads.inverse_load[iteration]
    for user in users_of(model, station):
        if loads.pilot[user] < 0:
            continue
        left = loads.left[iteration, user]
        by_left = by.left[user]  # only the last round's is used elsewhere too
        by.left[user] = 0.0
        for entry in entries_of(model, user):
            by_left += by.load[model.beams[entry]] * loads.estimated[entry]
        by_delta = -by_left * left * left
        for entry in entries_of(model, user):
            beam = model.beams[entry]
            estimated = loads.estimated[entry]
            by.log_estimated[entry] += estimated * (by.load[beam] * left + by_delta * inverse_load[beam])
            by.earlier_load[beam] -= by_delta * estimated * squared(inverse_load[beam])
    for beam in range(len(by.load)):
        by.total[beam] += DISTORTION * by.earlier_load[beam]
        by.load[beam] = by.earlier_load[beam]
        by.earlier_load[beam] = 0.0


@step
def _backprop_estimate_powers(model: RateModel, loads: Loads, by: _Adjoints, station: int) -> None:
    """Backpropagate through estimated = P p / q, and E = T - Σ q p z² / P."""
    for beam in range(len(by.total)):
        by.total[beam] += by.unexplained[beam]
    for user in users_of(model, station):
        if loads.pilot[user] < 0:
            continue
        for entry in entries_of(model, user):
            beam = model.beams[entry]
            on_pilot = received(model, loads, station, user, beam)
            explained = both_powers(model, user) * squared(model.powers[station, user, beam]) / on_pilot
            by_log_explained = -by.unexplained[beam] * explained
            by.on_pilot[loads.pilot[user], beam] += (by.log_estimated[entry] - by_log_explained) / on_pilot
            by.log_both[user] += by_log_explained
            by.log_q[user] -= by.log_estimated[entry]
            by.log_p[user] += by.log_estimated[entry]


# MMSE


@step
def _backprop_mmse(model: RateModel, loads: Loads, by: _Adjoints, station: int) -> None:
    """Backpropagate through `_mmse_sinrs`."""
    for user in users_of(model, station):
        by_log_sinr = _by_log_sinr(model, loads, user)
        if by_log_sinr != 0:
            _backprop_mmse_sinr(model, loads, by, station, user, by_log_sinr)
    for iteration in (1, 0):
        _backprop_mmse_round(model, loads, by, station, iteration)
    _backprop_load_unexplained(loads, by, station)


@step
def _backprop_mmse_sinr(
    model: RateModel,
    loads: Loads,
    by: _Adjoints,
    station: int,
    user: int,
    by_log_sinr: float,
) -> None:
    """Backpropagate through equation (R6).

    In the code's names, 1 / SINR = 1 / (δ Π (1 - leak · left)) + Σ leak / δ. A mate with the powers q' and
    p' has the leak q p q' p' o² / δ.
    """
    pilot = loads.pilot[user]
    delta = loads.delta[user]
    sinr = loads.sinr[user]
    mates = loads.senders[pilot, : loads.n_senders[pilot]]
    own_factor = both_powers(model, user) / delta
    set_mmse_combiner(model, loads, station, user)

    coherent = 0.0
    for mate in mates:
        if not model.is_nulled[station, mate]:
            leak = squared(overlap(model, loads, station, user, mate)) * own_factor * both_powers(model, mate)
            coherent += leak / delta
    by_log_after_nulling = by_log_sinr * (1 - sinr * coherent)
    by.delta[1, user] += by_log_after_nulling / delta

    for mate in mates:
        mate_overlap = overlap(model, loads, station, user, mate)
        leak = squared(mate_overlap) * own_factor * both_powers(model, mate)
        if mate == user or leak == 0:
            continue
        if model.is_nulled[station, mate]:
            lost = leak * loads.left[1, mate]
            by_log_leak = -by_log_after_nulling * lost / max(1 - lost, 1e-16)
            last_iteration = (
                1 if mate in users_of(model, station) else 0
            )  # the round that gave the mate's left
            by.delta[last_iteration, mate] -= by_log_leak * loads.left[1, mate]
        else:
            by_log_leak = -by_log_sinr * sinr * leak / delta
            by.delta[1, user] -= by_log_leak / delta

        # The factors of the leak: 1 / δ, both users' powers, and o² with o = Σ z z' / (P L).
        by.delta[1, user] -= by_log_leak / delta
        by.log_both[user] += by_log_leak
        by.log_both[mate] += by_log_leak
        by_overlap = 2 * by_log_leak / mate_overlap
        for entry in entries_of(model, user):
            beam = model.beams[entry]
            product = model.powers[station, user, beam] * model.powers[station, mate, beam]
            by.weights[pilot, beam] += by_overlap * product


@step
def _backprop_mmse_round(model: RateModel, loads: Loads, by: _Adjoints, station: int, iteration: int) -> None:
    """Backpropagate through one iteration's δ = q p Σ z² / (P L), and its terms in the next load."""
    n_pilots, n_beams = loads.inverse_received.shape
    inverse_load = loads.inverse_load[iteration]
    for pilot in range(n_pilots):
        inverse_received = loads.inverse_received[pilot]
        for sender in loads.senders[pilot, : loads.n_senders[pilot]]:
            has_delta = (
                sender in users_of(model, station) if iteration == 1 else model.is_nulled[station, sender]
            )
            if not has_delta:
                continue
            powers = model.powers[station, sender]
            both = both_powers(model, sender)
            left = loads.left[iteration, sender]
            by_left = 0.0
            delta = 0.0
            for beam in range(n_beams):
                explained = both * powers[beam] * powers[beam] * inverse_received[beam]
                by_left += by.load[beam] * explained
                delta += explained * inverse_load[beam]
            by_delta = by.delta[iteration, sender] - by_left * left * left
            by.log_both[sender] += by_left * left + by_delta * delta
            for beam in range(n_beams):
                square = both * powers[beam] * powers[beam]
                by.weights[pilot, beam] += by_delta * square
                by.inverse_received[pilot, beam] += by.load[beam] * left * square

        # A weight is the product of 1 / P and 1 / L.
        for beam in range(n_beams):
            by_weight = by.weights[pilot, beam]
            by.weights[pilot, beam] = 0.0
            by.inverse_received[pilot, beam] += by_weight * inverse_load[beam]
            by.earlier_load[beam] -= by_weight * inverse_received[beam] * squared(inverse_load[beam])

    for beam in range(n_beams):  # the later load contains the earlier one
        by.load[beam] += by.earlier_load[beam]
        by.earlier_load[beam] = 0.0


@step
def _backprop_load_unexplained(loads: Loads, by: _Adjoints, station: int) -> None:
    """Backpropagate through L = 1/ρ + T + distortion - Σ squares / P, and the inverse of each P."""
    n_pilots, n_beams = loads.inverse_received.shape
    for beam in range(n_beams):
        by.total[beam] = (1 + DISTORTION) * by.load[beam]
    for pilot in range(n_pilots):
        for beam in range(n_beams):
            inverse = loads.inverse_received[pilot, beam]
            by_inverse = (
                by.inverse_received[pilot, beam] - by.load[beam] * loads.squares[station, pilot, beam]
            )
            by.squares[pilot, beam] = -by.load[beam] * inverse
            by.on_pilot[pilot, beam] = -by_inverse * squared(inverse)


# From a station's sums to the powers

_backprop_sinrs = step_by_class(
    {AchievableMaximumRatio: _backprop_mr, ZeroForcing: _backprop_zero_forcing, Mmse: _backprop_mmse}
)


@vector_kernel
def _add_station(model: RateModel, loads: Loads, by: _Adjoints, station: int) -> None:
    """Add one station's part of the gradient, by backpropagating through its SINRs and then `shift`."""
    _backprop_sinrs(model, loads, by, station)
    for user in range(len(loads.pilot)):
        pilot = loads.pilot[user]
        if pilot < 0:
            continue
        powers = model.powers[station, user]
        by_q = 0.0
        by_p = 0.0
        for beam in range(len(powers)):
            by_q += powers[beam] * by.on_pilot[pilot, beam]
            by_p += powers[beam] * by.total[beam]
        by_both = 0.0
        if len(model.coherent):
            for victim in users_of(model, station):
                if loads.pilot[victim] == pilot:
                    by_both += by.coherent[victim] * model.coherent[user, victim]
        elif model.is_nulled[station, user]:
            for beam in range(len(powers)):
                by_both += powers[beam] * powers[beam] * by.squares[pilot, beam]
        by.log_q[user] += model.pilot_power[user] * by_q
        by.log_p[user] += model.data_power[user] * by_p
        by.log_both[user] += both_powers(model, user) * by_both
