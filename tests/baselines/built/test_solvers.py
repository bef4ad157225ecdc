"""What PuLP's solvers and CP-SAT really do: their limits, their options and their verdicts."""

import shutil
import time
from pathlib import Path

import numpy as np
import pulp
import pytest
from support import channel_problem, close, hard_problem

from covsched import CoverageProblem, CutProblem, InfeasibleError, InputError, MethodError, build_model, solve
from covsched.baselines.milp import cbc

#: The ends of two of CBC's logs. The first is of a feasible model, whose time ran out in preprocessing.
OUT_OF_TIME = (
    "Cgl0000I Cut generators found to be infeasible! (or unbounded)\n"
    "Pre-processing says infeasible or unbounded\n",
    "Integer infeasible - objective value 0.00000000\n",
)
BAD_POSTPROCESSING = (
    "Cgl0013I Postprocessed model is infeasible - possible tolerance issue - try without preprocessing\n"
    "Result - Optimal solution found\n",
    "Optimal - objective value 0.00000000\n",
)


def without_the_best(library="pulp", unit=1.0):
    built = build_model(CoverageProblem(np.diag([5, 4, 3, 1]) * unit, 1, 2), library)
    if library == "pulp":
        built.model += built.x[0, 0] == 0
    else:
        built.model.add(built.x[0, 0] == 0)
    return built


def replaying(monkeypatch, recorded, on_every_run=False):
    run = cbc._run

    def replay(folder, deadline, command, reading_time):
        if "preprocess" in command and not on_every_run:
            return run(folder, deadline, command, reading_time)
        (folder / "answer.txt").write_text(recorded[1])
        return recorded[0]

    monkeypatch.setattr(cbc, "_run", replay)


@pytest.mark.parametrize("recorded", [OUT_OF_TIME, BAD_POSTPROCESSING])
def test_cbc_runs_again_without_its_preprocessing(monkeypatch, recorded):
    replaying(monkeypatch, recorded)
    solution = solve(without_the_best(), "cbc", time_limit=60)
    assert (solution.value, solution.status) == (7, "optimal")


def test_cbcs_preprocessing_never_proves_infeasibility(monkeypatch):
    replaying(monkeypatch, OUT_OF_TIME, on_every_run=True)
    assert solve(without_the_best(), "cbc", time_limit=60).bound == np.inf


def test_cp_sat_takes_over_if_cbc_crashes_without_its_preprocessing(monkeypatch):
    def crash_on_the_second_run(folder, deadline, command, reading_time):
        if "preprocess" in command:
            raise RuntimeError("CBC exited with code -11")
        return OUT_OF_TIME[0]

    monkeypatch.setattr(cbc, "_run", crash_on_the_second_run)
    solution = solve(without_the_best(), "cbc")
    assert (solution.value, solution.status) == (7, "optimal")


def test_infeasibility_at_the_end_of_cbcs_time_is_not_believed(monkeypatch):
    def use_most_of_the_time(folder, deadline, *_):
        time.sleep(0.7 * deadline.remaining)
        (folder / "answer.txt").write_text("Infeasible - objective value 0\n")
        return "Problem is infeasible"

    monkeypatch.setattr(cbc, "_run", use_most_of_the_time)
    assert solve(without_the_best(), "cbc", time_limit=0.3, start=[[3]]).status == "feasible"
    assert solve(without_the_best(), "cbc", time_limit=0.3).bound >= 7


