"""Shared by the tests: reference data, random instances, a naive oracle and the command line."""

import contextlib
import gzip
import io
import itertools
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse

import covsched
from covsched.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = (
    Path(os.environ["COVSCHED_REFERENCE_DIR"]).resolve() if os.environ.get("COVSCHED_REFERENCE_DIR") else None
)
needs_reference = pytest.mark.skipif(REFERENCE is None, reason="COVSCHED_REFERENCE_DIR is not set")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
EFFORT = float(os.environ.get("COVSCHED_TEST_EFFORT") or 0.1)
COMMAND = [sys.executable, "-m", "covsched"]
SMALL = {"cells": 2, "users": 8, "antennas": 32, "rays": 10, "n_groups": 3, "group_size": 2}
SMALL_FLAGS = [f"--{key.replace('_', '-')}={value}" for key, value in SMALL.items()]
#: For a simulation whose test does not need an accurate SE.
QUICK = SMALL | {"fading_draws": 4}
QUICK_FLAGS = [*SMALL_FLAGS, "--fading-draws=4"]


def scaled(count):
    """How many of a random test's instances to try. ``count`` is for the full effort of 1."""
    return math.ceil(count * EFFORT)


def slow_but_for(quick, values):
    """Parameters of which only one runs among the quick tests."""
    return [pytest.param(value, marks=[] if value == quick else pytest.mark.slow) for value in values]


def reference_cases(*families):
    if REFERENCE is None:
        return [pytest.param(None, marks=needs_reference)]
    with gzip.open(REFERENCE / "cases" / "reference.json.gz") as file:
        cases = json.load(file)
    assert set(families) <= {case["family"] for case in cases}, "a family of reference cases is missing"
    chosen = (case for case in cases if not families or case["family"] in families)
    return [pytest.param(case, id=case["name"], marks=pytest.mark.slow) for case in chosen]


def problem_of(case):
    rows, columns, weights = zip(*case["entries"], strict=True)
    matrix = sparse.coo_array((weights, (rows, columns)), shape=case["shape"])
    if case["kind"] == "cut":
        return covsched.CutProblem(matrix, case["n_groups"], case["cells"])
    return covsched.CoverageProblem(matrix, case["n_groups"], case["group_size"])


def close(value):
    """Relative only: pytest's default absolute tolerance would pass anything at weights of 1e-12."""
    return pytest.approx(value, rel=1e-9, abs=0)


@st.composite
def weight_matrices(draw, rows, columns):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    shape = (rows, columns)
    styles = {
        "ones": np.ones(shape),
        "ties": rng.integers(1, 4, shape),
        "near ties": 1 + 1e-7 * rng.integers(0, 5, shape),
        "real": rng.random(shape),
        "ten orders": 10 ** rng.uniform(-5, 5, shape),
        "ten orders by row": rng.random(shape) * 10 ** rng.uniform(-5, 5, (rows, 1)),
    }
    present = rng.random(shape) < draw(st.sampled_from([0.5, 0.3, 0.8, 0.1]))
    return styles[draw(st.sampled_from(list(styles)))] * present * draw(st.sampled_from([1.0, 1e-12, 1e12]))


@st.composite
def coverage_problems(draw, max_users=8, min_users=1, max_beams=9, disjoint=None):
    users, n_groups = draw(st.integers(min_users, max_users)), draw(st.integers(1, 4))
    size = st.integers(1, 4)
    sizes = draw(size | st.lists(size, min_size=n_groups, max_size=n_groups))
    weights = draw(weight_matrices(users, draw(st.integers(min_users, max_beams))))
    disjoint = draw(st.sampled_from([True, True, True, False])) if disjoint is None else disjoint
    return covsched.CoverageProblem(weights, n_groups, sizes, disjoint=disjoint)


@st.composite
def cut_problems(draw, max_nodes=9, min_nodes=1):
    nodes, n_groups = draw(st.integers(min_nodes, max_nodes)), draw(st.integers(1, 4))
    upper = np.triu(draw(weight_matrices(nodes, nodes)), 1)
    sizes = draw(st.none() | st.lists(st.integers(1, n_groups), min_size=nodes, max_size=nodes))
    cells = None if sizes is None else draw(st.permutations(np.repeat(range(nodes), sizes)[:nodes].tolist()))
    return covsched.CutProblem(upper + upper.T, n_groups, cells)


def naive_optimum(problem):
    """Every labelling, in plain Python, sharing no code with the package."""
    weights, groups = problem.weights.toarray(), range(problem.n_groups)
    count = len(weights)
    if problem.kind == "cut":
        pairs = list(itertools.combinations(range(count), 2))
        mates = [(u, v) for u, v in pairs if problem.cells and problem.cells[u] == problem.cells[v]]
        allowed = (p for p in itertools.product(groups, repeat=count) if all(p[u] != p[v] for u, v in mates))
        return max(sum(weights[u, v] for u, v in pairs if p[u] != p[v]) for p in allowed)

    def worth(members):
        return weights[list(members)].max(axis=0, initial=0).sum()

    if not problem.disjoint:
        return sum(
            max(map(worth, itertools.combinations(range(count), min(u, count)))) for u in problem.group_sizes
        )
    best = 0.0
    for labels in itertools.product([None, *groups], repeat=count):
        members = [[user for user in range(count) if labels[user] == k] for k in groups]
        if all(len(group) <= size for group, size in zip(members, problem.group_sizes, strict=True)):
            best = max(best, sum(map(worth, members)))
    return best


def channel_problem(index, n_groups, group_size, aware=True, **radio):
    drop = covsched.Drop(covsched.Radio(cells=1, **radio), seed=11, index=index)
    return covsched.CoverageProblem(drop.signatures.weights(0, aware), n_groups, group_size)


def hard_problem():
    """Far beyond any exact method in a few seconds."""
    return covsched.CoverageProblem(np.random.default_rng(0).random((120, 90)) < 0.15, 6, 8)


def run_command(*arguments, **options):
    """The command line in a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )


def run_here(*arguments):
    """The command line in this process, which saves the seconds that another would spend on imports."""
    words = list(map(str, arguments))
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        code = main(words)
    return subprocess.CompletedProcess(words, code, out.getvalue(), err.getvalue())


@st.composite
def rate_problems(draw, cells=(1, 3), users=(1, 3)):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    cells, users, n_groups = draw(st.integers(*cells)), draw(st.integers(*users)), draw(st.integers(1, 2))
    shape = (cells, cells, users, draw(st.integers(1, 6)))
    powers = rng.random(shape) ** 3 * (rng.random(shape) < 0.7) * 10 ** rng.uniform(-2, 2, (*shape[:3], 1))
    return covsched.RateProblem(
        powers,
        n_groups,
        draw(st.lists(st.integers(1, 2), min_size=n_groups, max_size=n_groups)),
        draw(st.sampled_from([10, -20, 0, 40, 150])),
        receiver=draw(st.sampled_from(["mr", "rzf", "m-mmse"])),
        estimator=draw(st.sampled_from([None, "ls", "beam-mmse"])),
        objective=draw(st.sampled_from(["sum", "fair"])),
        priorities=draw(st.sampled_from([None, rng.integers(0, 4, (cells, users))])),
        fill=draw(st.booleans()),
    )
