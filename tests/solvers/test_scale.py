import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from support import posix_only

from covsched import CoverageProblem, TooLargeError, solve


@pytest.fixture(scope="module")
def huge():
    rng = np.random.default_rng(0)
    users = np.repeat(np.arange(100_000), 7)
    return sparse.coo_array((rng.random(len(users)), (users, rng.integers(0, 4096, len(users)))))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["greedy", "gmc", "auto"])
def test_a_huge_sparse_problem_is_never_made_dense(huge, method):
    solve(CoverageProblem(np.random.default_rng(0).random((9, 4)), 2, 3), method)
    tracemalloc.start()
    try:
        solution = solve(CoverageProblem(huge, 8, 50), method, time_limit=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sum(map(len, solution.groups)) == 400
    assert peak < 150e6  # even one byte for each dense entry would be 410 MB


@pytest.mark.parametrize(
    ("method", "instead"), [("cp-sat", "auto"), ("cbc", "auto"), ("brute-force", "exact")]
)
def test_what_cannot_finish_is_refused_with_the_limit_and_a_way_out(huge, method, instead):
    with pytest.raises(TooLargeError, match=f"limit.*Use method '{instead}'"):
        solve(CoverageProblem(huge, 8, 50), method)


@pytest.mark.slow
@posix_only
def test_listing_subsets_fits_under_a_cluster_nodes_memory_limit():
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2_048_000_000,) * 2)\n"
        "import covsched, numpy\n"
        "from covsched.baselines.coverage.subsets import enumerate_subsets\n"
        "from covsched.solvers.deadline import NO_DEADLINE\n"
        "weights = numpy.random.default_rng(0).random((60, 60))\n"
        "few = enumerate_subsets(weights, weights.max(axis=0), numpy.ones(60), 25, 2.5, 1e13, NO_DEADLINE)\n"
        "print(len(few[1]), covsched.solve(covsched.CoverageProblem(weights, 2, 25), 'exact', 1).value)"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
