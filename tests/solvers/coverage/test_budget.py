"""Coverage under a budget: the knapsack against an LP, and the bound and the searches against brute force."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from covsched import CoverageProblem, solve
from covsched.problems.groups import groups_of
from covsched.solvers.annealing import Slice
from covsched.solvers.coverage.budget import BudgetedCoverage
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.coverage.selection import Knapsack, solve_knapsack
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.penalties import penalties_of


def penalties(prices, budget, costs, allowed):
    matrix = sparse.csr_array(prices.repeat(costs.shape[1])[None])
    return penalties_of(matrix, np.array([-np.inf]), np.array([budget]), -costs, allowed, 1.0)


def budgeted(weights, sizes, prices, budget, costs=None, allowed=None, required=None):
    problem = CoverageProblem(weights, len(sizes), sizes)
    shape = (problem.n_users, len(sizes))
    prices = np.array(prices, float)
    costs = np.zeros(shape) if costs is None else np.array(costs, float)
    allowed = np.ones(shape, bool) if allowed is None else allowed
    required = np.zeros(len(prices), bool) if required is None else np.array(required)
    return BudgetedCoverage(problem, penalties(prices, budget, costs, allowed), required, prices, budget)


def random_instance(seed):
    """Six users, of whom some have no beam or no price. The first may be fixed."""
    rng = np.random.default_rng(seed)
    n_groups = int(rng.integers(1, 3))
    unit = 10.0 ** rng.choice([-12, 0, 9])
    weights = unit * rng.lognormal(size=(6, 5)) * (rng.random((6, 5)) < 0.4)
    prices = rng.random(6) * (rng.random(6) < 0.8) * 10.0 ** rng.choice([-9, 0, 12])
    costs = unit * rng.normal(size=(6, n_groups)) * rng.integers(2)
    allowed = rng.random((6, n_groups)) < 0.8
    required = np.arange(6) < rng.integers(2)
    allowed[required] = np.arange(n_groups) == n_groups - 1
    budget = prices[required].sum() + rng.random() * prices[~required].sum()
    return weights, rng.integers(1, 6, n_groups).tolist(), prices, budget, costs, allowed, required


def exact_total(groups, weights, sizes, prices, budget, costs, allowed, required):
    """The objective in rational arithmetic, or -inf for groups that are infeasible."""
    pairs = [(user, number) for number, group in enumerate(groups) for user in group]
    served = [user for user, _ in pairs]
    if (
        any(len(group) > size for group, size in zip(groups, sizes, strict=True))
        or not all(allowed[pair] for pair in pairs)
        or required[served].sum() < required.sum()
        or math.fsum(prices[served]) > budget * (1 + 1e-9)
    ):
        return -math.inf
    covered = [weight for group in groups for weight in weights[list(group)].max(axis=0, initial=0)]
    return sum(map(Fraction, [*covered, *(-costs[pair] for pair in pairs)]))


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_lies_between_the_greedy_solution_and_the_bound(seed):
    instance = random_instance(seed)
    n_groups = len(instance[1])
    optimum = max(
        exact_total(groups_of(np.array(labels), n_groups), *instance)
        for labels in itertools.product(range(-1, n_groups), repeat=6)
    )
    search = budgeted(*instance)
    assert -math.inf < exact_total(search.start, *instance) <= optimum
    assert optimum <= search.bound(Deadline(0)) < math.inf
    assert optimum <= search.bound(NO_DEADLINE) < math.inf


@pytest.mark.parametrize("seed", range(30))
def test_the_knapsack_has_the_optimum_of_its_lp(seed):
    rng = np.random.default_rng(seed)
    surplus, costs = rng.integers(0, 9, 30).astype(float), rng.integers(-2, 4, 30).astype(float)
    prices, required = rng.integers(0, 6, 30).astype(float), np.arange(30) < seed % 3
    limits = [float(rng.integers(10, 50)), int(rng.integers(2, 20))]
    selected = np.empty(30)
    bound, dual = solve_knapsack(Knapsack(prices, limits[0], costs, required), limits[1], surplus, selected)
    matrix = np.array([prices, np.ones(30)])
    optimum = -linprog(costs - surplus, matrix, limits, bounds=[(int(low), 1) for low in required]).fun
    assert bound == pytest.approx(optimum, rel=1e-4)
    assert selected @ (surplus - costs - dual * prices) + dual * limits[0] == pytest.approx(bound)
    assert selected.sum() <= limits[1] and selected[required].all()


def test_the_bound_counts_the_budget_the_costs_and_a_required_user():
    # The required user nets -1. The money that is left buys the first user, and half of the second.
    search = budgeted(np.diag([9, 7, 1]), [3], [2, 2, 1], 4.0, [[1], [1], [2]], required=[False, False, True])
    assert search.start == ((0, 2),)
    assert search.bound(NO_DEADLINE) == pytest.approx(-1 + 8 + 6 / 2, rel=1e-3)


def test_the_bound_holds_for_a_solution_within_the_tolerance_of_the_budget():
    prices = [0.5, 0.5 + 9e-10, 0.9]
    assert CoverageProblem(np.eye(3), 1, budget=(prices, 1.0)).value([[0, 1]]) == 2
    assert budgeted(np.eye(3), [3], prices, 1.0).bound(NO_DEADLINE) >= 2


def test_the_bound_holds_where_a_cost_cancels_a_rounded_sum():
    assert budgeted([[2.0**53, 1, 1, 1]], [1], [1], 1.0, [[2.0**53]]).bound(Deadline(0)) >= 3


def test_greedy_takes_the_best_ratios_unless_slots_are_scarcer_than_money():
    assert budgeted(np.diag([10, 6, 6, 1]), [4], [4, 2, 2, 0], 4.0).start == ((1, 2, 3),)
    assert budgeted(np.diag([10, 6, 6, 1]), [1], [4, 2, 2, 0], 4.0).start == ((0,),)


@pytest.mark.parametrize("seed", range(20))
def test_annealing_keeps_to_the_allowed_groups_and_serves_the_required_users(seed):
    weights, sizes, prices, budget, costs, allowed, required = random_instance(seed)
    problem = CoverageProblem(weights, len(sizes), sizes)
    moves = CoverageMoves(problem, penalties(prices, budget, costs, allowed), required)
    moves.set_candidates(np.arange(-1, 6))
    state = moves.state_of((*[()] * (len(sizes) - 1), tuple(range(1, 1 + sizes[-1]))))
    for number in range(1, 20):
        groups = moves.groups_of(state)
        assert 0 in groups[-1] or not required[0]
        assert all(allowed[list(group), label].all() for label, group in enumerate(groups))
        moves.run(state, state.copy(), Slice(50, number * 7919**3, 100.0, 1.0, -math.inf, math.inf))


def sites_on_a_line(n_sites, rng):
    """Each site reaches a few neighbouring points, with weights that differ. A longer reach costs more."""
    reach = rng.integers(2, 9, n_sites)
    sites = np.repeat(np.arange(n_sites), reach)
    points = sites + np.concatenate([np.arange(count) for count in reach])
    weights = sparse.csr_array((rng.uniform(1, 2, len(sites)), (sites, points)))
    return weights, reach * rng.uniform(1, 2, n_sites)


@pytest.mark.parametrize("n_groups", [1, 2])
def test_solve_beats_greedy_on_many_sites_with_a_small_gap(n_groups):
    rng = np.random.default_rng(n_groups)
    weights, prices = sites_on_a_line(12_000, rng)
    costs, allowed = rng.random((12_000, 1)).repeat(n_groups, 1), np.ones((12_000, n_groups), bool)
    allowed[100::7] = False
    budget = 9000.0 * n_groups
    problem = CoverageProblem(
        weights, n_groups, budget=(prices, budget), costs=costs, allowed=allowed, fixed={5: 0}
    )
    solution = solve(problem)
    greedy = budgeted(
        weights, problem.group_sizes, prices, budget, costs, allowed, np.arange(12_000) == 5
    ).start
    assert problem.value(greedy) < problem.value(solution) <= solution.bound < 1.015 * solution.value
