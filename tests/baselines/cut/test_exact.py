"""The stages of ``exact`` that only the cut has."""

import numpy as np
from scipy.linalg import block_diag
from support import close

from covsched import CutProblem, solve


def test_independent_parts_are_solved_apart():
    rng = np.random.default_rng(0)
    blocks = [block + block.T for block in rng.random((12, 9, 9))]
    solution = solve(CutProblem(block_diag(*blocks), 3, np.arange(108) // 3), "exact")
    parts = [solve(CutProblem(block, 3, np.arange(9) // 3), "brute-force").value for block in blocks]
    assert (solution.status, solution.value) == ("optimal", close(sum(parts)))
    assert solution.proof.startswith("independent parts")
