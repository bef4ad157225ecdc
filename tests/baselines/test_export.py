import re
import shutil
import subprocess
from pathlib import Path

import highspy
import numpy as np
import pulp
import pytest
from hypothesis import given, settings
from support import coverage_problems, cut_problems, scaled

from covsched import CoverageProblem, CutProblem, InputError, export_model, solve


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
@settings(max_examples=scaled(40))
@given(problem=coverage_problems() | cut_problems(max_nodes=7))
def test_another_solver_finds_the_same_optimum(name, problem):
    if problem.weights.nnz:
        scale = export_model(name, problem)
        highs = highspy.Highs()
        for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
            highs.setOptionValue(option, value)
        highs.readModel(name)
        highs.run()
        optimum = solve(problem, "brute-force").value
        assert highs.getObjectiveValue() / scale == pytest.approx(optimum, rel=1e-5, abs=0)


def optimum_by_cbc(name):
    command = [pulp.PULP_CBC_CMD.pulp_cbc_path, name, "solve", "solution", "answer.txt"]
    subprocess.run(command, check=True, capture_output=True)
    return float(re.match(r"Optimal - objective value (\S+)", Path("answer.txt").read_text())[1])


def optimum_by_glpk(name):
    if not shutil.which("glpsol"):
        pytest.skip("GLPK is not installed")
    form = ["--lp"] if name.endswith(".lp") else []
    subprocess.run(["glpsol", *form, name, "-o", "answer.txt"], check=True, capture_output=True)
    return float(re.search(r"Objective: .* = (\S+)", Path("answer.txt").read_text())[1])


@pytest.mark.parametrize("optimum_by", [optimum_by_cbc, optimum_by_glpk])
@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
@pytest.mark.parametrize("unit", [1, 1e-12])
def test_the_solvers_own_programs_need_no_flag(optimum_by, name, unit):
    weights = np.random.default_rng(0).integers(0, 9, (12, 12)) * (np.eye(12, k=1) + np.eye(12, k=3)) * unit
    for problem in (
        CoverageProblem(weights, 2, 3),
        CoverageProblem(weights > 0, 2, 2),
        CutProblem(weights + weights.T, 2),
    ):
        scale = export_model(name, problem)
        assert optimum_by(name) / scale == pytest.approx(solve(problem, "brute-force").value, rel=1e-6, abs=0)


def test_names_never_enter_the_model():
    problem = CoverageProblem(np.eye(2), 1, 1, user_names=["a\nEnd", "Subject To"], beam_names=["<= 3", "e1"])
    assert (
        export_model("named.lp", problem) == export_model("plain.lp", CoverageProblem(np.eye(2), 1, 1)) == 1
    )
    assert Path("named.lp").read_text() == Path("plain.lp").read_text()


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        export_model("model.txt", CoverageProblem(np.eye(2), 1, 1))
