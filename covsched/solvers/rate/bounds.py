"""Upper bounds on a scheduled user's SINR that hold whichever users are added later.

The symbols are those of problems/rate/models.py. Under maximum ratio, the SINR cannot exceed the larger of
its present value and max_s z_s / (z_s + 1/ρ + 1/ρ_p), where 1/ρ_p is the pilot noise. Under the other
receivers it cannot exceed that of a matched filter with all other signals nulled at no cost, which is Σ_s
h_s / (1/ρ + z_s - h_s) with h_s = z_s² / P_s. docs/reference/rate.md has the argument.
"""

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
    """Return an upper bound on each cell's objective: the sum over its best users, each taken alone."""
    arrays = problem.arrays
    alone = _alone(arrays.model, empty_loads(arrays.model, 1), arrays.is_eligible)
    best_first = -np.sort(-alone, axis=1)
    return [
        float(row[:count].sum()) * (1 + MARGIN) for row, count in zip(best_first, arrays.served, strict=True)
    ]


def rate_bound(problem: RateProblem) -> float:
    """Return an upper bound on the optimum: the sum of the `cell_bounds`."""
    return sum_of_bounds(cell_bounds(problem))


@kernel
def _alone(model: RateModel, loads: Loads, is_eligible: Bools) -> Floats:
    """Return a bound on each user's term when it is alone in the network, as (cell, user)."""
    values = np.zeros(is_eligible.shape)
    for cell in range(len(values)):
        for place, user in enumerate(users_of(model, cell)):
            if is_eligible[cell, place]:
                loads.pilot[user] = 0
                shift(model, loads, cell, user, -1, 0)
                values[cell, place] = station_bound(model, loads, cell)
                loads.pilot[user] = -1
                shift(model, loads, cell, user, 0, -1)  # which leaves exact zeros
    return values


@step
def _mr_bound(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """Return an upper bound on the user's SINR under maximum ratio.

    A user who joins the pilot adds to the signal too, but by at most ``plateau`` times what it adds to the
    interference.
    """
    plateau = 0.0
    for entry in entries_of(model, user):
        own = model.powers[station, user, model.beams[entry]]
        plateau = max(plateau, own / (own + model.noise + model.pilot_noise))
    return max(mr_sinr(model, loads, station, user), plateau)


@step
def _matched_filter(model: RateModel, loads: Loads, station: int, user: int) -> float:
    """Return the user's SINR against only the noise and its own estimation error."""
    sinr = 0.0
    for beam in range(model.powers.shape[2]):
        own = model.powers[station, user, beam]
        received = loads.on_pilot[station, loads.pilot[user], beam] + model.pilot_noise
        estimated = own * own / received
        missed = own * (1 - own / received)
        sinr += estimated / (model.noise + DISTORTION * own + missed)
    return sinr


_sinr_bound = step_by_class({MaximumRatio: _mr_bound, ZeroForcing: _matched_filter, Mmse: _matched_filter})


@step
def station_bound(model: RateModel, loads: Loads, station: int) -> float:
    """Return an upper bound on the objective over a station's scheduled users, whoever else is added."""
    value = 0.0
    for user in users_of(model, station):
        if loads.pilot[user] >= 0:
            value += utility(model, user, _sinr_bound(model, loads, station, user))
    return checked(value)
