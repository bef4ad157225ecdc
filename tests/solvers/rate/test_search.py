import numpy as np
import pytest
from hypothesis import given
from support import rate_problems

import covsched
from covsched import RateProblem, solve
from covsched.solvers.annealing import Slice
from covsched.solvers.rate.moves import RateMoves


@pytest.mark.slow
@given(rate_problems(users=(3, 7)))
def test_incremental_gains_add_up_to_the_objective(problem):
    moves = RateMoves(problem)
    if moves.sweep and problem.snr_db < 100:
        start = solve(problem, "greedy")
        state = moves.state_of(start.groups)
        best = state.copy()
        reported = moves.run(state, best, Slice(500, 6789, moves.hot, 1.0, start.value, np.inf))
        problem.check(moves.groups_of(state))
        assert reported == pytest.approx(problem.value(moves.groups_of(best)), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["mr", "rzf", "m-mmse"])
def test_nineteen_cells_end_above_the_papers_schedule(receiver):
    signatures = covsched.Drop(covsched.Radio(cells=19, antennas=32, rays=10)).signatures
    problem = RateProblem(signatures.powers, 4, 3, masks=signatures.own_masks, receiver=receiver)
    cells = [
        solve(covsched.CoverageProblem(signatures.weights(c, True), 4, 3), "gmc").groups for c in range(19)
    ]
    papers = [[25 * c + user for c, groups in enumerate(cells) for user in groups[k]] for k in range(4)]
    assert solve(problem, time_limit=0).value == problem.value(papers)
    assert solve(problem).value > 1.1 * problem.value(papers)


@pytest.mark.slow
def test_priorities_unused_capacity_a_warm_start_and_a_plug_in():
    powers = covsched.Drop(covsched.Radio(cells=2, users=8, sector_deg=3), 1).signatures.powers
    full, free = RateProblem(powers, 2, 3), RateProblem(powers, 2, 3, fill=False)
    filled, emptier = solve(full), solve(free)
    assert sum(map(len, emptier.groups)) < sum(map(len, filled.groups)) == 12 and emptier.value > filled.value
    left_out = min(set(range(16)).difference(*filled.groups))
    favoured = solve(RateProblem(powers, 2, 3, priorities=1 + 1e4 * (np.arange(16) == left_out)))
    assert left_out in set().union(*favoured.groups)
    assert solve(free, "local-search", 0, start=[[3], []]).groups == ((3,), ())
    covsched.register("first", problem="rate")(lambda problem: [[0], [8]])
    assert covsched.compare(free, ["first", "auto"], solve_time_limit=0.1, proof_time_limit=0.1).solutions[
        0
    ].value == free.value([[0], [8]])
