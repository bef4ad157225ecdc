"""What a user can still get, whoever else joins. docs/reference/rate.md has the argument."""

import numpy as np

from covsched.kernels.arrays import Bools, Floats
from covsched.kernels.jit import kernel, step, step_by_class
from covsched.problems import RateProblem
from covsched.problems.rate.loads import (
    Loads,
    MaximumRatio,
    Mmse,
    RateModel,
    ZeroForcing,
    empty_loads,
    entries_of,
    shift,
    users_of,
)
from covsched.problems.rate.models import DISTORTION, checked, mr_sinr, utility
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
    values = np.zeros(is_eligible.shape)
    for cell in range(len(values)):
        for place, user in enumerate(users_of(model, cell)):
            if is_eligible[cell, place]:
                loads.pilot[user] = 0
                shift(model, loads, cell, user, -1, 0)
                values[cell, place] = station_ceiling(model, loads, cell)
                loads.pilot[user] = -1
                shift(model, loads, cell, user, 0, -1)  # which leaves exact zeros
    return values


@step
def _mr_ceiling(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """A newcomer on the pilot adds to the signal too, but in no higher a ratio than this plateau."""
    plateau = 0.0
    for entry in entries_of(model, user):
        own = model.powers[station, user, model.beams[entry]]
        plateau = max(plateau, own / (own + model.noise + model.pilot_noise))
    return max(mr_sinr(model, loads, station, user), plateau)


@step
def _matched_filter(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """The user's estimate against the noise and what cannot be estimated, with all else nulled for free."""
    sinr = 0.0
    for beam in range(model.powers.shape[2]):
        own = model.powers[station, user, beam]
        received = loads.on_pilot[station, loads.pilot[user], beam] + model.pilot_noise
        estimated = own * own / received
        missed = own * (1 - own / received)
        sinr += estimated / (model.noise + DISTORTION * own + missed)
    return sinr


_sinr_ceiling = step_by_class(
    {MaximumRatio: _mr_ceiling, ZeroForcing: _matched_filter, Mmse: _matched_filter}
)


@step
def station_ceiling(model: RateModel, loads: Loads, station: int) -> float:
    """The most that a station's scheduled users are worth, once any more users have joined anywhere."""
    value = 0.0
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            value += utility(model, user, _sinr_ceiling(model, loads, station, user))
    return checked(value)
