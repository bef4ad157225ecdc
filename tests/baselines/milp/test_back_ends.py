"""The solver packages' known traps."""

import tempfile
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from support import channel_problem, close

from covsched import solve
from covsched.baselines.milp.solver_import import importing
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.linear import LinearProgram


def test_cbc_works_in_a_temporary_folder_with_a_space(tmp_path, monkeypatch):
    (folder := tmp_path / "my temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    problem = channel_problem(0, 4, 3)
    assert solve(problem, "cbc").value == close(solve(problem, "exact").value)
    assert not list(folder.iterdir())


def test_cp_sat_repeats_its_groups():
    problem = channel_problem(2, 8, 3, aware=False)
    assert len({solve(problem, "cp-sat").groups for _ in range(3)}) == 1


def test_the_clash_with_an_old_highspy_is_named():
    with pytest.raises(ImportError, match=r"highspy .* cannot share a process"), importing("OR-Tools"):
        raise ImportError("libortools.so.9: undefined symbol: _Z19setLocalOptionValue")


def test_another_missing_symbol_is_not_blamed_on_highspy():
    with pytest.raises(ImportError, match=r"^libortools"), importing("OR-Tools"):
        raise ImportError("libortools.so.9: undefined symbol: _ZN4absl12lts_2025")


@pytest.mark.parametrize("threads", [1, 3])
def test_the_users_own_highs_may_ask_for_any_threads(threads):
    def own_solve():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    def our_solve():
        program = LinearProgram(np.zeros(1), np.ones(1))
        program.add_columns(np.ones(1), np.ones(1), np.array([0, 1]), np.array([0]), np.ones(1))
        return program.solve(NO_DEADLINE)

    def in_turn():
        return [(our_solve(), own_solve()) for _ in range(2)]

    with ThreadPoolExecutor(1) as fresh:  # in which HiGHS has not run yet
        first, second = fresh.submit(in_turn).result()
    assert first == second == (True, highspy.HighsStatus.kOk)
