"""Costs and side constraints as keywords, through both front ends, against an independent brute force."""

import itertools
import math
import pickle
import subprocess
import sys

import numpy as np
import pulp
import pytest
from scipy import sparse

import covsched
from covsched import CoverageProblem, CutProblem, InfeasibleError, InputError, build_model, solve
from covsched.baselines.built.feasibility import FeasibilityCheck
from covsched.solvers.deadline import Deadline

RUNS = [(None, method) for method in ("auto", "exact", "local-search", "cbc", "cp-sat")] + [
    (library, method)
    for library, alone in (("pulp", "cbc"), ("cp-sat", "cp-sat"))
    for method in ("auto", "local-search", alone)
]
#: A total that is 0, or tiny beside its terms, may stay unproven.
MAY_LEAVE_A_GAP = pytest.mark.filterwarnings("ignore:the solution is feasible and the bound is valid")


def random_case(seed):
    """Return a problem's class, its weights, its number of groups and a random mix of keywords."""
    rng = np.random.default_rng(seed)
    is_cut = rng.random() < 0.5
    disjoint = is_cut or rng.random() < 0.7
    n_groups = int(rng.integers(1, 4))
    count = int(rng.integers(2, 8 if disjoint else 5))
    scale = rng.choice([1.0, 1.0, 1e-12, 1e9])

    def numbers(low, high, shape):
        return rng.integers(low, high, shape) if rng.random() < 0.5 else rng.uniform(low, high, shape)

    keywords = {}
    if is_cut:
        weights = np.triu(
            numbers(rng.choice([0, -5]), 9, (count, count)) * (rng.random((count, count)) < 0.7), 1
        )
        weights = weights + weights.T
        keywords["signed"] = bool((weights < 0).any())
        if rng.random() < 0.3:
            keywords["cells"] = (rng.permutation(count) // n_groups).tolist()
        if rng.random() < 0.4:
            keywords["group_size"] = -(-count // n_groups) + int(rng.integers(2))
    else:
        weights = numbers(0, 9, (count, 5)) * (rng.random((count, 5)) < 0.5)
        keywords["disjoint"] = bool(disjoint)
        if rng.random() < 0.6:
            prices = numbers(0, 9, count) * rng.choice([1, 1, 1e-9, 1e8])
            spent = prices[rng.random(count) < 0.5].sum()
            keywords["budget"] = prices, float(spent * rng.choice([1, 1, 1.3]))
        if "budget" not in keywords or rng.random() < 0.5:
            keywords["group_size"] = rng.integers(1, 4, n_groups).tolist()
    if rng.random() < 0.6:
        keywords["costs"] = (
            numbers(rng.choice([0, -6]), 7, (count, n_groups)) * scale * rng.choice([1, 1, 1e-3, 1e4])
        )
    if rng.random() < 0.5:
        keywords["allowed"] = rng.random((count, n_groups)) < 0.8
    if rng.random() < 0.4:
        keywords["fixed"] = {int(rng.integers(count)): int(rng.integers(n_groups)) for _ in range(2)}
    if rng.random() < 0.5:
        keywords["apart"] = [rng.choice(count, 2, replace=False).tolist() for _ in range(rng.integers(1, 6))]
    return CutProblem if is_cut else CoverageProblem, weights * scale, n_groups, keywords


def total_of(kind, weights, keywords, x):
    """Return the objective of the booleans x[member, group], or -inf if they violate a constraint."""
    prices, budget = keywords.get("budget", (np.zeros(len(x)), 0))
    cells = np.array(keywords.get("cells", range(len(x))))
    is_feasible = (
        not (x & ~keywords.get("allowed", x)).any()
        and all(
            x[member, group] and x[member].sum() == 1 for member, group in keywords.get("fixed", {}).items()
        )
        and not any(x[pair].all(axis=0).any() for pair in keywords.get("apart", ()))
        and np.all(x.sum(axis=0) <= keywords.get("group_size", len(x)))
        and prices @ x.sum(axis=1) <= budget * (1 + 1e-12)
        and all(x[cells == cell].sum(axis=0).max() <= 1 for cell in cells)
    )
    if not is_feasible:
        return -math.inf
    if kind is CutProblem:
        value = weights[~(x @ x.T)].sum() / 2
    else:
        value = sum(weights[members].max(axis=0, initial=0).sum() for members in x.T)
    return value - (keywords.get("costs", 0) * x).sum()


def check_case(seed):
    kind, weights, n_groups, keywords = random_case(seed)
    choices = [
        row
        for row in itertools.product((False, True), repeat=n_groups)
        if sum(row) == 1 or (kind is CoverageProblem and not (keywords["disjoint"] and any(row)))
    ]
    every_x = map(np.array, itertools.product(choices, repeat=len(weights)))
    optimum = max(total_of(kind, weights, keywords, x) for x in every_x)
    slack = 1e-12 * (np.abs(weights).sum() + np.abs(keywords.get("costs", 0)).sum())
    for library, method in RUNS:
        try:
            problem = kind(weights, n_groups, **keywords)
            solution = solve(build_model(problem, library) if library else problem, method, seed=seed)
        except InfeasibleError:
            assert optimum == -math.inf, (library, method)
            continue
        x = np.array([[member in group for group in solution.groups] for member in range(len(weights))])
        total = total_of(kind, weights, keywords, x)
        assert total > -math.inf, (library, method)
        assert solution.value == pytest.approx(total, abs=slack), (library, method)
        assert solution.bound >= optimum - slack, (library, method)
        if method != "local-search" and (method != "auto" or library or problem.side_constraints):
            assert solution.value == pytest.approx(optimum, abs=slack), (library, method)
            assert solution.status == "optimal" or abs(optimum) < 1e6 * slack, (library, method)


@MAY_LEAVE_A_GAP
@pytest.mark.parametrize("seed", range(6))
def test_every_method_and_front_end_agrees_with_brute_force(seed):
    check_case(seed)


@pytest.mark.slow
@pytest.mark.randomised
@MAY_LEAVE_A_GAP
@pytest.mark.parametrize("seed", range(6, 120))
def test_many_mixes_of_keywords_agree_with_brute_force(seed):
    check_case(seed)


def test_a_conflict_is_named_in_the_users_words():
    allowed = [[1, 1, 0], [1, 1, 0], [1, 1, 0], [1, 1, 1]]
    apart = [("a", "b"), ("b", "c"), ("a", "c"), ("a", "d")]
    problem = CutProblem(1 - np.eye(4), 3, node_names=list("abcd"), allowed=allowed, apart=apart)
    for solvable in (problem, build_model(problem), build_model(problem, "cp-sat")):
        with pytest.raises(
            InfeasibleError, match=r"allowed \(node c .*apart \(node b and node c\)"
        ) as caught:
            solve(solvable)
        assert "node d" not in str(caught.value)


def test_each_spelling_of_a_forbidden_group_is_presolved():
    built = build_model(CutProblem(1 - np.eye(7), 3))
    x = built.x
    built.model += x[0, 0] == 0
    built.model += x[1, 1] == 1
    built.model += x[2, 0] + 2 * x[3, 1] <= 0
    built.model += 2 * x[4, 0] + 3 * x[4, 1] >= 2.5
    x[5, 2].upBound = 0
    built.model += x[5, 0] - x[6, 0] <= 0, "stays"
    check = FeasibilityCheck(built.formulation, built.read(), Deadline())
    expected = [[0, 1, 1], [0, 1, 0], [0, 1, 1], [1, 0, 1], [0, 1, 0], [1, 1, 0], [1, 1, 1]]
    assert check.allowed.tolist() == expected
    assert [constraint.name for constraint in check.constraints] == ["stays"]


def test_a_conflict_is_found_among_thousands_of_forbidden_groups():
    allowed = np.ones((1500, 3), bool)
    allowed[:, 2] = False
    problem = CutProblem(
        sparse.csr_array((1500, 1500)), 3, allowed=allowed, apart=[(7, 8), (8, 900), (7, 900)]
    )
    with pytest.raises(InfeasibleError, match=r"allowed \(node 900 .*apart \(node 8 and node 900\)"):
        solve(problem)


@pytest.mark.parametrize(("cost", "value"), [(0.7, 0), (0.25, 0.05)])
def test_serving_nobody_is_proven_best_only_if_nobody_is_worth_the_cost(cost, value):
    solution = solve(CoverageProblem([[0.1, 0.2], [0.4, 0]], 1, 2, costs=[cost, 0.9]))
    assert (solution.value, solution.status) == (pytest.approx(value), "optimal")


def sites():
    """Alone, the sites are worth 5, 4, 3 and 2, and the second costs 0.5."""
    budget = [0.3, 0.1, 0.2, 0.1], 0.4
    return CoverageProblem(np.diag([5, 4, 3, 2]), 1, budget=budget, costs=[0, 0.5, 0, 0], apart=[(0, 1)])


@pytest.mark.parametrize("library", ["pulp", "cp-sat"])
def test_a_built_model_takes_more_beside_the_keywords_and_survives_a_pickle(library):
    built = build_model(sites(), library)
    assert solve(built).value == 8.5
    add = built.model.addConstraint if library == "pulp" else built.model.add
    add(built.x[2, 0] <= 0)
    built.add_objective(0.25 * built.x[3, 0])
    assert solve(pickle.loads(pickle.dumps(built))).value == 7.25


def test_a_keywords_constraint_may_be_tightened_but_not_relaxed():
    built = build_model(sites())
    built.model.get_constraint_by_name("budget").changeRHS(0.2)
    assert solve(built).value == 5.5
    built.model.get_constraint_by_name("budget").changeRHS(9)
    with pytest.raises(InputError, match="'budget' has been loosened"):
        solve(built)


@pytest.mark.parametrize("library", [None, "cp-sat"])
def test_an_exported_model_has_the_keywords(tmp_path, library):
    scale = covsched.export_model(tmp_path / "m.mps", build_model(sites(), library) if library else sites())
    _, model = pulp.LpProblem.fromMPS(tmp_path / "m.mps")
    model.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False))
    assert model.objective.value() / scale == 8.5


