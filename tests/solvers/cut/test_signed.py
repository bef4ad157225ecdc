"""Negative weights: each place either agrees with brute force, or refuses them."""

import json
import pickle
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import oracle
import pytest
from cut_support import all_answers, random_cut
from support import scaled

import covsched
from covsched import CutProblem, InputError, build_model, read_problem, solve
from covsched.cli.main import main
from covsched.solvers.cut.semidefinite import admm
from covsched.solvers.deadline import Deadline

TRIANGLE = np.array([[0, 3, -5], [3, 0, 2], [-5, 2, 0]])


def signed_cases(count):
    for seed in range(count):
        problem = random_cut(seed, 2 + seed % 4, is_signed=True)
        yield problem, all_answers(problem)[1].max(), 1e-14 * abs(problem.weights).sum()


def require_proof(solution, optimum, noise):
    """A MILP's rounded bound cannot prove a value of 0, unless the weights have a step."""
    assert solution.value == pytest.approx(optimum, rel=1e-9, abs=noise)
    assert solution.bound >= optimum - noise
    assert solution.proven or (solution.method in ("cp-sat", "cbc") and abs(optimum) <= 1e12 * noise)


@pytest.mark.randomised
@pytest.mark.parametrize("method", ["exact", "brute-force", "cp-sat", "cbc"])
def test_exact_methods_prove_the_optimum(method):
    for problem, optimum, noise in signed_cases(scaled(60)):
        require_proof(solve(problem, method), optimum, noise)


@pytest.mark.randomised
@pytest.mark.parametrize("route", ["enumeration", "signs", "compact", "elimination", "blocks"])
def test_each_route_of_exact_proves_the_optimum(route):
    with ExitStack() as patches:
        for patch in (oracle.ROUTES | oracle.SPARSE_ROUTES)[route]:
            patches.enter_context(mock.patch.object(*patch))
        for problem, optimum, noise in signed_cases(scaled(60)):
            require_proof(solve(problem, "exact"), optimum, noise)


@pytest.mark.randomised
@pytest.mark.parametrize("library", ["pulp", "cp-sat"])
@pytest.mark.parametrize("clique_rows", [False, True])
def test_a_built_model_has_the_same_optimum(library, clique_rows):
    for problem, optimum, noise in signed_cases(scaled(30)):
        built = build_model(problem, library, clique_rows=clique_rows)
        require_proof(solve(built, "cbc" if library == "pulp" else library), optimum, noise)


def test_every_heuristics_bound_holds():
    for problem, optimum, noise in signed_cases(16):
        found = [solve(problem, method) for method in ("greedy", "matching", "local-search", "auto")]
        scaled_problem, exponent = problem.normalised()
        in_full_rank = np.ldexp(admm.signed_bound(scaled_problem, Deadline()), -exponent)
        bounds = [in_full_rank, covsched.upper_bound(problem), *(each.bound for each in found)]
        assert min(bounds) >= optimum - noise
        assert found[-1].value == pytest.approx(optimum, rel=1e-3, abs=noise)


def test_cells_can_force_a_negative_optimum():
    problem = CutProblem([[0, 3, -10], [3, 0, 2], [-10, 2, 0]], 3, [0, 1, 0], signed=True)
    solution = solve(problem, "exact")
    assert (solution.value, solution.bound, solution.uncut) == (-5, -5, None)
    covsched.write_solution("answer.json", problem, solution)
    assert covsched.read_solution("answer.json", problem).value == -5
    assert "shortfall" in str(covsched.compare(problem))


def test_a_negative_weight_must_be_asked_for():
    graph = nx.from_numpy_array(TRIANGLE)
    for make in (CutProblem, CutProblem.from_networkx):
        with pytest.raises(InputError, match="signed=True"):
            make(graph, 2)
        assert solve(pickle.loads(pickle.dumps(make(graph, 2, signed=True)))).value == 5
    with pytest.raises(InputError, match="signed=True"):
        CutProblem(TRIANGLE, 2)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.csv", "source,target,weight\na,b,3\na,c,−5\nb,c,2\n"),
        ("m.csv", "0,3,-5\n3,0,2\n-5,2,0\n"),
        ("g.col", "p edge 3 3\ne 1 2 3\ne 1 3 -5\ne 2 3 2\n"),
        ("g.metis", "3 3 1\n2 3 3 -5\n1 3 3 2\n1 -5 2 2\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 3\n3 1 -5\n3 2 2\n"),
        ("g.gml", "\n".join(nx.generate_gml(nx.from_numpy_array(TRIANGLE * 1.0)))),
        ("g.npy", None),
    ],
)
def test_each_reader_takes_negative_weights_on_request(name, text):
    np.save(name, TRIANGLE) if text is None else Path(name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="signed=True"):
        read_problem(name, 2, problem="cut")
    problem = read_problem(name, 2, problem="cut", signed=True)
    covsched.write_problem("saved.json", problem)
    assert np.array_equal(read_problem("saved.json").weights.toarray(), TRIANGLE)


def test_the_command_line_names_its_flag(capsys):
    Path("g").write_text("3 3\n1 2 3\n1 3 -5\n2 3 2\n")
    Path("m.csv").write_text("0,3,-5\n3,0,2\n-5,2,0\n")
    assert main(["solve", "m.csv", "--problem", "cut", "--n-groups", "2"]) == 2
    assert "--signed" in capsys.readouterr().err
    for arguments in (["m.csv", "--problem", "cut", "--signed"], ["g"]):  # Gset's format is signed by custom
        assert main(["solve", *arguments, "--n-groups", "2", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["value"] == 5


def test_what_needs_positive_weights_refuses_others():
    problem = CutProblem(TRIANGLE, 2, signed=True)
    np.save("table.npy", TRIANGLE)
    for refused, message in [
        (lambda: covsched.verify([problem]), "use compare"),
        (lambda: covsched.worst_case(method="greedy", start=problem), "signed graph"),
        (lambda: read_problem("table.npy", 2, 2, signed=True), "does not apply"),
    ]:
        with pytest.raises(InputError, match=message):
            refused()
