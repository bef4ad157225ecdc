"""The exact gradient of the rate models in the logarithms of the powers.

Each function walks one model of rate_models.py backwards, from the steps that it left in `Loads`. A name
that begins with ``by_`` is the objective's derivative by that quantity.
"""

from typing import NamedTuple

import numpy as np

from covsched._arrays import Floats
from covsched._jit import vector_kernel
from covsched.problems.rate_models import (
    DISTORTION,
    FAIR_FLOOR,
    MMSE,
    MR,
    NEGLIGIBLE_SINR,
    ROUNDS,
    Loads,
    RateModel,
    both_powers,
    mr_terms,
    received,
    recount,
    station_value,
    zero_forced,
)

PILOT, DATA, BOTH = range(3)


class _Slopes(NamedTuple):
    """``powers`` is (PILOT, DATA or BOTH, user), by the logarithms. The rest are by one station's sums."""

    powers: Floats
    total: Floats
    on_pilot: Floats
    squares: Floats
    coherent: Floats


def value_and_slopes(model: RateModel, loads: Loads) -> tuple[float, Floats]:
    """The objective of ``loads.pilot``, and its slopes as (pilot or data, user)."""
    users, by_pilot = len(loads.pilot), loads.inverse.shape
    shapes = ((3, users), by_pilot[1], by_pilot, by_pilot, users)
    by, value = _Slopes(*map(np.zeros, shapes)), 0.0
    backwards = (_mr, _zero_forcing, _mmse)[model.family]
    size = users // len(model.powers)
    for station in range(len(model.powers)):
        recount(model, loads, station)
        value += station_value(model, loads, station)
        backwards(model, loads, by, station, station * size, (station + 1) * size)
        _from_sums(model, loads, by, station, station * size, (station + 1) * size)
    return value, by.powers[:BOTH] + by.powers[BOTH]


@vector_kernel
def _by_log_sinr(model: RateModel, loads: Loads, user: int) -> float:
    if loads.pilot[user] < 0 or loads.sinr[user] < NEGLIGIBLE_SINR:
        return 0.0
    sinr = loads.sinr[user]
    slope = model.priorities[user] * model.bits * sinr / (1 + sinr)
    return float(slope / (FAIR_FLOOR + model.bits * np.log1p(sinr)) if model.is_fair else slope)


@vector_kernel
def _from_sums(model: RateModel, loads: Loads, by: _Slopes, station: int, first: int, last: int) -> None:
    """Pass the slopes of a station's sums on to the users in them, and clear them."""
    for user in range(len(loads.pilot)):
        pilot = loads.pilot[user]
        if pilot < 0:
            continue
        zeta, as_pilot, as_data, as_both = model.powers[station, user], 0.0, 0.0, 0.0
        for beam in range(len(zeta)):
            as_pilot += zeta[beam] * by.on_pilot[pilot, beam]
            as_data += zeta[beam] * by.total[beam]
        if model.family == MR:
            for victim in range(first, last):
                as_both += (loads.pilot[victim] == pilot) * by.coherent[victim] * model.coherent[user, victim]
        elif model.family == MMSE and model.is_nulled[station, user]:
            for beam in range(len(zeta)):
                as_both += zeta[beam] * zeta[beam] * by.squares[pilot, beam]
        by.powers[PILOT, user] += model.pilot_power[user] * as_pilot
        by.powers[DATA, user] += model.data_power[user] * as_data
        by.powers[BOTH, user] += both_powers(model, user) * as_both
    by.total[:] = 0.0
    by.on_pilot[:] = 0.0


@vector_kernel
def _mr(model: RateModel, loads: Loads, by: _Slopes, station: int, first: int, last: int) -> None:
    for user in range(first, last):
        slope = _by_log_sinr(model, loads, user)
        if slope == 0:
            continue
        signal, interference = mr_terms(model, loads, station, user)
        by_signal, by_interference, p = slope / signal, -slope / interference, model.data_power[user]
        gain, squares = 0.0, 0.0
        for beam in model.beams[model.beam_starts[user] : model.beam_starts[user + 1]]:
            own, heard = model.powers[station, user, beam], received(model, loads, station, user, beam)
            rest = max(loads.total[station, beam] - p * own, 0.0) + model.noise + DISTORTION * p * own
            by.on_pilot[loads.pilot[user], beam] += by_signal * p * own + by_interference * rest
            by.total[beam] += by_interference * heard
            by.powers[DATA, user] += by_interference * heard * (DISTORTION - 1) * p * own
            gain, squares = gain + own, squares + own * own
        by.powers[PILOT, user] += by_signal * both_powers(model, user) * (gain * gain - squares)
        by.powers[DATA, user] += slope
        by.coherent[user] = by_interference


