from pathlib import Path

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from support import coverage_problems, cut_problems, scaled

from covsched import CoverageProblem, InputError, export_model, solve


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


def test_names_never_enter_the_model():
    problem = CoverageProblem(np.eye(2), 1, 1, user_names=["a\nEnd", "Subject To"], beam_names=["<= 3", "e1"])
    assert (
        export_model("named.lp", problem) == export_model("plain.lp", CoverageProblem(np.eye(2), 1, 1)) == 1
    )
    assert Path("named.lp").read_text() == Path("plain.lp").read_text()


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        export_model("model.txt", CoverageProblem(np.eye(2), 1, 1))