@pytest.mark.parametrize(("library", "method"), RUNS)
@pytest.mark.parametrize("fixed", [{}, {3: 1}])
def test_coverage_under_a_budget_has_a_solution_even_with_no_time(library, method, fixed):
    rng = np.random.default_rng(0)
    prices = rng.integers(1, 30, 60)
    problem = CoverageProblem(rng.random((60, 20)), 2, 20, budget=(prices, 30), fixed=fixed, apart=[(0, 1)])
    solution = solve(build_model(problem, library) if library else problem, method, time_limit=0)
    assert solution.value == pytest.approx(problem.value(solution.groups)) and solution.value > 0


def test_serving_nobody_is_the_last_fallback():
    built = build_model(CoverageProblem(np.diag([5, 4, 3]), 1, 2), "cp-sat")
    built.model.add_multiplication_equality(built.x[2, 0], [built.x[0, 0], built.x[1, 0]])
    assert solve(built, "cp-sat", time_limit=0).groups == ((),)


def test_an_infeasible_start_is_only_a_hint():
    assert solve(sites(), "local-search", start=[[0, 1, 2, 3]]).groups == ((1, 2, 3),)


@pytest.mark.slow
def test_a_plan_too_large_for_a_model_is_solved_without_a_library():
    script = """
import sys, numpy as np, scipy.sparse, covsched
rng = np.random.default_rng(0)
weights = scipy.sparse.triu(scipy.sparse.random_array((2000, 2000), density=0.03, rng=rng), 1)
problem = covsched.CutProblem(weights + weights.T, 30, allowed=rng.random((2000, 30)) < 0.8, group_size=70)
for method in ("auto", "exact"):
    assert covsched.solve(problem, method, time_limit=2).value > 0.99 * problem.total_weight
assert not {"pulp", "ortools"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