def test_cbcs_options_reach_it():
    built = without_the_best()
    built.x[3, 0].setInitialValue(1)
    solution = solve(built, "cbc", cuts=False, presolve=False, warmStart=True, logPath="cbc.log")
    assert (solution.value, solution.status) == (7, "optimal")
    command = next(line for line in Path("cbc.log").read_text().splitlines() if "command line" in line)
    assert command.rindex("cuts off") > command.index("cuts ifmove")
    assert "presolve off" in command and "mipStart" in command


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keepFiles": True}, "export_model"),
        ({"mip": False}, "fractions of users"),
        ({"solver": pulp.HiGHS(msg=False, objective_bound=3.0)}, "rescaled objective"),
        ({"solver": pulp.HiGHS(msg=False, mip_max_node=3)}, "no option 'mip_max_node'"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(without_the_best(), **options)


@pytest.mark.parametrize("unit", [1, 1e-12])
def test_an_absolute_gap_is_in_the_users_units(unit):
    solution = solve(without_the_best(unit=unit), "cbc", gapAbs=1.5 * unit)
    assert solution.bound == close(solution.value + unit)  # 1.5, floored to the step of the weights

    problem = CoverageProblem(hard_problem().weights[:30] * 1.000001 * unit, 3, 4)
    loose = solve(build_model(problem, "cp-sat"), "cp-sat", absolute_gap_limit=1000 * unit)
    assert loose.status == "feasible" and loose.bound >= solve(problem).value


@pytest.mark.parametrize("unit", [1, 1e-12])
@pytest.mark.parametrize("option", ["gapAbs", "mip_abs_gap"])
def test_an_absolute_gap_of_highs_ends_every_stage(unit, option):
    problem = CoverageProblem(hard_problem().weights * unit, 3, 4)
    optimum = solve(problem, "local-search").value
    solver = pulp.HiGHS(msg=False, **{option: 0.5 * optimum})
    solution = solve(build_model(problem), "exact", solver=solver)
    assert optimum <= solution.bound <= solution.value + 0.5 * optimum


def test_cbc_starts_from_a_relative_path():
    shutil.copy(cbc.BUNDLED_CBC.path, program := "./cbc" + Path(cbc.BUNDLED_CBC.path).suffix)
    solution = solve(without_the_best(), "cbc", solver=pulp.COIN_CMD(path=program, msg=False))
    assert (solution.value, solution.status) == (7, "optimal")


def test_cp_sats_old_name_for_its_workers():
    assert solve(without_the_best("cp-sat"), num_search_workers=2).value == 7


def test_highs_keeps_its_answer_at_a_node_limit():
    problem = CoverageProblem(hard_problem().weights[:24, :40], 3, 4)
    solution = solve(build_model(problem), "cbc", solver=pulp.HiGHS(msg=False, mip_max_nodes=1))
    assert 0 < solution.value <= solve(problem).value <= solution.bound < np.inf


def test_the_shorter_of_two_time_limits_reaches_highs(monkeypatch):
    from covsched.baselines.built import pulp_solvers

    limits = []
    monkeypatch.setattr(pulp_solvers, "run_highs", lambda highs: limits.append(highs.getOptions().time_limit))
    for own, ours in ((1000.0, 5), (5.0, 1000)):
        solve(without_the_best(), "cbc", ours, solver=pulp.HiGHS(msg=False, time_limit=own))
    assert len(limits) == 2 and max(limits) <= 5


@pytest.fixture
def gurobi():
    pytest.importorskip("gurobipy", reason="gurobipy is not installed")
    if not pulp.GUROBI(msg=False).available():
        pytest.skip("Gurobi has no licence")
    return pulp.GUROBI


def test_gurobi_keeps_its_answer_and_bound_at_a_limit(gurobi):
    problem = CoverageProblem(hard_problem().weights[:24, :40], 3, 4)
    solution = solve(build_model(problem), "cbc", solver=gurobi(msg=False, NodeLimit=1, Cuts=0))
    assert 0 < solution.value <= solve(problem).value <= solution.bound < np.inf


def test_a_gurobi_that_has_solved_before_brings_nothing_along(gurobi):
    solver = gurobi(msg=False)
    earlier = without_the_best()
    earlier.model += earlier.x[0, 0] == 1
    earlier.model.solve(solver)
    problem = channel_problem(0, 3, 2, users=10)
    solution = solve(build_model(problem), "cbc", solver=solver)
    assert (solution.value, solution.status) == (close(solve(problem, "exact").value), "optimal")
    assert solver.model.NumVars == len(earlier.model.variables())
    with pytest.raises(InfeasibleError):
        solve(earlier, solver=solver)


@pytest.mark.parametrize("dual_bound", [-np.inf, 0.0])
def test_a_point_of_the_lp_from_a_stopped_solver_is_no_answer(monkeypatch, dual_bound):
    from covsched.baselines.built import pulp_solvers

    monkeypatch.setattr(
        pulp_solvers,
        "ask_cbc",
        lambda _, request: cbc.Report(np.full(len(request.variables), 0.5), dual_bound=dual_bound),
    )
    with pytest.raises(MethodError, match="does not show that none exists"):
        solve(build_model(CutProblem(1 - np.eye(3), 2)), "cbc")


@pytest.mark.parametrize("cost", [1e8, -1e20])
def test_costs_whose_sum_could_overflow_beside_the_weights_are_refused(cost):
    with pytest.raises(InputError, match="times the largest weight"):
        solve(CoverageProblem(np.eye(4) * 1e-300, 2, 2, costs=np.full((4, 2), cost)))
