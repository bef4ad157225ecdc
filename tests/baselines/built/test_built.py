"""Built models with the user's rows, against every labelling in plain Python."""

import math
import operator
from pathlib import Path

import highspy
import numpy as np
import pulp
import pytest
from built_support import SENSES, WEIGHTS, add, feasible_answers, new_count, random_problem
from support import channel_problem, close, hard_problem, scaled

import covsched
from covsched import CoverageProblem, InfeasibleError, InputError, MethodError, build_model, solve


@pytest.mark.randomised
@pytest.mark.parametrize("is_plain", [False, True])
def test_random_rows_against_brute_force(library, is_plain):
    method = {"pulp": "cbc", "cp-sat": "cp-sat"}[library] if is_plain else "exact"
    for seed in range(scaled(40)):
        rng = np.random.default_rng([seed, is_plain])
        built = build_model(problem := random_problem(rng), library)
        rows = []
        for number in range(rng.integers(1, 4)):
            terms = rng.integers(-2, 4, built.x.shape) * (rng.random(built.x.shape) < 0.4)
            sense, limit = SENSES[rng.integers(3)], int(rng.integers(0, 4))
            rows.append((terms, sense, limit))
            total = sum(int(term) * x for term, x in zip(terms.flat, built.x.flat, strict=True))
            if sense is operator.le and rng.random() < 0.5:  # the same row, through a variable of the user's
                add(built, total + new_count(built, f"slack{number}", 30) == limit)
            else:  # PuLP's rows may be in fractions, and as tiny as channel powers
                unit = rng.choice([0.1, 1e-12]).item() if library == "pulp" else 1
                add(built, sense(total * unit, limit * unit))

        def obeys(x, rows=rows):
            return all(sense((terms * x).sum(), limit) for terms, sense, limit in rows)

        optimum = max((value for x, value in feasible_answers(problem) if obeys(x)), default=None)
        if optimum is None:
            with pytest.raises(InfeasibleError):
                solve(built, method)
            continue
        solution = solve(built, method)
        assert obeys(np.array([[member in group for group in solution.groups] for member in range(5)])), seed
        assert solution.value == close(optimum) and solution.bound >= optimum, seed
        assert solution.status == "optimal" or not optimum, seed


def test_rows_can_be_added_between_solves_which_leave_the_model_alone(library):
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), library)

    def contents():
        return str(built.model.toDict() if library == "pulp" else built.model.proto)

    assert solve(built).value == 22
    add(built, sum(built.x[4]) == 1)
    before = contents()
    assert (solve(built).value, contents()) == (21, before)
    add(built, built.x[0, 1] + built.x[1, 1] == 2)
    solution = solve(built)
    assert (solution.groups, solution.value, solution.status) == (((2, 4), (0, 1)), 13, "optimal")


def test_compare_names_the_row_that_an_answer_breaks(library):
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), library)
    add(built, sum(built.x[3]) >= 0, "idle")
    add(built, sum(built.x[4]) == 1, "must_serve")
    add(built, built.x[0, 1] + new_count(built, "spare", 1) == 0, "first_group")
    answers = {"fine": [[0, 4], [1]], "renumbered": [[1], [0, 4]]}
    result = covsched.compare(built, ["greedy"], answers=answers)
    assert (result.proven, result.best) == (True, 21)
    assert result.ratio(result.solutions[1]) == (18 / 21, 18 / 21)
    assert result.failures == {
        "greedy": "infeasible solution: it violates the constraint 'must_serve'",
        "renumbered": "infeasible solution: it violates the constraint 'first_group'",
    }
    assert "certificates" in str(result).lower()


def test_no_answer_in_time_is_not_infeasibility(library):
    built = build_model(hard_problem(), library)
    add(built, sum(built.x[:7].flat) + sum(built.x[-7:, 0]) == 13)
    with pytest.raises(MethodError, match="does not show that none exists"):
        solve(built, time_limit=0)


@pytest.mark.slow
def test_a_time_limit_gives_an_obedient_answer_and_a_valid_bound(library):
    built = build_model(problem := hard_problem(), library)
    known = solve(problem)
    outsider = int(np.argmin(known.assignment))
    add(built, sum(built.x[outsider]) == 0)
    add(built, built.x[known.groups[0][0], 0] == 1)
    solution = solve(built, time_limit=1, start=known)
    assert solution.status == "feasible" and known.value <= solution.value < solution.bound < math.inf


def test_another_objective_is_refused(library):
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), library)
    if library == "pulp":
        built.model.setObjective(built.model.objective + built.x[4, 0])
    else:
        built.model.maximize(built.x[4, 0])
    with pytest.raises(InputError, match="objective has been changed"):
        solve(built)


