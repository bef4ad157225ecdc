import numpy as np
import pytest
from hypothesis import given
from support import channel_problem, coverage_problems, cut_problems, weight_matrices

from covsched import CoverageProblem, InfeasibleError, PilotProblem, solve
from covsched.solvers.annealing import Annealer, Slice
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.pilots.local_search import first_assignment
from covsched.solvers.pilots.walk import Walk
from covsched.solvers.threads import using_threads

many_users = weight_matrices(150, 6).map(lambda weights: CoverageProblem(weights, 2, 3))


@given(coverage_problems(max_users=12, disjoint=True) | cut_problems(max_nodes=12) | many_users)
def test_incremental_gains_add_up_to_the_objective(problem):
    moves = CoverageMoves(problem) if problem.kind == "coverage" else CutMoves(problem)
    if moves.sweep:
        state = moves.state_of(solve(problem, "greedy").groups)
        moves.run(state, state.copy(), Slice(300, 12345, 50 * moves.hot, 1.0, np.inf, np.inf))
        best = state.copy()
        start = problem.value(moves.groups_of(state))
        reported = moves.run(state, best, Slice(2000, 6789, moves.hot, 1.0, start, np.inf))
        assert reported == pytest.approx(problem.value(moves.groups_of(best)), rel=1e-9, abs=0)


@pytest.mark.parametrize("disjoint", [True, False])
def test_any_start_is_improved(disjoint):
    problem = CoverageProblem(channel_problem(0, 4, 3).weights, 4, 3, disjoint=disjoint)
    solution = solve(problem, "local-search", start=[[], [], [0], []])
    assert solution.value >= 0.999 * solve(problem, "exact").value
    assert solve(problem, "local-search", start=solution.groups, time_limit=0).value >= solution.value


def test_with_no_time_the_start_comes_back():
    assert solve(channel_problem(0, 2, 2), "local-search", start=[[3], []], time_limit=0).groups == ((3,), ())


def test_an_infeasible_start_is_the_callers_error():
    with pytest.raises(InfeasibleError, match="groups 0 and 1"):
        solve(channel_problem(0, 2, 2), "local-search", start=[[0], [0]])


def test_the_search_stops_at_the_bound_instead_of_using_its_time():
    problem = CoverageProblem(np.hstack((np.ones((4, 20)), np.eye(4))), 4, 4)
    assert solve(problem, "local-search", time_limit=1e6).status == "optimal"


def test_the_seed_alone_decides_the_groups():
    problem = channel_problem(1, 6, 3, users=30, sector_deg=30, spread_deg=15, alpha=0.01)
    first, again = ([solve(problem, seed=seed).groups for seed in range(4)] for _ in range(2))
    assert first == again
    assert len(set(first)) > 1


def test_rounds_that_end_at_once_do_not_grow_without_limit(monkeypatch):
    lengths = []
    monkeypatch.setattr(Annealer, "_round", lambda _, moves, deadline, pace: lengths.append(moves))
    monkeypatch.setattr(Deadline, "passed", property(lambda _: len(lengths) > 5000))
    problem = CoverageProblem(np.eye(4), 2, 1)
    with using_threads(1):
        Annealer(Incumbent(problem, None), CoverageMoves(problem), 0).finish(0, 0, Deadline(1e6))
    assert lengths[0] < lengths[-2] == lengths[-1] < 2**63


def test_a_walk_that_ends_by_its_effort_ignores_an_early_pause(monkeypatch):
    def walked(pause):
        now = [0.0]
        monkeypatch.setattr("covsched.solvers.deadline.clock", lambda: now[0])
        harm = np.random.default_rng(0).random((40, 40))

        def rates(sets):
            return 1 / harm[sets[:, :, None], sets[:, None, :]].sum(axis=2)

        problem = PilotProblem.from_rates(rates, 40, 10)
        best = first_assignment(problem)
        deadline = Deadline(10).with_deterministic_limit(0.02)
        walk = Walk(problem, best.groups, 0, deadline)

        def guide(rates):
            now[0] = pause
            return rates.sum(axis=-1)

        walk.cool(guide, best, deadline)
        return walk.groups

    assert walked(pause=4.0) == walked(pause=0.0)
