"""Every user of a problem either honours its costs and side constraints, or refuses it."""

import csv
import itertools

import numpy as np
import pytest
from scipy import sparse

import covsched
from covsched import CoverageProblem, CutProblem, InfeasibleError, InputError, MethodError
from tests.support import REFERENCE, needs_reference

TRIANGLE = np.array([[0, 2, 1], [2, 0, 5], [1, 5, 0]])


def random_case(seed):
    """Return a maker of a small problem with a random mix of keywords, and its optimum by enumeration."""
    rng = np.random.default_rng(seed)
    is_cut, is_disjoint = seed % 2 == 0, seed % 4 != 3
    n, k = (5, int(rng.integers(1, 4))) if is_disjoint else (4, 2)
    scale = rng.choice([1, 2.0**-40, 0.37])
    weights = rng.integers(0, 6, (n, n)) * (rng.random((n, 1)) > 0.2) * scale
    keywords = {
        "costs": rng.integers(-4, 7, (n, k)) * scale,
        "allowed": rng.random((n, k)) > 0.2,
        "fixed": {int(rng.integers(n)): int(rng.integers(k))},
        "apart": [tuple(rng.choice(n, 2, replace=False)) for _ in range(2)],
        "group_size": rng.integers(1, 5, k),
        "budget": (rng.integers(0, 5, n), int(rng.integers(9))),
    }
    keywords = {name: value for name, value in keywords.items() if rng.random() < 0.5}
    if is_cut:
        keywords.pop("budget", None)
        weights = np.triu(weights, 1) + np.triu(weights, 1).T
    elif "budget" not in keywords:
        keywords.setdefault("group_size", 2)

    rows = [row for row in itertools.product((0, 1), repeat=k) if sum(row) <= 1 or not is_disjoint]
    x = np.array(list(itertools.product([row for row in rows if any(row) or not is_cut], repeat=n)))
    prices, budget = keywords.get("budget", (np.zeros(n), 0))
    is_feasible = (x <= keywords.get("allowed", 1)).all(axis=(1, 2)) & (x.sum(axis=2) @ prices <= budget)
    is_feasible &= (x.sum(axis=1) <= keywords.get("group_size", n)).all(axis=1)
    for member, group in keywords.get("fixed", {}).items():
        is_feasible &= (x[:, member] == np.eye(k)[group]).all(axis=1)
    for first, second in keywords.get("apart", ()):
        is_feasible &= (x[:, first] + x[:, second] <= 1).all(axis=1)
    if is_cut:
        values = (weights.sum() - np.einsum("sig,ij,sjg->s", x, weights, x)) / 2
    else:
        values = (x[..., None] * weights[:, None]).max(axis=1).sum(axis=(1, 2))
    values = values - (x * keywords.get("costs", 0)).sum(axis=(1, 2))

    def make():
        if is_cut:
            return CutProblem(weights, k, **keywords)
        return CoverageProblem(weights, k, disjoint=is_disjoint, **keywords)

    return make, values[is_feasible].max(initial=-np.inf), 1e-9 * scale


def require_agreement(seed, method):
    make, optimum, tolerance = random_case(seed)
    if optimum == -np.inf:
        with pytest.raises(InfeasibleError if method != "local-search" else (InfeasibleError, MethodError)):
            covsched.solve(make(), method)
        return
    solution = covsched.solve(problem := make(), method)
    assert solution.value == problem.value(solution)
    assert solution.value <= optimum + tolerance <= solution.bound + 2 * tolerance
    assert method == "local-search" or solution.value >= optimum - tolerance


@pytest.mark.parametrize("seed", range(12))
def test_exact_agrees_with_enumeration(seed):
    require_agreement(seed, "exact")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "local-search", "exact", "cbc", "cp-sat"])
@pytest.mark.parametrize("seed", range(12, 72))
def test_each_method_agrees_with_enumeration(seed, method):
    require_agreement(seed, method)


def test_a_qubo_is_minimised():
    q = np.random.default_rng(1).integers(-9, 10, (8, 8))
    solution = covsched.solve(CutProblem.from_qubo(q), "exact")
    least = min(x @ q @ x for x in itertools.product((0, 1), repeat=8))
    assert solution.proven and solution.assignment @ q @ solution.assignment == -solution.value == least
    assert covsched.solve(CutProblem.from_qubo(np.zeros((0, 0)))).value == 0