def test_a_row_on_the_other_variables_is_refused(library):
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), library)
    if library == "pulp":
        built.model += built.model.variablesDict()["y_0_0_0"] == 0
    else:
        built.model.add_bool_or([~built.model.get_bool_var_from_proto_index(built.x.size)])
    with pytest.raises(InputError, match="touches y_0_0_0, but only x is promised"):
        solve(built)


def test_what_cannot_be_done_is_refused(library):
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), library)
    with pytest.raises(InputError, match=r"(?i)guarantees"):
        solve(built, certificate="proof.json")
    with pytest.raises(InputError, match="cannot see these constraints"):
        solve(built, "brute-force")
    with pytest.raises(InputError, match="no_such_option"):
        solve(built, no_such_option=1)
    with pytest.raises(InputError, match="not linear"):
        build_model(covsched.PilotProblem([[1.0]], 1), library)


def test_the_users_own_solver_finds_the_optimum_of_tiny_weights():
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    built = build_model(CoverageProblem(np.array(WEIGHTS) * 1e-12, 2, 2), "cp-sat")
    solver.solve(built.model)
    assert solver.objective_value / built.objective_scale == close(22e-12)
    built.add_objective(3.5e-12 * sum(built.x[4]) + 1e-12)
    solver.solve(built.model)
    assert solver.objective_value / built.objective_scale == close(25.5e-12)


def serving_the_weakest(library):
    problem = channel_problem(0, 3, 2, users=10)
    built = build_model(problem, library)
    add(built, sum(built.x[np.argmin(problem.weights.sum(axis=1))]) == 1)
    return built


class Boastful(pulp.LpSolver):
    """Calls the worst feasible answer optimal."""

    name = "boastful"

    def available(self):
        return True

    def actualSolve(self, problem):
        problem.sense = pulp.LpMaximize
        return pulp.HiGHS(msg=False).actualSolve(problem)


def test_options_and_other_solvers_give_no_false_proof():
    optimum = solve(serving_the_weakest("cp-sat"), num_workers=2)
    built = serving_the_weakest("pulp")
    for options in ({"threads": 1}, {"solver": pulp.HiGHS(msg=False)}):
        solution = solve(built, "cbc", **options)
        assert (solution.status, solution.value) == ("optimal", close(optimum.value))
    for options in ({"gapRel": 0.5}, {"options": ["maxSolutions 1"]}, {"solver": Boastful()}):
        solution = solve(built, "cbc", **options)
        assert solution.status == "feasible" and solution.bound >= optimum.value


def test_a_row_that_is_broken_within_the_solvers_tolerance_still_counts():
    built = build_model(CoverageProblem(np.diag([5, 4, 1]), 1, 2))
    built.model += built.x[0, 0] + (1 + 3e-8) * built.x[1, 0] <= 2
    assert solve(built, "cbc").groups == ((0, 2),)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_an_export_holds_the_users_rows_under_plain_names(library, name):
    built = build_model(CoverageProblem(np.array(WEIGHTS) * 1e-12, 2, 2), library)
    add(built, sum(built.x[4]) == 1, "must_serve")
    add(built, built.x[0, 1] + built.x[1, 1] >= 2 - new_count(built, "end", 0), "a\nEnd: <= 3")
    scale = covsched.export_model(name, built)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(name)
    highs.run()
    assert highs.getObjectiveValue() / scale == close(13e-12)
    assert all(row in Path(name).read_text() for row in ("must_serve", "seats_1", "member_0_1_0"))


def test_cp_sats_other_constraints_are_solved_and_exported_if_linear():
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), "cp-sat")
    built.model.add_at_most_one([built.x[0, 0], ~built.x[4, 0]])
    covsched.export_model("model.lp", built)
    assert "x_0_0 - x_4_0 <= 0" in Path("model.lp").read_text()
    built.model.add(built.x[4, 1] == 1).only_enforce_if(built.x[0, 1])
    assert solve(built).value == 21
    with pytest.raises(InputError, match="your constraint number 2 is not one linear constraint"):
        covsched.export_model("model.lp", built)


@pytest.mark.parametrize("method", ["exact", "cp-sat"])
def test_a_signed_cut_takes_a_nonlinear_constraint(method):
    built = build_model(covsched.CutProblem([[0, 5, -1], [5, 0, 0], [-1, 0, 0]], 2, signed=True), "cp-sat")
    built.model.add_all_different([built.x[0, 0], built.x[2, 0]])
    solution = solve(built, method)
    assert (solution.value, solution.status) == (4, "optimal")


def test_a_clause_may_hold_a_literal_and_its_opposite():
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), "cp-sat")
    flag = built.model.new_bool_var("flag")
    built.model.add_bool_or([flag, ~flag, built.x[4, 0]])
    assert solve(built).value == 22
    built.model.add_exactly_one([flag, ~flag, built.x[2, 0], built.x[2, 1]])
    assert solve(built).value == 19
