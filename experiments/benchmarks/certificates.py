"""What a certificate from semidefinite branch and cut costs to write and to check."""

import tempfile
from pathlib import Path

import covsched
from experiments.datasets import data_file
from experiments.drawing import save_table
from experiments.measuring import show, timed


def cases():
    """Each is a name and a problem. All but the last are whole graphs of the Biq Mac library."""
    for folder, name in (
        ("maxcut", "g05_60.0"),
        ("biqmac", "g05_80.0"),
        ("biqmac", "pm1s_100.0"),
        ("biqmac", "g05_100.0"),
        ("biqmac", "pm1d_100.0"),
    ):
        yield name, covsched.read_problem(data_file(folder, name), 2, format="edges", signed=True)
    weights = covsched.read_problem(data_file("maxcut", "g05_60.0"), 2).weights
    yield "part of g05_60.0", covsched.CutProblem(weights[:50, :50], 3)


def cut_certificates(seed):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json"
        for _, problem in cases():  # untimed, to load the kernels
            covsched.solve(problem, "exact", gap=0.05, certificate=path)
        for name, problem in cases():
            settings = ({}, {"threads": 1}, {"certificate": path})
            solves = [timed(covsched.solve, problem, "exact", None, seed, **each)[0] for each in settings]
            checking, result = timed(covsched.check, path)
            assert result.optimal and result.value == result.bound, name
            leaves = path.read_text(encoding="utf-8").count('"semidefinite"')
            figures = (f"{figure:.2f}" for figure in (*solves, checking, path.stat().st_size / 1e6))
            rows.append((name, problem.n_nodes, problem.n_groups, f"{result.value:.0f}", leaves, *figures))
    times = ("Solve (s)", "On one thread (s)", "With a certificate (s)", "Check (s)")
    header = ("Graph", "Nodes", "τ", "Optimum", "Leaves", *times, "File (MB)")
    show("Certificates for dense and signed cuts", header, rows)
    save_table("cut_certificates", header, rows)
