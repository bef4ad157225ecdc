from fractions import Fraction

import numpy as np
import pytest

from covsched import CutProblem


@pytest.mark.parametrize(("least", "most"), [(0, 0), (-20, 20), (-320, -300)])
def test_the_cut_of_many_signed_edges_is_correctly_rounded(least, most):
    rng = np.random.default_rng(0)
    across = rng.standard_normal((60, 60)) * 10 ** rng.uniform(least, most, (60, 60))
    across[30:59] = -across[:29]  # most terms cancel
    none = np.zeros_like(across)
    problem = CutProblem(np.block([[none, across], [across.T, none]]), 2, signed=True)
    assert problem.value([range(60), range(60, 120)]) == float(sum(map(Fraction, across.flat)))