@vector_kernel
def _estimated(model: RateModel, loads: Loads, station: int, user: int, beam: int) -> float:
    return float(
        received(model, loads, station, user, beam) * model.data_power[user] / model.pilot_power[user]
    )


@vector_kernel
def _zero_forcing(model: RateModel, loads: Loads, by: _Slopes, station: int, first: int, last: int) -> None:
    powers, n_beams, starts = model.powers[station], model.powers.shape[2], model.beam_starts
    by_load, by_unknown, by_left = np.zeros(n_beams), np.zeros(n_beams), np.zeros(len(loads.pilot))
    by_estimate = np.zeros((last - first, n_beams))  # by the logarithm of its power
    kept, by_kept = np.empty(n_beams), np.empty(n_beams)
    for user in range(first, last):
        slope = _by_log_sinr(model, loads, user)
        if slope == 0:
            continue
        beams, senders, gain = (
            model.beams[starts[user] : starts[user + 1]],
            loads.senders[loads.pilot[user]],
            0.0,
        )
        for beam in beams:
            kept[beam] = zero_forced(
                model, loads, station, user, beam, _estimated(model, loads, station, user, beam)
            )[0]
            gain += kept[beam] * powers[user, beam]
        by_interference = -slope * loads.sinr[user] / (both_powers(model, user) * gain * gain)
        by.powers[BOTH, user] += slope
        for beam in beams:
            by_kept[beam] = 2 * slope / gain * powers[user, beam]
        for other in senders[1 : senders[0] + 1]:
            leak, by_square = 0.0, by_interference * both_powers(model, other) * (other != user)
            for beam in beams:
                leak += kept[beam] * powers[other, beam]
            by.powers[BOTH, other] += by_square * leak * leak
            for beam in beams:
                by_kept[beam] += 2 * by_square * leak * powers[other, beam]
        for beam in beams:
            power, own = (
                _estimated(model, loads, station, user, beam),
                model.data_power[user] * powers[user, beam],
            )
            _, others, noise = zero_forced(model, loads, station, user, beam, power)
            by_log_noise = by_interference * noise
            by_rest = by_log_noise / (max(loads.unknown[beam], 0.0) + model.noise + DISTORTION * own)
            by_unknown[beam] += by_rest
            by.powers[DATA, user] += by_rest * DISTORTION * own
            by.on_pilot[loads.pilot[user], beam] += by_log_noise / received(model, loads, station, user, beam)
            by_blocked = -kept[beam] * (by_kept[beam] * kept[beam] + 2 * by_log_noise)
            by_others = by_blocked + by_log_noise / others
            by.total[beam] += DISTORTION * by_blocked
            by_load[beam] += by_others
            by_left[user] -= by_others * power
            by_estimate[user - first, beam] -= by_others * power * loads.left[-1, user]
    for turn in range(ROUNDS - 1, -1, -1):
        weight, by_weight = loads.open_beams[turn], np.zeros(n_beams)
        for user in range(first, last):
            beams = model.beams[starts[user] : starts[user + 1 if loads.pilot[user] >= 0 else user]]
            for beam in beams:
                by_left[user] += by_load[beam] * _estimated(model, loads, station, user, beam)
            left = loads.left[turn, user]
            by_delta, by_left[user] = -by_left[user] * left * left, 0.0
            for beam in beams:
                power = _estimated(model, loads, station, user, beam)
                by_estimate[user - first, beam] += power * (by_load[beam] * left + by_delta * weight[beam])
                by_weight[beam] += by_delta * power
        for beam in range(n_beams):
            by_load[beam] = -by_weight[beam] * weight[beam] ** 2
            by.total[beam] += DISTORTION * by_load[beam] + by_unknown[beam] * (turn == 0)
    for user in range(first, last):
        for beam in model.beams[starts[user] : starts[user + 1 if loads.pilot[user] >= 0 else user]]:
            heard, by_power = received(model, loads, station, user, beam), by_estimate[user - first, beam]
            by_explained = -by_unknown[beam] * both_powers(model, user) * powers[user, beam] ** 2 / heard
            by.on_pilot[loads.pilot[user], beam] += (by_power - by_explained) / heard
            by.powers[PILOT, user] += by_explained - by_power
            by.powers[DATA, user] += by_explained + by_power


