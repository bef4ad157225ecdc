"""Certificates from semidefinite branch and cut: honest ones are tight, and no forged one is accepted."""

import contextlib
import copy
import itertools
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import second_checker
from cut_support import random_cut
from support import REFERENCE, needs_reference, run_here, scaled

import covsched
from covsched import CutProblem, check, checker, solve
from covsched.baselines.cut import proof as cut_proofs
from covsched.baselines.cut.tree_proof import leaf_steps
from covsched.harness.certificates import make_certificate
from covsched.io.saved import problem_to_json
from covsched.solvers.cut.semidefinite.tree import Tree, latest_record


def certified(problem):
    return json.loads(json.dumps(make_certificate(problem, solve(problem, "exact"))))


def proven_bound(certificate):
    """The exact bound that the checker derives from the proof, whatever the file states."""
    problem = checker.Problem(certificate["problem"], is_certified=True)
    return Fraction(
        checker.Bounds(problem, checker.MAX_STEPS).of_problem(certificate["proof"]), problem.scale
    )


def optimum_of(problem):
    """The exact optimum of a problem's JSON document, by trying every assignment."""
    n_nodes, n_groups = problem["shape"][0], problem["n_groups"]
    labels = np.indices([n_groups] * n_nodes).reshape(n_nodes, -1).T
    cells = problem.get("cells") or range(n_nodes)
    mates = [(u, v) for u, v in itertools.combinations(range(n_nodes), 2) if cells[u] == cells[v]]
    for u, v in [*mates, *problem.get("apart", ())]:
        labels = labels[labels[:, u] != labels[:, v]]
    for u, group in problem.get("fixed", ()):
        labels = labels[labels[:, u] == group]
    for u, row in enumerate(problem.get("allowed", ())):
        labels = labels[np.array(row)[labels[:, u]]]
    terms = [weight * (labels[:, u] != labels[:, v]) for u, v, weight in problem["entries"]]
    terms += [-np.array(row)[labels[:, u]] for u, row in enumerate(problem.get("costs", ()))]
    terms = np.array([np.zeros(len(labels)), *terms]).T
    totals = terms.sum(axis=1)
    near_the_top = terms[totals >= totals.max() - 1e-12 * abs(terms).sum(axis=1).max()]
    return max(sum(map(Fraction, row)) for row in np.unique(near_the_top, axis=0).tolist())


def nodes_of(tree):
    yield tree
    for key in ("proof", "together", "apart"):
        if key in tree:
            yield from nodes_of(tree[key])


def dense_graph(n_nodes, n_groups, seed=0, weights=(-1, 1), **keywords):
    upper = np.triu(np.random.default_rng(seed).choice(weights, (n_nodes, n_nodes)), 1)
    return CutProblem(upper + upper.T, n_groups, signed=True, **keywords)


