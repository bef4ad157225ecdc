"""Edits and slips that a library would take in silence, and copies of a built model."""

import copy
import pickle
import shutil
import subprocess
from pathlib import Path

import highspy
import numpy as np
import pulp
import pytest

import covsched
from covsched import CoverageProblem, CutProblem, InputError, build_model, solve

PROBLEM = CoverageProblem(np.diag([5, 3, 2]), 1, 2)
LIBRARIES = ["pulp", "cp-sat"]


def set_seats(built, seats):
    if isinstance(built.model, pulp.LpProblem):
        built.model.get_constraint_by_name("seats_0").changeRHS(seats)
    else:
        built.model.proto.constraints[0].linear.domain[1] = seats


@pytest.mark.parametrize("library", LIBRARIES)
def test_our_rows_may_be_tightened_but_not_loosened(library):
    built = build_model(PROBLEM, library)
    set_seats(built, 1)
    assert solve(built).value == solve(copy.deepcopy(built)).value == 5
    set_seats(built, 3)
    with pytest.raises(InputError, match=r"'seats_0' has been loosened.*group_size"):
        solve(built)


@pytest.mark.parametrize("library", LIBRARIES)
def test_an_export_has_a_tightened_row_in_place_of_ours(library):
    built = build_model(PROBLEM, library)
    set_seats(built, 1)
    covsched.export_model("model.lp", built)
    seats = [line for line in Path("model.lp").read_text().splitlines() if line.startswith("seats_0")]
    assert seats == ["seats_0: x_0_0 + x_1_0 + x_2_0 <= 1"]


def test_a_row_of_ours_that_is_gone_is_refused():
    built = build_model(CoverageProblem(np.diag([5, 3, 2]), 2, 1))
    del built.model._constraints["one_group_0"]
    with pytest.raises(InputError, match="disjoint=False"):
        solve(built)
    built = build_model(CutProblem(1 - np.eye(3), 2, [0, 0, 1]), "cp-sat")
    built.model.proto.constraints[3].clear_linear()
    with pytest.raises(InputError, match=r"'cell_apart_0_0'.*other cells"):
        solve(built)


def test_a_row_of_ours_with_other_terms_is_refused():
    built = build_model(PROBLEM)
    built.model.get_constraint_by_name("seats_0").addInPlace(-built.x[0, 0])
    with pytest.raises(InputError, match=r"'seats_0' has been loosened, rewritten"):
        solve(built)


def test_an_x_that_its_bounds_fix_is_a_constraint_of_every_method():
    built = build_model(PROBLEM)
    built.x[0, 0].upBound = 0
    assert [solve(built, method).value for method in ("exact", "cbc", "local-search")] == [5, 5, 5]
    with pytest.raises(covsched.MethodError, match="violates the constraint 'bounds of x_0_0'"):
        solve(built, "greedy")


def test_x_must_stay_binary():
    built = build_model(PROBLEM)
    built.x[0, 0].upBound = 2
    with pytest.raises(InputError, match="x_0_0 must stay binary"):
        solve(built)


def test_the_x_of_another_build_is_refused():
    earlier, later = build_model(PROBLEM), build_model(PROBLEM)
    later.model += earlier.x[0, 0] == 0
    with pytest.raises(InputError, match="x_0_0 of another build_model call"):
        solve(later)

    earlier = build_model(CoverageProblem(np.diag([5, 3, 2]), 2, 1), "cp-sat")
    later = build_model(PROBLEM, "cp-sat")
    with pytest.raises(InputError, match="x_0_1 of another"):
        later.model.add(earlier.x[0, 1] == 0)
    with pytest.raises(InputError, match="x_0_0 of another"):
        later.model.add_bool_or(~each for each in earlier.x[0])


def test_pulps_slips_are_named():
    built = build_model(PROBLEM)
    with pytest.raises(InputError, match="PuLP has no !="):
        built.model += built.x[0, 0] != built.x[1, 0]
    with pytest.raises(InputError, match="PuLP has no !="):
        built.model += built.x[0, 0] + built.x[1, 0] != 2, "named"
    with pytest.raises(InputError, match="array of constraints"):
        built.model += built.x[0] + built.x[2] <= 1
    with pytest.raises(InputError, match=r"plain True.*lpSum"):
        built.model += sum(built.x[user, 0] for user in range(1) if user != 0) <= 1
    with pytest.raises(InputError, match="plain False"):
        built.model += np.zeros(0).sum() >= 1