@vector_kernel
def _mmse(model: RateModel, loads: Loads, by: _Slopes, station: int, first: int, last: int) -> None:
    powers, inverse, (n_pilots, n_beams) = model.powers[station], loads.inverse, loads.inverse.shape
    by_delta = np.zeros((2, len(loads.pilot)))  # in each round
    by_weight, by_inverse = np.zeros((n_pilots, n_beams)), np.zeros((n_pilots, n_beams))
    for user in range(first, last):
        slope = _by_log_sinr(model, loads, user)
        if slope != 0:
            _mates(model, loads, by, station, user, slope, by_delta, by_weight[loads.pilot[user]])
    by_load = np.zeros(n_beams)
    for turn in (1, 0):
        open_beams, by_later_load = loads.open_beams[turn], by_load.copy()
        for p in range(n_pilots):
            for sender in loads.senders[p, 1 : loads.senders[p, 0] + 1]:
                if not (first <= sender < last if turn else model.is_nulled[station, sender]):
                    continue
                zeta, both, left = powers[sender], both_powers(model, sender), loads.left[turn, sender]
                by_left, delta = 0.0, 0.0
                for beam in range(n_beams):
                    explained = both * zeta[beam] * zeta[beam] * inverse[p, beam]
                    by_left += by_later_load[beam] * explained
                    delta += explained * open_beams[beam]
                by_own_delta = by_delta[turn, sender] - by_left * left * left
                by.powers[BOTH, sender] += by_left * left + by_own_delta * delta
                for beam in range(n_beams):
                    by_weight[p, beam] += by_own_delta * both * zeta[beam] * zeta[beam]
                    by_inverse[p, beam] += by_later_load[beam] * left * both * zeta[beam] * zeta[beam]
            for beam in range(n_beams):
                by_inverse[p, beam] += by_weight[p, beam] * open_beams[beam]
                by_load[beam] -= by_weight[p, beam] * inverse[p, beam] * open_beams[beam] ** 2
                by_weight[p, beam] = 0.0
    for p in range(n_pilots):
        for beam in range(n_beams):
            by.total[beam] = (1 + DISTORTION) * by_load[beam]
            by.squares[p, beam] = -by_load[beam] * inverse[p, beam]
            by_received = by_load[beam] * loads.squares[station, p, beam] - by_inverse[p, beam]
            by.on_pilot[p, beam] = by_received * inverse[p, beam] ** 2


@vector_kernel
def _mates(
    model: RateModel,
    loads: Loads,
    by: _Slopes,
    station: int,
    user: int,
    slope: float,
    by_delta: Floats,
    by_weight: Floats,
) -> None:
    """Under MMSE, from a user's SINR back to the overlaps with its pilot-mates, and to each δ."""
    powers, p, delta = model.powers[station], loads.pilot[user], loads.left[2, user]
    beams = model.beams[model.beam_starts[user] : model.beam_starts[user + 1]]
    mates, size = loads.senders[p, 1 : loads.senders[p, 0] + 1], len(loads.pilot) // len(model.powers)
    overlaps, leaks, coherent = np.zeros(len(mates)), np.zeros(len(mates)), 0.0
    for place, other in enumerate(mates):
        for beam in beams:
            overlaps[place] += (
                powers[user, beam] * powers[other, beam] * loads.inverse[p, beam] * loads.open_beams[1, beam]
            )
        leaks[place] = (
            (other != user)
            * overlaps[place] ** 2
            * both_powers(model, user)
            * both_powers(model, other)
            / delta
        )
        coherent += 0.0 if model.is_nulled[station, other] else leaks[place] / delta
    by_log_clean = slope * (1 - loads.sinr[user] * coherent)
    by_delta[1, user] += by_log_clean / delta
    for place, other in enumerate(mates):
        if not leaks[place]:
            continue
        if model.is_nulled[station, other]:
            lost = leaks[place] * loads.left[1, other]
            by_log_leak = -by_log_clean * lost / max(1 - lost, 1e-16)
            by_delta[int(other // size == station), other] -= by_log_leak * loads.left[1, other]
        else:
            by_log_leak = -slope * loads.sinr[user] * leaks[place] / delta
            by_delta[1, user] -= by_log_leak / delta
        by_delta[1, user] -= by_log_leak / delta
        by.powers[BOTH, user] += by_log_leak
        by.powers[BOTH, other] += by_log_leak
        for beam in beams:
            by_weight[beam] += 2 * by_log_leak / overlaps[place] * powers[user, beam] * powers[other, beam]
