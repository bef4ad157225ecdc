"""The anchor reduction on its own, against enumeration in fractions, and then as a stage of `solve`."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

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
    constant = float(rng.choice([0, 1e13, -1e13]) * unit)
    if rng.random() < 0.3:  # the constant is then cancelled by the gains
        gains -= constant / 8
        constant *= n_nodes / 8
    return CutProblem(upper + upper.T, n_groups, cells, signed=True), gains, allowed, apart, constant


def bound_of(check):
    return Fraction(check.incumbent.bound) / Fraction(2) ** check.formulation.exponent


def assert_proves_the_optimum(seed, kind):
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
    assert check.incumbent.proven or (optimum == 0 and kind != "integer")


@pytest.mark.parametrize("kind", NUMBERS)
def test_the_bound_is_valid_and_proves_the_optimum(kind):
    for seed in range(20):
        assert_proves_the_optimum(seed, kind)


@pytest.mark.slow
@pytest.mark.parametrize("kind", NUMBERS)
def test_many_more_cases_agree_with_enumeration(kind):
    for seed in range(20, 300):
        assert_proves_the_optimum(seed, kind)
