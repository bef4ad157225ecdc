import numpy as np
import pytest

from covsched import CutProblem, checker, solve, write_certificate
from covsched.harness.certificates import make_certificate


@pytest.mark.filterwarnings("ignore:.*cannot be written down")
def test_a_short_limit_gets_a_proof_that_is_quick_to_check(tmp_path, monkeypatch):
    upper = np.triu(np.random.default_rng(0).random((24, 24)), 1)
    problem = CutProblem(upper + upper.T, 3)  # its strongest proof takes 2 ** 24 steps
    steps = []
    monkeypatch.setattr(checker.Bounds, "spend", lambda _, count: steps.append(count))
    assert write_certificate(tmp_path / "proof.json", problem, solve(problem), time_limit=1).valid
    assert 0 < sum(steps) < 10**6


def test_a_block_that_is_too_large_to_check_loses_only_its_last_cells():
    upper = np.triu(np.random.default_rng(0).random((35, 35)), 1)
    problem = CutProblem(upper + upper.T, 7, np.arange(35) // 7)
    solution = solve(problem)
    smaller, larger = (make_certificate(problem, solution, max_steps=steps) for steps in (7**2, 7**4))
    blocks = [block["cells"] for block in larger["proof"]["blocks"]]
    assert blocks == [[0, 4], [1, 4], [2, 4], [3, 4], [0, 1, 2, 3]]
    assert checker.check(larger).valid and larger["bound"] < smaller["bound"]
