"""``greedy`` for the rate problem: the cells take turns to add the user and pilot that gain the most."""

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import Groups, RateProblem
from covsched.problems.groups import groups_of
from covsched.problems.rate.loads import Loads, RateModel, shift, users_of
from covsched.problems.rate.models import station_value, station_values


def greedy_rate(problem: RateProblem) -> Groups:
    """Build a schedule greedily, with one more user for each cell in each round.

    With ``fill``, a cell goes on at a loss until it is full. There is no guarantee.

    >>> greedy_rate(RateProblem([[[[4, 0], [4, 0], [0, 1]]]], n_groups=1, group_size=2, receiver="rzf"))
    ((0, 2),)
    """
    arrays = problem.arrays
    loads, values = arrays.loads_of(())
    while _add_to_each_cell(
        arrays.model, loads, values, arrays.near, arrays.is_eligible, arrays.capacities, problem.fill
    ):
        values = station_values(arrays.model, loads)  # the far stations catch up
    return groups_of(loads.pilot, problem.n_groups)


@kernel
def _add_to_each_cell(
    model: RateModel,
    loads: Loads,
    values: Floats,
    near: Ints,
    is_eligible: Bools,
    capacities: Ints,
    fill: bool,
) -> bool:
    """Add to each cell the user and pilot of largest gain at its near stations. Return whether any grew."""
    grew = False
    for cell in range(len(near)):
        free_capacity = capacities.copy()
        for user in users_of(model, cell):
            if loads.pilot[user] >= 0:
                free_capacity[loads.pilot[user]] -= 1
        best_gain = -np.inf if fill else 0.0
        best_user = best_pilot = -1
        for place, user in enumerate(users_of(model, cell)):
            if loads.pilot[user] >= 0 or not is_eligible[cell, place]:
                continue
            for pilot in range(len(capacities)):
                if free_capacity[pilot] == 0:
                    continue
                loads.pilot[user] = pilot
                gain = 0.0
                for station in near[cell]:
                    shift(model, loads, station, user, -1, pilot)
                    gain += station_value(model, loads, station) - values[station]
                    shift(model, loads, station, user, pilot, -1)
                if gain > best_gain:
                    best_gain = gain
                    best_user = user
                    best_pilot = pilot
            loads.pilot[user] = -1
        if best_user >= 0:
            loads.pilot[best_user] = best_pilot
            grew = True
            for station in near[cell]:
                shift(model, loads, station, best_user, -1, best_pilot)
                values[station] = station_value(model, loads, station)
    return grew