@pytest.mark.parametrize(
    "enforce",
    [
        lambda model, x, literal: model.add(x[0, 0] == 0).only_enforce_if(literal),
        lambda model, x, literal: model.add(x[0, 0] == 0).with_name("a").only_enforce_if([x[0, 0], literal]),
        lambda model, x, literal: model.add_bool_or(~x[0, 0]).only_enforce_if(x[0, 0], literal),
        lambda model, x, literal: (
            model.add_bool_and(~x[0, 0]).only_enforce_if(x[0, 0]).only_enforce_if(literal)
        ),
        lambda model, x, literal: model.add(x[0, 0] == 0).OnlyEnforceIf(iter([literal])),
    ],
)
def test_a_condition_from_another_build_is_refused_with_its_constraint(enforce):
    other, built = (build_model(PROBLEM, "cp-sat") for _ in range(2))
    for literal in (other.x[1, 0], ~other.x[1, 0]):
        with pytest.raises(InputError, match="x_1_0 of another"):
            enforce(built.model, built.x, literal)
    assert solve(built).value == 8
    enforce(built.model, built.x, built.x[1, 0])
    assert solve(built).value == 7


def test_an_export_that_would_round_an_integer_is_refused():
    built = build_model(PROBLEM)
    built.model += (10**13 + 1) * built.x[0, 0] + built.x[1, 0] <= 10**13 + 1, "budget"
    with pytest.raises(InputError, match=r"12 digits.*'budget'"):
        covsched.export_model("model.lp", built)
    assert not Path("model.lp").exists()


def test_bounds_that_cross_are_refused():
    built = build_model(PROBLEM)
    built.model += built.model.add_variable("z", 0, -1) <= built.x[0, 0]
    with pytest.raises(InputError, match="bounds of z, from 0 to -1"):
        covsched.export_model("model.mps", built)


@pytest.mark.parametrize("file", ["model.mps", "model.lp"])
@pytest.mark.parametrize("name", ["count", "name", "objsense", "BND", "qsection", "info", "RANGES"])
def test_an_export_keeps_an_integer_with_no_upper_bound_under_any_name(file, name):
    built = build_model(PROBLEM)
    count = built.model.add_variable(name, 0, cat=pulp.LpInteger)
    built.model += pulp.lpDot([2, 3, 1], built.x[:, 0]) == count
    built.model += count <= 4
    scale = covsched.export_model(file, built)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(file)
    highs.run()
    assert highs.getObjectiveValue() / scale == pytest.approx(7)
    subprocess.run([pulp.PULP_CBC_CMD.pulp_cbc_path, file, "solve", "solu", "cbc.txt"], capture_output=True)
    assert f"Optimal - objective value {7 * scale:g}." in Path("cbc.txt").read_text()
    if shutil.which("glpsol"):
        form = "--lp" if file.endswith(".lp") else "--freemps"
        subprocess.run(["glpsol", form, file, "-o", "glpk.txt"], capture_output=True)
        assert f"= {7 * scale:g} " in Path("glpk.txt").read_text()


def with_a_budget(seed, library="pulp"):
    built = build_model(CoverageProblem(np.diag([5 + seed, 3, 2]), 1, 2), library)
    prices = 2 * built.x[0, 0] + 3 * built.x[1, 0] + built.x[2, 0]
    if library == "pulp":
        built.model += prices == built.model.add_variable("spent", 0, 4), "budget"
    else:
        built.model.add(prices == built.model.new_int_var(0, 4, "spent")).with_name("budget")
    return built


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda built: pickle.loads(pickle.dumps(built))])
def test_a_copy_has_the_rows_and_a_life_of_its_own(library, duplicate):
    built = with_a_budget(0, library)
    twin = duplicate(built)
    assert solve(twin).value == 7
    if library == "pulp":
        twin.model += twin.x[0, 0] == 0
    else:
        twin.model.add(twin.x[0, 0] == 0)
    assert (solve(twin).value, solve(built).value) == (5, 7)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_built_models_can_be_the_set_ups_of_a_stored_study(jobs):
    models = [with_a_budget(0), with_a_budget(1, "cp-sat")]
    study = covsched.compare(models, ["greedy"], jobs=jobs, out="study")
    assert [each.best for each in study.comparisons().values()] == [7, 8]
    assert "violates the constraint 'budget'" in str(study)
    models[0].model += models[0].x[0, 0] == 0
    with pytest.raises(InputError, match="0 has changed"):
        covsched.compare(models, ["greedy"], out="study")
    assert covsched.compare(with_a_budget, ["greedy"], drops=3).means[-1].value_mean == 8
    with pytest.raises(InputError, match=r"(?i)guarantees"):
        covsched.verify(models)
