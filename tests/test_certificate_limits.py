import numpy as np
import pytest

from covsched import CutProblem, checker, solve, write_certificate


@pytest.mark.filterwarnings("ignore:.*cannot be written down")
def test_a_short_limit_gets_a_proof_that_is_quick_to_check(tmp_path, monkeypatch):
    upper = np.triu(np.random.default_rng(0).random((24, 24)), 1)
    problem = CutProblem(upper + upper.T, 3)  # its strongest proof takes 2 ** 24 steps
    steps = []
    monkeypatch.setattr(checker.Bounds, "spend", lambda _, count: steps.append(count))
    assert write_certificate(tmp_path / "proof.json", problem, solve(problem), time_limit=1).valid
    assert 0 < sum(steps) < 10**6
