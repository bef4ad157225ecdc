"""The solver packages' known traps."""

import tempfile

import pytest
from support import channel_problem, close

from covsched import solve
from covsched.baselines.milp.solver_import import importing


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
