"""Public calls from many threads, in a process that has loaded nothing yet."""

import subprocess
import sys
import types

import pytest

import covsched

PROGRAM = """
import random, sys, threading
from concurrent.futures import ThreadPoolExecutor
import covsched

W = [[(7 * u + 3 * b) % 11 * ((u + b) % 3 > 0) for b in range(9)] for u in range(9)]
G = [[W[u][v] + W[v][u] for v in range(9)] for u in range(9)]
SMALL = dict(cells=2, users=6, antennas=16, n_groups=2, group_size=2, drops=1)

def coverage(method):
    return lambda: covsched.solve(covsched.CoverageProblem(W, 2, 3), method).value

CALLS = [
    *map(coverage, ["auto", "exact", "cp-sat", "cbc", "gmc"]),
    lambda: covsched.solve(covsched.CutProblem(G, 3), "exact").value,
    lambda: covsched.solve(covsched.RateProblem([[W]], 2, 2)).value,
    lambda: covsched.simulate(**SMALL).to_frame().sum_se_mean.sum(),
    lambda: str(covsched.verify(**SMALL)),
    lambda: covsched.CutProblem(__import__("networkx").petersen_graph(), 2).n_nodes,
    lambda: covsched.CoverageProblem(__import__("pandas").DataFrame(W), 1, 1).n_users,
    lambda: covsched.save_figure(covsched.plot_ratios(covsched.verify(**SMALL)), "ratios.png"),
]
random.Random(sys.argv[1]).shuffle(CALLS)
sys.setswitchinterval(1e-4)
start = threading.Barrier(len(CALLS))
with ThreadPoolExecutor(len(CALLS)) as pool:
    together = list(pool.map(lambda call: (start.wait(), call())[1], CALLS))
assert together == [call() for call in CALLS]
"""


@pytest.mark.slow
@pytest.mark.parametrize("order", range(2))
def test_a_cold_process_gives_threads_the_results_of_one(order):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, str(order)], capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("library", ["pandas", "networkx"])
def test_a_half_imported_library_is_left_alone(monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, types.ModuleType(library))
    assert covsched.CutProblem([[0, 1], [1, 0]], 2).total_weight == 1
