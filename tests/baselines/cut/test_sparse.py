"""Peeling, blocks, elimination and clique rows."""

import csv
import itertools
import tracemalloc

import networkx
import numpy as np
import oracle
import pytest
from scipy.linalg import block_diag
from support import REFERENCE, close, needs_reference, scaled, slow_but_for

import covsched
from covsched import CutProblem, solve
from covsched.baselines.cut import exact
from covsched.baselines.cut.cliques import least_uncut_pairs
from covsched.solvers.cut import elimination, elimination_order
from covsched.solvers.cut.elimination_order import find_order
from covsched.solvers.cut.greedy import greedy_cut
from covsched.solvers.cut.patterns import count_patterns
from covsched.solvers.cut.peeling import Peeling
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent


def clique(size, n_groups):
    return CutProblem(np.ones((size, size)), n_groups)


@pytest.mark.randomised
@pytest.mark.parametrize("route", slow_but_for("elimination", oracle.SPARSE_ROUTES))
def test_sparse_graphs_against_the_integer_oracle(route):
    proofs = set()
    for index in range(80):
        if index >= scaled(80) and oracle.PROOFS_REACHED[route] <= proofs:
            break
        problem = oracle.awkward_sparse_graph(np.random.default_rng([len(route), index]))
        faults, found = oracle.examine(problem, [route], forced_effort=None)
        assert faults == [], problem.weights.toarray().tolist()
        proofs.update(proof.partition(":")[0] for proof in found)
    assert oracle.PROOFS_REACHED[route] <= proofs


def test_a_chain_of_cliques_is_proven():
    weights = np.zeros((61, 61))
    for first in range(0, 60, 6):
        weights[first : first + 7, first : first + 7] = 1
    for method in ("auto", "exact"):
        solution = solve(CutProblem(weights, 3), method)
        # Groups of 3, 2 and 2 leave 5 of a clique's 21 edges uncut.
        assert (solution.proof, solution.value) == ("elimination", 10 * 16)


@pytest.mark.slow
def test_parts_that_are_too_wide_to_eliminate_are_solved_apart(monkeypatch):
    monkeypatch.setattr(elimination_order, "MAX_BYTES", 100)
    blocks = [block + block.T for block in np.random.default_rng(0).random((6, 9, 9))]
    solution = solve(CutProblem(block_diag(*blocks), 3, np.arange(54) // 3), "exact")
    parts = [solve(CutProblem(block, 3, np.arange(9) // 3), "brute-force").value for block in blocks]
    assert (solution.status, solution.value) == ("optimal", close(sum(parts)))
    assert solution.proof.startswith("independent parts")


def test_thousands_of_pendant_edges_cost_nothing():
    graph = networkx.complete_graph(6)
    graph.add_edges_from((leaf // 2, leaf) for leaf in range(6, 5000))
    solution = solve(CutProblem(graph, 3), "exact")
    assert (solution.proof, solution.uncut) == ("elimination", 3)


@pytest.mark.parametrize(("size", "n_groups"), [(13, 2), (12, 3), (10, 4), (9, 8)])
def test_a_clique_is_split_evenly_also_across_slices(size, n_groups, monkeypatch):
    monkeypatch.setattr(elimination, "_ENTRIES_A_SLICE", 97)
    solution = solve(clique(size, n_groups), "exact")
    uneven = (
        np.bincount(pilots) for pilots in itertools.combinations_with_replacement(range(n_groups), size)
    )
    least = min((sizes * (sizes - 1)).sum() // 2 for sizes in uneven)
    assert (solution.proof, solution.uncut, least_uncut_pairs(size, n_groups)) == (
        "elimination",
        least,
        least,
    )


def test_patterns_are_counted_by_stirlings_and_bells_numbers():
    assert [count_patterns(5, n_groups) for n_groups in (1, 2, 3, 5, 9)] == [1, 16, 41, 52, 52]


def test_tables_obey_the_memory_limit_and_the_deadline(monkeypatch):
    problem = clique(14, 3)
    peeling = Peeling(problem)
    incumbent = Incumbent(problem, greedy_cut(problem))
    solve(clique(5, 3), "exact")  # loads the kernel
    monkeypatch.setattr(elimination_order, "MAX_BYTES", 3_400_000)
    order = elimination_order.find_order(peeling.costs, 3, 99, Deadline())
    elimination.eliminate(incumbent, peeling, order, Deadline(0))
    assert incumbent.proof is None
    tracemalloc.start()
    elimination.eliminate(incumbent, peeling, order, Deadline())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert incumbent.proven and 3_000_000 < peak < 3_400_000
    monkeypatch.setattr(elimination_order, "MAX_BYTES", 3_000_000)
    assert elimination_order.find_order(peeling.costs, 3, 99, Deadline()) is None


@pytest.mark.parametrize("library", ["pulp", "cp-sat"])
def test_clique_rows_hold_under_a_users_rows(library):
    upper = np.triu(np.random.default_rng(0).integers(1, 9, (7, 7)), 1)
    problem = CutProblem(upper + upper.T, 3, [0, 0, 1, 2, 3, 4, 5])
    built = covsched.build_model(problem, library, clique_rows=True)
    for node in (2, 3, 4):
        row = built.x[node, 0] == 1
        built.model.add(row) if library == "cp-sat" else built.model.addConstraint(row)
    answers = ([a, b, 0, 0, 0, c, d] for a, b, c, d in itertools.product(range(3), repeat=4) if a != b)
    optimum = max((upper * np.not_equal.outer(pilots, pilots)).sum() for pilots in answers)
    assert solve(built).value == optimum


def test_clique_rows_are_exported_only_if_asked_for(tmp_path):
    for asked in (False, True):
        covsched.export_model("model.lp", clique(4, 3), clique_rows=asked)
        assert ("clique_0" in (tmp_path / "model.lp").read_text()) == asked
    with pytest.raises(covsched.InputError, match="is for the cut"):
        covsched.build_model(covsched.CoverageProblem([[1]], 1, 1), clique_rows=True)


@pytest.mark.slow
@needs_reference
@pytest.mark.filterwarnings("ignore")
def test_published_optima_that_elimination_reaches():
    folder = REFERENCE / "data" / "maxkcut"
    n_proven = 0
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        problem = covsched.read_problem(folder / row["file"], int(row["groups"]))
        if find_order(Peeling(problem).costs, problem.n_groups, exact._Exact.quick, Deadline()):
            solution = solve(problem, "exact")
            assert solution.value == solution.bound == float(row["optimum"]), row
            n_proven += 1
    assert n_proven >= 15
