"""Dense and signed max-τ-cuts and QUBOs, on one thread and with default settings."""

import csv
import statistics

import numpy as np

import covsched
from experiments.datasets import data_file
from experiments.drawing import save_table
from experiments.measuring import show, timed

#: From the Biq Mac library.
OPTIMA = {"g05_60.0": 536, "g05_60.1": 532, "g05_60.2": 529, "pw01_100.0": 2019}


def cases():
    """Each is a name, a problem and its published optimum, if there is one."""
    with data_file("biqmac", "optima.csv").open(encoding="utf-8") as file:
        listed = [("biqmac", row["name"], int(row["optimum"])) for row in csv.DictReader(file)]
    listed += [("maxcut", *each) for each in OPTIMA.items()]
    for folder, name, optimum in sorted(listed, key=lambda case: case[1]):
        yield name, covsched.read_problem(data_file(folder, name), 2, format="edges", signed=True), optimum
    weights = covsched.read_problem(data_file("maxcut", "g05_60.0"), 2).weights
    for n_nodes, n_groups in ((40, 3), (50, 3), (40, 4)):
        yield "part of g05_60.0", covsched.CutProblem(weights[:n_nodes, :n_nodes], n_groups), None


def qubos():
    """Each is a name, a QUBO as a signed cut with one more node, and its published optimum."""
    with data_file("qubo", "optima.csv").open(encoding="utf-8") as file:
        minima = {row["name"]: int(row["minimum"]) for row in csv.DictReader(file)}
    for name, minimum in minima.items():
        rows, columns, values = np.loadtxt(data_file("qubo", name), int, skiprows=1).T
        weights = np.zeros((columns.max() + 1,) * 2)
        weights[rows, columns] = weights[columns, rows] = values
        weights[0] = weights[:, 0] = -weights.sum(axis=1)
        np.fill_diagonal(weights, 0)
        yield name.removesuffix(".sparse"), covsched.CutProblem(weights, 2, signed=True), -minimum


def fresh_graphs(seed):
    """Graphs of 100 nodes of the Biq Mac library's dense kinds, on which no constant was chosen."""
    rng = np.random.default_rng([seed, 100])
    shape = (100, 100)
    for number in (1, 2):
        kinds = {
            "half of all edges": rng.random(shape) < 0.5,
            "complete, ±1": rng.choice([-1, 1], shape),
            "weights -10 to 10": rng.integers(-10, 11, shape) * (rng.random(shape) < 0.9),
        }
        for kind, weights in kinds.items():
            upper = np.triu(weights, 1).astype(float)
            yield f"fresh: {kind}, {number}", covsched.CutProblem(upper + upper.T, 2, signed=True), None


def dense_cuts(seed):
    listed = [*cases(), *qubos(), *fresh_graphs(seed)]
    for _, problem, _ in listed[14:19]:  # untimed, to load the kernels
        covsched.solve(problem, "exact", 0.3)
    rows = []
    ratios = []
    for name, problem, optimum in listed:
        one, alone = timed(covsched.solve, problem, "exact", None, seed, threads=1)
        default, found = timed(covsched.solve, problem, "exact", None, seed)
        assert found.proven and found.groups == alone.groups and optimum in (None, found.value), name
        ratios += [one / default] * (one > 1)
        figures = (f"{found.value:.0f}", f"{one:.2f}", f"{default:.2f}", f"{one / default:.2f}")
        rows.append((name, problem.n_nodes, problem.n_groups, *figures))
    header = ("Graph", "Nodes", "τ", "Optimum", "One thread (s)", "Default threads (s)", "Speed-up")
    show("Dense and signed cuts", header, rows)
    save_table("dense_cuts", header, rows)
    spread = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"On the {len(ratios)} proofs that take over a second, the median speed-up is {spread}.")
