"""Plans for users' own channels."""

import numpy as np
from support import close

import covsched
from covsched import Drop, Radio, schedule_from_channels

DROP = Drop(Radio(cells=3, users=6, antennas=32))


def test_a_network_in_one_call_equals_the_simulations_own_steps():
    options = {"method": "gmc", "cut_method": "exact", "mean_power": 32 * DROP.gains}
    plan = schedule_from_channels(DROP.channels, 2, 2, axes="station cell user antenna", **options)
    problems = [covsched.CoverageProblem(DROP.signatures.weights(cell, True), 2, 2) for cell in range(3)]
    solutions = [covsched.solve(problem, "gmc") for problem in problems]
    schedule = covsched.Schedule(solution.groups for solution in solutions)
    cut = covsched.solve(covsched.interference_graph(DROP.signatures, schedule, "leakage"), "exact")
    assert plan.value == close(sum(solution.value for solution in solutions))
    assert plan.schedule == schedule.with_pilots(cut.groups)


def test_serving_splits_one_user_axis_into_uneven_cells():
    flat, serving = DROP.channels.reshape(3, 18, 32)[:, 2:], np.repeat(range(3), 6)[2:]
    plan = schedule_from_channels(flat, 2, 9, axes="station user antenna", serving=serving)
    assert [sorted(sum(cell, ())) for cell in plan.schedule.groups] == [
        [*range(4)],
        [*range(4, 10)],
        [*range(10, 16)],
    ]
