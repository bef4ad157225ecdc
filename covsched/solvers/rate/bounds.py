"""What a user can still get, whoever else joins. docs/reference/rate.md has the argument."""

import numpy as np

from covsched._arrays import Bools, Floats
from covsched._jit import kernel
from covsched.problems import RateProblem
from covsched.problems.rate_models import (
    DISTORTION,
    MR,
    Loads,
    RateModel,
    checked,
    empty_loads,
    mr_terms,
    shift,
    utility,
)
from covsched.solvers.rounding import sum_of_bounds

#: Far more than the relative error of a modelled SINR, which the distortion keeps near 1e-9 a user.
MARGIN = 1e-5


def cell_bounds(problem: RateProblem) -> list[float]:
    """For each cell, its best users, each alone in the network."""
    arrays = problem.arrays
    alone = _alone(arrays.model, empty_loads(arrays.model, 1), arrays.is_eligible)
    best_first = -np.sort(-alone, axis=1)
    return [
        float(row[:count].sum()) * (1 + MARGIN) for row, count in zip(best_first, arrays.served, strict=True)
    ]


def rate_bound(problem: RateProblem) -> float:
    return sum_of_bounds(cell_bounds(problem))


@kernel
def _alone(model: RateModel, loads: Loads, is_eligible: Bools) -> Floats:
    values, size = np.zeros(is_eligible.shape), is_eligible.shape[1]
    for cell in range(len(values)):
        for place in range(size):
            if is_eligible[cell, place]:
                user = cell * size + place
                loads.pilot[user] = 0
                shift(model, loads, cell, user, -1, 0)
                values[cell, place] = station_ceiling(model, loads, cell)
                loads.pilot[user] = -1
                shift(model, loads, cell, user, 0, -1)  # which leaves exact zeros
    return values


@kernel
def station_ceiling(model: RateModel, loads: Loads, station: int) -> float:
    """The most that a station's scheduled users are worth, once any more users have joined anywhere."""
    size, value = len(loads.pilot) // len(model.powers), 0.0
    for user in range(station * size, (station + 1) * size):
        if loads.pilot[user] < 0:
            continue
        if model.family == MR:
            signal, interference = mr_terms(model, loads, station, user)
            sinr = max(signal / interference, _mr_plateau(model, station, user))
        else:
            sinr = _matched_filter(model, loads, station, user)
        value += utility(model, user, sinr)
    return checked(value)


@kernel
def _mr_plateau(model: RateModel, station: int, user: int) -> float:
    """A newcomer on the pilot adds to the signal too, but in no higher a ratio to its interference."""
    plateau = 0.0
    for beam in model.beams[model.beam_starts[user] : model.beam_starts[user + 1]]:
        own = model.powers[station, user, beam]
        plateau = max(plateau, own / (own + model.noise + model.pilot_noise))
    return plateau


@kernel
def _matched_filter(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """The user's estimate against the noise and what cannot be estimated, with all else nulled for free."""
    sinr = 0.0
    for beam in range(model.powers.shape[2]):
        own = model.powers[station, user, beam]
        received = loads.on_pilot[station, loads.pilot[user], beam] + model.pilot_noise
        sinr += own * own / received / (model.noise + DISTORTION * own + own * (1 - own / received))
    return sinr