def random_problem(seed):
    """A small graph with 1 to 6 groups. Half of them have costs or side constraints."""
    rng = np.random.default_rng([seed, 60])
    n_groups = 1 + seed % 6
    graph = random_cut(seed, n_groups) if n_groups > 1 else dense_graph(5, 1, seed)
    n_nodes = graph.n_nodes
    feasible = np.arange(n_nodes) % n_groups
    shape = n_nodes, n_groups
    costs = rng.integers(-3, 4, shape) if rng.random() < 0.5 else rng.normal(size=shape)
    keywords = {
        "costs": costs * abs(graph.weights).max() * rng.choice([1, 1, 1e-3, 1e3]),
        "allowed": (rng.random(shape) < 0.6) | np.eye(n_groups, dtype=bool)[feasible],
        "fixed": {2: int(feasible[2])},
        "apart": [(u, v) for u, v in ((0, 1), (1, 4), (3, 4)) if feasible[u] != feasible[v]],
    }
    chosen = {key: value for key, value in keywords.items() if seed // 6 % 2 and rng.random() < 0.6}
    return CutProblem(graph.weights, n_groups, graph.cells, signed=True, **chosen)


def mutate(certificate, rng):
    """Change one thing in the proof or in a weight. The solution stays feasible."""
    node = rng.choice(list(nodes_of(certificate["proof"])))
    problem = certificate["problem"]
    n_nodes = problem["shape"][0]
    size = max((abs(weight) for *_, weight in problem["entries"]), default=1)
    change = float(rng.normal() * size * rng.choice([1e-6, 0.1, 1, 10]))
    pair = rng.choice(n_nodes, 2, replace=False).tolist()

    def one_of(items):
        return items[rng.integers(len(items))]

    match rng.integers(10):
        case 0 if problem["entries"]:
            one_of(problem["entries"])[2] += change
        case 1 if node.get("entries"):
            one_of(node["entries"])[2] += change
        case 2 if "costs" in problem:
            one_of(problem["costs"])[0] += change
        case 3 if "prices" in node:
            node["prices"][pair[0]] += change
        case 4 if node.get("inequalities"):
            one_of(node["inequalities"])[0] += change
        case 5 if node.get("inequalities"):
            one_of(node["inequalities"])[2][0] *= -1
        case 6 if "inequalities" in node:
            node["inequalities"].append([change, pair, rng.choice([-1, 1, 1], 2).tolist()])
        case 7 if "pair" in node:
            node["together"], node["apart"] = node["apart"], node["together"]
        case 8 if "pair" in node:
            node.update(node[rng.choice(["together", "apart"])])
        case _ if node["kind"] != "anchors":
            node.update(kind="split", pair=pair, together=copy.deepcopy(node), apart=copy.deepcopy(node))


@pytest.mark.randomised
@pytest.mark.parametrize("seed", range(scaled(90)))
def test_honest_certificates_are_optimal_and_no_mutant_goes_below_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(cut_proofs, "_FEW_NODES", 0)
    honest = certified(random_problem(seed))
    result = checker.check(honest)
    optimum = optimum_of(honest["problem"])
    assert result.valid and result.limit >= proven_bound(honest) >= optimum
    # No relative gap can be proven around a value that is lost in the rounding of the weights.
    magnitude = sum(abs(weight) for *_, weight in honest["problem"]["entries"])
    assert result.optimal or result.limit - optimum < 1e-11 * magnitude > 1e-9 * abs(optimum)

    rng = np.random.default_rng(seed)
    text = json.dumps(honest)
    for _ in range(min(1 + 200_000 // len(text), 20)):
        mutant = json.loads(text)
        for _ in range(rng.integers(1, 4)):
            mutate(mutant, rng)
        with contextlib.suppress(checker.Unreadable, checker.Invalid):
            is_same = mutant["problem"] == honest["problem"]
            assert proven_bound(mutant) >= (optimum if is_same else optimum_of(mutant["problem"]))


@pytest.mark.parametrize("scale", [5e-324, 1e-300, 1e-30, 1e30, 1e280])
def test_weights_of_any_scale_get_a_true_certificate(scale):
    weights = dense_graph(8, 3).weights.toarray() * scale
    mixed = weights.copy()
    mixed[0, 1] = mixed[1, 0] = 1
    for each in (weights, mixed):
        certificate = certified(CutProblem(each, 3, signed=True))
        assert check(certificate).valid and certificate["bound"] >= optimum_of(certificate["problem"])


# Forgeries. Each would give a bound below the optimum if the checker took it at its word.


def by_hand(weights, n_groups, groups, bound, proof, **keywords):
    problem = problem_to_json(CutProblem(weights, n_groups, signed=True, **keywords))
    head = {"format": "covsched-certificate", "format_version": 3}
    return json.loads(
        json.dumps(head | {"problem": problem, "groups": groups, "bound": bound, "proof": proof})
    )


def leaf(prices, *inequalities):
    return {"kind": "semidefinite", "prices": prices, "inequalities": inequalities}


def split(pair, together, apart):
    return {"kind": "split", "pair": pair, "together": together, "apart": apart}


def fault_of(certificate):
    return "".join(checker.check(certificate).faults)


TRIANGLE = 1 - np.eye(3)
#: W = bbᵀ - I for b = (1, 1, 1), so this leaf is tight for any number of groups.
TRIANGLE_LEAF = leaf([-1, -1, -1], [1, [0, 1, 2], [1, 1, 1]])


def test_an_inequality_takes_its_right_side_from_the_number_of_groups():
    assert checker.check(by_hand(TRIANGLE, 2, [[0, 1], [2]], 2, TRIANGLE_LEAF)).optimal
    forged = by_hand(TRIANGLE, 3, [[0, 1], [2], []], 2, TRIANGLE_LEAF)
    assert "only the bound 3.0" in fault_of(forged)


@pytest.mark.parametrize(
    "forged",
    [
        leaf([0, -1, -1], [1, [0, 1, 2], [1, 1, 1]]),
        leaf([1e300, 1e300, 1e300]),
        leaf([-1, -1, -1], [9, [0, 1, 2], [1, 1, 1]]),
        leaf([-1, -1, -1], [1, [0, 1, 2], [1, -1, 1]]),
        leaf([-1, -1, -1], [9, [0, 0, 0], [1, 1, 1]]),
    ],
    ids=["raised price", "huge prices", "raised multiplier", "wrong sign", "repeated node"],
)
def test_changed_dual_values_cannot_lower_the_bound(forged):
    assert "the proof gives only" in fault_of(by_hand(TRIANGLE, 2, [[0, 1, 2], []], 1.999, forged))


def test_a_changed_weight_needs_another_proof():
    certificate = by_hand(TRIANGLE, 2, [[0, 1], [2]], 2, TRIANGLE_LEAF)
    certificate["problem"]["entries"][0][2] = 2  # the edge that the solution leaves uncut
    assert "the proof gives only" in fault_of(certificate)


@pytest.mark.parametrize("n_groups", [2, 3, 4])
def test_only_a_pair_that_is_held_apart_takes_a_negative_multiplier(n_groups):
    weights = [[0, -1, 0], [-1, 0, 0], [0, 0, 0]]  # the optimum is 0, and cutting the edge gives -1
    groups = [[0, 2], [1], *[[]] * (n_groups - 2)]
    as_if_apart = leaf([1, 1, 0], [-1, [0, 1], [1, 1]])
    plain = leaf([-1, -1, 0])
    for proof in (
        as_if_apart,
        split([0, 1], as_if_apart, plain),
        split([0, 2], plain, as_if_apart),
        split([0, 2], plain, split([1, 2], plain, as_if_apart)),  # with two groups, 0 and 1 are now together
        split([0, 1], plain, leaf([1, 1, 0], [-1, [0, 1], [1, -1]])),
        split([0, 1], plain, leaf([1, 1, 0], [-1, [0, 1, 2], [1, 1, 0]])),
    ):
        assert "held apart" in fault_of(by_hand(weights, n_groups, groups, 0, proof))
    # With two groups, such a pair is merged instead.
    for proof, bound, cells in ((split([0, 1], plain, as_if_apart), 0, None), (as_if_apart, -1, [0, 0, 1])):
        assert checker.check(by_hand(weights, n_groups, groups, bound, proof, cells=cells)).valid == (
            n_groups > 2
        )


def test_a_split_needs_both_leaves():
    weights = [[0, 1], [1, 0]]
    if_together = leaf([1, 1])
    proof = split([0, 1], if_together, leaf([-1, -1]))
    assert proven_bound(by_hand(weights, 2, [[0, 1], []], 1, proof)) == 1
    assert "only the bound 1.0" in fault_of(by_hand(weights, 2, [[0, 1], []], 0, if_together))
    del proof["apart"]
    with pytest.raises(checker.Unreadable, match="'apart' is missing"):
        checker.check(by_hand(weights, 2, [[0, 1], []], 0, proof))


def anchored_certificate():
    """Node 0 must be in group 0, and node 1 pays more for group 1 than their edge is worth."""
    keywords = {"costs": [[0, 0], [0, 3]], "allowed": [[True, False], [True, True]]}
    certificate = certified(CutProblem([[0, 2], [2, 0]], 2, **keywords))
    assert checker.check(certificate).optimal and certificate["bound"] == 0
    return certificate


def test_changed_costs_or_allowed_groups_need_another_proof():
    honest = anchored_certificate()
    for change in ({"costs": [[0, 0], [0, 1]]}, {"allowed": [[True, True], [True, True]]}):
        assert "the proof gives only" in fault_of(honest | {"problem": honest["problem"] | change})
    for change in (
        {"fixed": [[1, 1]]},
        {"fixed": [[1, 1], [1, 0]]},
        {"fixed": [[1, 2]]},
        {"apart": [[0, 1]]},
    ):
        assert "infeasible" in fault_of(honest | {"problem": honest["problem"] | change})


def test_a_forged_anchored_graph_cannot_lower_the_bound():
    honest = anchored_certificate()
    nothing = {"kind": "anchors", "entries": [], "proof": {"kind": "partition", "blocks": []}}
    assert "only the bound 2.0" in fault_of(honest | {"proof": nothing})
    for proof, message in (
        (nothing | {"entries": [[2, 3, -100]]}, "two anchors"),
        (nothing | {"entries": [[0, 4, 1]]}, "a column"),
        (nothing | {"proof": nothing}, "no kind of proof"),
        (nothing["proof"], "of the kind 'anchors'"),
    ):
        with pytest.raises(checker.Unreadable, match=message):
            checker.check(honest | {"proof": proof})


def test_a_signed_graph_takes_no_blocks():
    proof = {"kind": "partition", "blocks": [{"cells": [0, 1, 2], "prices": [0, 0, 0]}]}
    with pytest.raises(checker.Unreadable, match="negative weight"):
        checker.check(by_hand(-TRIANGLE, 2, [[0, 1, 2], []], 0, proof))


def test_no_misplaced_value_crashes_the_checker():
    keywords = {"costs": np.eye(3), "allowed": TRIANGLE > 0, "fixed": {0: 1}, "apart": [(0, 1)]}
    last = leaf([0] * 6, [1, [0, 1], [1, 1]], [-1, [3, 4], [1, 1]])
    proof = {"kind": "anchors", "entries": [[0, 3, 1]], "proof": split([0, 2], last, last)}
    certificate = by_hand(TRIANGLE, 3, [[1], [0], []], 99, proof, cells=[0, 0, 1], **keywords)
    certificate |= {"groups": [[1, 2], [0], []], "gap": 1, "value": 2}
    assert checker.check(certificate).valid

    def places(holder):
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            yield holder, key
            if isinstance(holder[key], dict | list):
                yield from places(holder[key])

    for holder, key in list(places(certificate)):
        kept = holder[key]
        for holder[key] in (None, True, "1", -1, 0, 0.5, 7, 10**400, 1e308, np.nan, [], [[]], [0, 0], {}):
            with contextlib.suppress(checker.Unreadable):
                checker.check(certificate)
        holder[key] = kept


def test_a_small_file_is_refused_before_it_takes_the_time(monkeypatch):
    monkeypatch.setattr(checker, "contraction", None)
    n = 5000  # one cell, whose 12 million pairs are all held apart
    problem = {"n_groups": n, "shape": [n, n], "entries": [], "cells": [0] * n}
    certificate = by_hand(TRIANGLE, 2, [[node] for node in range(n)], 0, leaf([0] * n))
    certificate["problem"] |= problem | {"node_names": None}
    with pytest.raises(checker.Unreadable, match="limit of 100,000,000 steps"):
        checker.check(certificate)
    certificate["problem"]["fixed"] = [[node, node] for node in range(n)]
    certificate["proof"] = {"kind": "anchors", "entries": [], "proof": leaf([0] * 2 * n)}
    with pytest.raises(checker.Unreadable, match="limit of 100,000,000 steps"):
        checker.check(certificate)


@pytest.mark.slow
def test_a_second_checker_that_follows_the_manual_agrees():
    rng = np.random.default_rng(0)
    keywords = {"fixed": {2: 0}, "apart": [(0, 1)], "allowed": np.arange(33).reshape(11, 3) % 7 > 0}
    kinds = set()
    for problem in (
        dense_graph(16, 2, cells=np.arange(16).clip(1)),
        dense_graph(12, 2, weights=rng.normal(size=99)),
        dense_graph(12, 3, weights=rng.normal(size=99), cells=np.arange(12) // 2),
        dense_graph(14, 4),
        dense_graph(11, 3, costs=rng.integers(4, size=(11, 3)), **keywords),
    ):
        certificate = certified(problem)
        kinds |= {node["kind"] for node in nodes_of(certificate["proof"])}
        bound = second_checker.upper_bound(certificate)
        assert float(bound) == pytest.approx(proven_bound(certificate), rel=1e-12)
        assert (
            certificate["value"] * (1 - 1e-15) <= bound <= certificate["bound"] and check(certificate).optimal
        )
    assert kinds == {"split", "semidefinite", "anchors"}


# The record of the search


@pytest.fixture
def trees(monkeypatch):
    """The trees that are searched from now on."""
    searched = []
    search = Tree.search
    monkeypatch.setattr(Tree, "search", lambda tree, *a, **k: searched.append(tree) or search(tree, *a, **k))
    return searched


def test_a_solve_with_a_certificate_searches_once(trees):
    solution = solve(dense_graph(40, 2), "exact", certificate="proof.json")
    result = check("proof.json")
    assert len(trees) == 1 and result.optimal and result.bound == solution.value


@pytest.mark.parametrize("stop", [{"gap": 0.1}, pytest.param({"time_limit": 2}, marks=pytest.mark.slow)])
def test_a_stopped_search_certifies_the_bound_that_it_reached(trees, stop):
    solution = solve(dense_graph(120, 2), "exact", certificate="proof.json", **stop)
    result = check("proof.json")
    assert len(trees) == 1 and result.valid and not solution.proven
    assert result.value == solution.value < result.bound <= solution.bound


def test_the_record_of_another_graph_is_not_used(trees):
    first = dense_graph(14, 3)
    changed = first.weights.toarray()
    changed[0, 1] = changed[1, 0] = -changed[0, 1]
    for other in (
        CutProblem(changed, 3, signed=True),
        dense_graph(14, 2),
        dense_graph(14, 3, cells=[1, *range(1, 14)]),
    ):
        solution = solve(other, "exact")
        certified(first)
        assert latest_record[0][0].n_groups == 3
        trees.clear()
        assert covsched.write_certificate("proof.json", other, solution).optimal and len(trees) == 1


def test_the_search_ends_with_the_leaves_that_the_checker_can_afford(trees):
    problem = dense_graph(70, 3)
    max_steps = 2 * leaf_steps(problem)
    certificate = make_certificate(problem, solve(problem, "greedy"), max_steps=max_steps)
    assert len(trees[0].record) == 4 and checker.check(certificate, int(2 * max_steps)).valid


# Reach


def is_certified_optimal(problem, optimum=None):
    solve(problem, "exact", certificate="proof.json")
    result = check("proof.json")
    return result.optimal and result.value == result.bound and optimum in (None, result.value)


def test_an_odd_cycle_is_certified_optimal():
    assert is_certified_optimal(CutProblem(nx.to_numpy_array(nx.cycle_graph(31)), 2), 30)


@pytest.mark.parametrize("weights", [(-1, 2), (0.1, 0.7), (0,)])
@pytest.mark.parametrize(("n_nodes", "n_groups"), [(1, 2), (2, 2), (3, 3), (4, 6)])
def test_a_graph_of_one_cell_is_certified_optimal(n_nodes, n_groups, weights):
    assert check(certified(dense_graph(n_nodes, n_groups, 3, weights, cells=[0] * n_nodes))).optimal


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_cubic_graphs_of_100_nodes_are_certified_optimal(seed):
    assert is_certified_optimal(CutProblem(nx.to_numpy_array(nx.random_regular_graph(3, 100, seed)), 2))


@pytest.mark.slow
@needs_reference
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("maxcut/g05_60.0", 536),
        ("maxcut/pw01_100.0", 2019),
        ("biqmac/pm1s_80.0", 79),
        ("biqmac/w01_100.0", 651),
    ],
)
def test_published_optima_are_certified(name, optimum):
    problem = covsched.read_problem(REFERENCE / "data" / name, 2, format="edges", signed=True)
    assert is_certified_optimal(problem, optimum)


@pytest.mark.slow
@needs_reference
def test_a_referee_confirms_g05_100_with_the_checker_alone():
    shutil.copy(REFERENCE / "data" / "biqmac" / "g05_100.0", ".")
    shutil.copy(checker.__file__, ".")
    run = run_here("solve", "g05_100.0", "--n-groups", 2, "--method", "exact", "--certificate", "p.json")
    assert run.returncode == 0 and Path("p.json").read_text().count("\n") == 1
    done = subprocess.run(
        [sys.executable, "-I", "-S", "checker.py", "p.json"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "p.json: valid: the solution is optimal, with value 1430\n")
