"""The anchor reduction on its own, against enumeration in fractions, and then as a stage of `solve`."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from covsched import CutProblem, InfeasibleError, build_model, solve
from covsched.baselines.built import anchors
from covsched.baselines.built.feasibility import FeasibilityCheck
from covsched.baselines.built.formulation import Additions, Formulation
from covsched.baselines.milp.constraints import Column, Constraint
from covsched.problems.groups import groups_of
from covsched.solvers.deadline import Deadline

NUMBERS = {
    "integer": lambda rng, shape: rng.integers(1, 9, shape).astype(float),
    "real": lambda rng, shape: rng.random(shape),
    "near ties": lambda rng, shape: rng.integers(1, 3, shape) + 1e-8 * rng.random(shape),
    "mixed scales": lambda rng, shape: 10 ** rng.uniform(-7, 7, shape),
}


def check_of(problem, gains, allowed, apart=(), constant=0.0, others=()):
    n_groups = problem.n_groups
    forbidden = [Constraint("", {x: 1.0}, 0, 0) for x in np.flatnonzero(~allowed).tolist()]
    pairs = [
        Constraint("", {first * n_groups + group: 1.0, second * n_groups + group: 1.0}, -math.inf, 1)
        for first, second in apart
        for group in range(n_groups)
    ]
    columns = {x: Column(f"x{x}", 0, 1, True) for x in range(gains.size)}
    added = Additions(columns, [*forbidden, *pairs, *others], dict(enumerate(gains.flat)), constant)
    return FeasibilityCheck(Formulation(problem, False), added, Deadline())


def totals_of(problem, gains, allowed, apart=(), constant=0.0):
    """Every feasible labelling, with its exact total."""
    cell = problem.arrays.cell
    pairs = [*apart, *np.argwhere(np.triu(cell[:, None] == cell, 1))]
    edges = list(zip(*problem.arrays.edges, strict=True))
    totals = {}
    for labels in itertools.product(*map(np.flatnonzero, allowed)):
        if all(labels[first] != labels[second] for first, second in pairs):
            cut = [weight for first, second, weight in edges if labels[first] != labels[second]]
            totals[labels] = sum(map(Fraction, [constant, *cut, *gains[np.arange(len(gains)), labels]]))
    return totals


def random_case(seed, kind):
    rng = np.random.default_rng(seed)
    n_groups = int(rng.integers(2, 5))
    n_nodes = {2: 8, 3: 6, 4: 5}[n_groups]
    unit = 1.0 if kind == "integer" else rng.choice([1, 1e-12])

    def drawn(*shape):
        signs = np.where(rng.random(shape) < rng.choice([0, 0.5]), -1, 1)
        return NUMBERS[kind](rng, shape) * signs * unit * (rng.random(shape) < rng.choice([0.4, 1]))

    upper = np.triu(drawn(n_nodes, n_nodes), 1)
    cells = np.arange(n_nodes) // 2 if rng.random() < 0.3 else None
    allowed = rng.random((n_nodes, n_groups)) < rng.choice([0.4, 0.8, 1])
    allowed[np.arange(n_nodes), rng.integers(n_groups, size=n_nodes)] = True
    apart = [rng.choice(n_nodes, 2, replace=False).tolist() for _ in range(rng.integers(4))]
    gains = -drawn(n_nodes, n_groups) * rng.choice([1, 100])
    if rng.random() < 0.4:  # some groups are then alike
        alike = rng.integers(n_groups, size=n_groups)
        gains, allowed = gains[:, alike], allowed[:, alike]
        allowed[~allowed.any(axis=1)] = True
    constant = float(rng.choice([0, 1e13, -1e13]) * unit)
    if rng.random() < 0.3:  # the constant is then cancelled by the gains
        gains -= constant / 8
        constant *= n_nodes / 8
    return CutProblem(upper + upper.T, n_groups, cells, signed=True), gains, allowed, apart, constant


def bound_of(check):
    return Fraction(check.incumbent.bound) / Fraction(2) ** check.formulation.exponent


def assert_proves_the_optimum(seed, kind):
    """Only real numbers that cancel may leave a gap."""
    case = random_case(seed, kind)
    totals = totals_of(*case)
    check = check_of(*case)
    if totals:  # the worst start, so that no proof rests on a good one
        check.incumbent.offer(groups_of(np.array(min(totals, key=totals.get)), check.problem.n_groups))
    try:
        anchors.solve_with_anchors(check, seed, Deadline())
    except InfeasibleError:
        assert not totals
    if not totals:
        assert not check.incumbent.groups
        return
    optimum = max(totals.values())
    assert bound_of(check) >= optimum
    assert totals[tuple(check.incumbent.labels)] >= optimum - abs(optimum) / 10**9
    magnitude = case[0].arrays.magnitude
    assert check.incumbent.proven or (kind != "integer" and abs(optimum) <= 1e-5 * magnitude)


@pytest.fixture(params=["eliminated", "searched"])
def route(request, monkeypatch):
    """Such small graphs all count as sparse, unless the limit is lowered."""
    if request.param == "searched":
        monkeypatch.setattr(anchors, "_SPARSE_DEGREE", -1)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("kind", NUMBERS)
def test_the_bound_is_valid_and_proves_the_optimum(kind):
    for seed in range(10):
        assert_proves_the_optimum(seed, kind)


@pytest.mark.slow
@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("kind", NUMBERS)
def test_many_more_cases_agree_with_enumeration(kind):
    for seed in range(10, 200):
        assert_proves_the_optimum(seed, kind)


@pytest.mark.parametrize("kind", NUMBERS)
def test_the_bound_is_valid_for_any_penalty_and_with_no_incumbent_to_expose_it(kind, monkeypatch):
    monkeypatch.setattr(anchors, "PENALTY_FACTORS", (1e-3, 0.3))
    for seed in range(10):
        case = random_case(seed, kind)
        if totals := totals_of(*case):
            check = check_of(*case, others=[Constraint("never", {}, 1, 1)])
            anchors.solve_with_anchors(check, seed, Deadline())
            assert not check.incumbent.groups
            assert bound_of(check) >= max(totals.values())


def test_the_bound_allows_for_the_rounding_of_merged_edges():
    upper = np.zeros((4, 4))
    upper[0, 1:] = 1, 2.0**-54, 2.0**-54  # which add up to 1 in doubles
    allowed = np.array([[True, True], *[[True, False]] * 3])
    check = check_of(CutProblem(upper + upper.T, 2), np.zeros((4, 2)), allowed)
    anchors.solve_with_anchors(check, 0, Deadline())
    assert bound_of(check) >= 1 + Fraction(1, 2**53)


def test_a_pair_that_may_share_one_group_is_not_held_apart():
    problem = CutProblem([[0, -5], [-5, 0]], 3, signed=True)
    unshared = [Constraint("", {group: 1.0, 3 + group: 1.0}, -math.inf, 1) for group in (0, 1)]
    check = check_of(problem, np.array([[0.0, 0, 1]] * 2), np.ones((2, 3), bool), others=unshared)
    anchors.solve_with_anchors(check, 0, Deadline())
    assert check.incumbent.groups == ((), (), (0, 1))
    assert bound_of(check) == 2


def test_elimination_proves_a_long_path_as_dynamic_programming_does():
    rng = np.random.default_rng(0)
    weights, gains = rng.integers(-9, 10, 999), rng.integers(-9, 10, (1000, 3)).astype(float)
    totals = gains[0]
    for weight, of_node in zip(weights, gains[1:], strict=True):
        totals = (totals + weight * (1 - np.eye(3))).max(axis=1) + of_node
    problem = CutProblem(sparse.diags_array([weights, weights], offsets=(1, -1), dtype=float), 3, signed=True)
    check = check_of(problem, gains, np.ones(gains.shape, bool))
    anchors.solve_with_anchors(check, 0, Deadline())
    assert check.incumbent.proven
    assert bound_of(check) == totals.max()


def dense_case(n_nodes, n_groups, kind):
    rng = np.random.default_rng(n_nodes)
    upper = np.triu(NUMBERS[kind](rng, (n_nodes, n_nodes)), 1)
    allowed = rng.random((n_nodes, n_groups)) < 0.85
    allowed[np.arange(n_nodes), rng.integers(n_groups, size=n_nodes)] = True
    return upper + upper.T, 3 * NUMBERS[kind](rng, allowed.shape), allowed


@pytest.mark.parametrize(
    ("n_nodes", "n_groups", "kind"),
    [
        (60, 2, "integer"),
        *(
            pytest.param(*size, kind, marks=pytest.mark.slow)
            for size in [(45, 3), (36, 4)]
            for kind in ("integer", "real")
        ),
    ],
)
def test_both_front_ends_prove_a_dense_cut(n_nodes, n_groups, kind):
    weights, costs, allowed = dense_case(n_nodes, n_groups, kind)
    built = build_model(CutProblem(weights, n_groups))
    for node, group in np.argwhere(~allowed):
        built.model += built.x[node, group] == 0
    built.add_objective(sum(-cost * built.x[place] for place, cost in np.ndenumerate(costs)))
    by_keywords = solve(CutProblem(weights, n_groups, costs=costs, allowed=allowed), "exact")
    by_model = solve(built, "exact")
    assert by_keywords.status == by_model.status == "optimal"
    assert "anchor" in by_keywords.proof
    assert "anchor" in by_model.proof
    assert by_keywords.value == pytest.approx(by_model.value, rel=1e-9)
