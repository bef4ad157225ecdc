"""`greedy` against submodlib, `local-search` against NetworkX, and how the paper's algorithms scale."""

import math
import sys
from functools import partial
from statistics import median

import networkx
import numpy as np
from matplotlib.figure import Figure

from covsched import CoverageProblem, solve
from experiments import datasets, families
from experiments.drawing import save
from experiments.measuring import duration, peak_megabytes, show, side_by_side, timed, times

SOLVE = """
import covsched; from experiments import families
covsched.solve(covsched.CoverageProblem(families.sparse_weights({}, 4096, True, 0), 16, 25), {!r})
"""


def greedy(seed):
    try:
        import submodlib
    except ImportError:
        print("\nSkipping the comparison with submodlib: install the benchmark extra.", file=sys.stderr)
        return
    rows = []
    for real in (False, True):
        weights = families.sparse_weights(20_000, 2048, real, seed)
        if real:
            similarities = np.ascontiguousarray(weights.toarray().T)  # it misreads Fortran order
            peer = submodlib.FacilityLocationFunction(20_000, "dense", True, 2048, similarities)
        else:
            peer = submodlib.SetCoverFunction(20_000, [set(row) for row in weights.tolil().rows], 2048)
        problem = CoverageProblem(weights, 1, 400)
        (ours, solution), (whole, _), (theirs, chosen) = side_by_side(
            partial(solve, problem, "greedy"),
            lambda weights=weights: solve(CoverageProblem(weights, 1, 400), "greedy"),
            partial(peer.maximize, 400, optimizer="LazyGreedy", show_progress=False),
        )
        # The two break ties differently, so on 0/1 weights their values differ a little.
        assert math.isclose(
            solution.value, problem.value([[user for user, _ in chosen]]), rel_tol=1e-5 if real else 0.01
        )
        rows.append(
            (
                "real" if real else "0/1",
                duration(ours),
                duration(theirs),
                times(theirs / ours),
                times(theirs / whole),
            )
        )
    show(
        "greedy",
        ("Weights", "`solve`", "submodlib's `maximize`", "Speed-up", "With building our problem"),
        rows,
    )


def local_search(seed):
    rows = []
    for name in ("g05_60.0", "g05_60.1", "g05_60.2"):
        problem, optimum = datasets.graph("maxcut", name, 2), datasets.MAX_CUTS[name]
        graph, one_exchange = (
            networkx.from_scipy_sparse_array(problem.weights),
            networkx.approximation.one_exchange,
        )
        solve(problem, "local-search")
        ours, theirs = [], []
        for run in range(100):
            ours.append(timed(solve, problem, "local-search", seed=seed + run))
            if run % 10 == 0:
                theirs.append(timed(one_exchange, graph, seed=seed + run, weight="weight"))
        seconds, peer_seconds = (median(seconds for seconds, _ in runs) for runs in (ours, theirs))
        hits = (
            f"{sum(s.value == optimum for _, s in ours)} of 100",
            f"{sum(c == optimum for _, (c, _) in theirs)} of 10",
        )
        rows.append(
            (name, duration(seconds), hits[0], duration(peer_seconds), hits[1], times(peer_seconds / seconds))
        )
    show(
        "local-search", ("Graph", "`local-search`", "Optimal", "`one_exchange`", "Optimal", "Speed-up"), rows
    )


def threaded_annealing(seed):
    """`auto` on one thread and on two, in the same time, on graphs of the Gset kinds."""
    graphs = {
        "G14": datasets.graph("maxcut", "G14.txt", 2),
        "random, 1,000 nodes of degree 20": families.random_graph(1000, 20, seed),
        "random, 2,000 nodes of degree 20": families.random_graph(2000, 20, seed),
        "two planar graphs, 2,000 nodes": families.planar_union(2000, seed),
        "torus with weights ±1, 2,500 nodes": families.signed_torus(50, seed),
        "random, 5,000 nodes of degree 5": families.random_graph(5000, 5, seed),
    }
    rows = []
    for name, problem in graphs.items():
        solve(problem, time_limit=0.1)
        runs = [
            [solve(problem, "auto", 0.25, seed + run, threads=n).value for n in (1, 2)] for run in range(11)
        ]
        rows.append((name, *(f"{value:,.0f}" for value in np.median(runs, axis=0))))
    show("Median cut of `auto` in 0.25 s, over 11 seeds", ("Graph", "One thread", "Two threads"), rows)


def scaling(seed):
    sizes = (1000, 3000, 10_000, 30_000, 100_000)
    matrices = [families.sparse_weights(users, 4096, True, seed) for users in sizes]
    figure, rows = Figure(figsize=(5.6, 3.8), layout="constrained"), []
    ax, counts = figure.add_subplot(), np.array([matrix.nnz for matrix in matrices])
    for method, style in (("greedy", "ko-"), ("gmc", "s--")):
        runs = [lambda w=weights, m=method: solve(CoverageProblem(w, 16, 25), m) for weights in matrices]
        seconds = [seconds for seconds, _ in side_by_side(*runs)]
        ax.loglog(counts, seconds, style, label=method, markerfacecolor="none")
        peaks = [f"{peak_megabytes(SOLVE.format(users, method)):.0f} MB" for users in sizes[::2]]
        rows.append(
            (f"`{method}`", *(f"{duration(s)}, {peak}" for s, peak in zip(seconds[::2], peaks, strict=True)))
        )
    ax.loglog(counts, counts / counts[-1] * seconds[-1], ":", color="0.5", label="proportional")
    ax.set(xlabel="Non-zero weights", ylabel="Time to build and solve (s)")
    ax.legend()
    save(figure, "scaling")
    show(
        "Scaling: time, and the process's peak memory",
        ("Method", *(f"{n:,} users" for n in sizes[::2])),
        rows,
    )


def long_matrices(seed):
    """Dense matrices that grow one way only. Four times the size should take about four times as long."""
    rng, rows = np.random.default_rng(seed), []
    for shape in ((3, 40_000), (3, 160_000), (40_000, 3), (160_000, 3)):
        weights = 1 + 0.001 * rng.random(shape)
        runs = (("greedy", None), ("gmc", None), ("auto", 0.1))
        timings = side_by_side(*(partial(build_and_solve, weights, *run) for run in runs), repeats=3)
        rows.append(("{:,} × {:,}".format(*shape), *(duration(seconds) for seconds, _ in timings)))
    show("Long matrices", ("Users × beams", "`greedy`", "`gmc`", "`auto`, limit 0.1 s"), rows)


def build_and_solve(weights, method, time_limit):
    return solve(CoverageProblem(weights, 2, 2), method, time_limit)