@pytest.mark.slow
@needs_reference
@pytest.mark.parametrize("name", ["be100.1.sparse", "be120.8.1.sparse", "gka1e.sparse"])
def test_published_minima_of_qubos_are_found(name):
    folder = REFERENCE / "data/qubo"
    minima = {row[0]: row[1] for row in csv.reader((folder / "optima.csv").read_text().splitlines())}
    first, second, entries = np.loadtxt(folder / name, int, skiprows=1).T
    half = sparse.coo_array((entries * np.where(first == second, 1, 2), (first - 1, second - 1)))
    half.resize((max(half.shape),) * 2)
    solution = covsched.solve(CutProblem.from_qubo(half), time_limit=5)
    assert solution.value == -int(minima[name]) <= solution.bound


def test_a_method_that_ignores_the_keywords_is_refused_or_marked():
    problem = CoverageProblem([[9], [1]], 1, 1, allowed=[False, True])
    with pytest.raises(MethodError, match="infeasible solution: user 0"):
        covsched.solve(problem, "greedy")

    def first_allowed(problem):
        return [[problem.allowed.argmax()]]

    result = covsched.compare(problem, ["greedy", first_allowed], answers={"mine": [[0]]})
    assert (result.best, result.proven, set(result.failures)) == (1, True, {"greedy", "mine"})
    assert "under your constraints" in result.note
    by_default = covsched.compare(problem)
    assert [each.method for each in by_default.solutions] == ["local-search", "exact"]
    assert not by_default.failures


def test_a_plain_bound_does_not_count_under_costs():
    problem = CutProblem(TRIANGLE, 2, costs=[[0, 0], [0, 0], [-9, -9]])
    greedy = covsched.solve(problem, "greedy")
    assert (greedy.value, greedy.bound, greedy.added, greedy.uncut) == (
        problem.value(greedy),
        np.inf,
        0,
        None,
    )
    result = covsched.compare(problem, ["greedy"])
    assert (result.best, result.proven) == (16, True) and "uncut" not in str(result)


@pytest.mark.parametrize("start", [[0, 0, 0], [1, -1, -1], [[0, 1, 2], [0]]])
def test_an_infeasible_start_is_a_hint(start):
    problem = CutProblem(TRIANGLE, 2, ["a", "b", "b"], fixed={0: 0}, group_size=2)
    assert covsched.solve(problem, start=start).groups == ((0, 2), (1,))


def test_a_start_from_a_larger_budget_is_a_hint():
    problem = CoverageProblem(np.diag([1, 2, 3]), 1, budget=([1, 1, 1], 1))
    assert covsched.solve(problem, start=[[0, 1, 2]]).groups == ((2,),)


def test_an_optimal_start_is_kept():
    problem = CutProblem(TRIANGLE, 4, apart=[(0, 1)])
    assert covsched.solve(problem, start=[3, 0, 2]).assignment.tolist() == [3, 0, 2]


@pytest.mark.parametrize("scale", [1, 1000])
def test_progress_reports_the_value_with_costs(scale):
    problem = CutProblem(TRIANGLE / 5 * scale, 2, costs=np.full((3, 2), scale))
    reports = []
    solution = covsched.solve(problem, progress=reports.append)
    assert reports[-1].value == pytest.approx(solution.value) == -1.6 * scale


def test_guarantees_and_certificates_refuse_the_keywords_that_they_do_not_cover(tmp_path):
    problem = CutProblem(TRIANGLE, 2, apart=[(0, 2)])
    solution = covsched.solve(problem.unconstrained())
    limited = CutProblem(TRIANGLE, 2, group_size=2)
    coverage = covsched.CoverageProblem(TRIANGLE, 2, 1, apart=[(0, 2)])
    for call in (
        lambda: covsched.upper_bound(problem),
        lambda: covsched.solve(limited, certificate=tmp_path / "proof.json"),
        lambda: covsched.solve(coverage, certificate=tmp_path / "proof.json"),
        lambda: covsched.write_certificate(tmp_path / "proof.json", limited, covsched.solve(limited)),
        lambda: covsched.verify([problem]),
        lambda: covsched.worst_case(method="greedy", factor=0.5, start=problem, instances=5),
    ):
        with pytest.raises(InputError, match=r"problem\.unconstrained\(\)"):
            call()
    with pytest.raises(InfeasibleError, match="apart"):
        covsched.plot_interference_graph(problem, solution)


def test_a_study_honours_the_keywords_and_notices_a_change(tmp_path):
    def run(*budgets):
        problems = [CoverageProblem(np.eye(3), 1, budget=([1, 1, 1], budget)) for budget in budgets]
        return covsched.compare(problems, ["exact"], out=tmp_path)

    assert [row.value_mean for row in run(1, 2).means] == [1.5]
    with pytest.raises(InputError, match="has changed"):
        run(1, 2.5)
