"""Small fixed cases on which a bound that is too low shows, since the answer at hand is poor."""

import math
from unittest import mock

import numpy as np
import oracle
import pytest
from scipy import sparse
from support import hard_problem

import covsched
from covsched import Answer, CoverageProblem, CutProblem, build_model, solve
from covsched.baselines.built import pulp_solvers, stages
from covsched.baselines.built.feasibility import FeasibilityCheck, Verdict
from covsched.baselines.coverage.compact import CompactCoverage
from covsched.baselines.coverage.dense_pricing import price_densely
from covsched.baselines.coverage.sweep_pricing import price_by_sweep
from covsched.baselines.coverage.windows import affordable_loss
from covsched.baselines.cut import exact as exact_cut
from covsched.baselines.cut.cliques import clique_bound, find_cliques
from covsched.baselines.cut.reduction import find_parts, solve_by_parts
from covsched.baselines.milp import cbc
from covsched.baselines.milp.column_generation import branch, relax
from covsched.baselines.milp.model import Milp
from covsched.baselines.partition import branch_and_price
from covsched.baselines.pilots import parts, worst_user
from covsched.baselines.pilots.bottleneck import bisect_least_se
from covsched.baselines.pilots.column_enumeration import tabulate_sets
from covsched.baselines.rate import exact as rate
from covsched.harness.expectation import shown_to_fall_short
from covsched.solvers.coverage.lagrangian import quick_duals
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.cut.peeling import Peeling
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Method

#: Two triangles that share a node. With two groups, each loses its lightest edge.
BOW_TIE = np.zeros((5, 5))
BOW_TIE[[0, 0, 1, 2, 2, 3], [1, 2, 2, 3, 4, 4]] = [1, 2, 3, 4, 5, 6]
BOW_TIE += BOW_TIE.T


@pytest.mark.parametrize(("nodes", "n_groups", "optimum"), [(3, 2, 2), (5, 2, 6), (7, 3, 16)])
def test_a_clique_row_allows_the_even_split(nodes, n_groups, optimum):
    problem = CutProblem(1 - np.eye(nodes), n_groups)
    assert find_cliques(problem).most_cut.tolist() == [optimum]


def test_the_clique_bound_counts_what_its_prices_leave_of_each_edge():
    problem = CutProblem(BOW_TIE, 2)
    assert 16 <= clique_bound(problem, find_cliques(problem), Deadline()) < 16.001


def test_parts_add_up_their_bounds_and_not_their_values():
    problem = CutProblem(BOW_TIE, 2)
    incumbent = Incumbent(problem, ((0, 1, 2, 3, 4), ()))
    peeling = Peeling(problem)

    def unfinished(part, start, deadline):
        return Answer(start, oracle.Truth(part).optimum * 1.0, "a true bound")

    solve_by_parts(problem, incumbent, peeling, find_parts(peeling, Deadline()), unfinished, Deadline())
    assert (incumbent.value, incumbent.bound) == (0, 16)


@pytest.mark.parametrize("library", ["pulp", "cp-sat"])
def test_a_built_model_takes_the_plain_problems_bound_and_not_its_value(library):
    def unfinished(problem, **_):
        return Answer([[2]], oracle.Truth(problem).optimum * 1.0, "a true bound")

    built = build_model(CoverageProblem(np.diag([5, 3, 2]), 1, 1), library)
    with mock.patch.object(stages, "find_method", lambda name: Method(name, {"coverage": unfinished})):
        solution = solve(built)
    assert (solution.value, solution.bound) == (5, 5)


def test_a_mean_is_limited_under_the_certified_ceiling_and_not_under_the_rivals_value():
    problem = CoverageProblem(np.diag([1, 2, 50]), 1, 1)
    poor, rival = (solve(problem, lambda _, user=user: [[user]]) for user in (0, 1))
    draws = shown_to_fall_short(problem, lambda _: poor, rival, 0.9, 0, Deadline())
    # With no variance, Maurer and Pontil's limit is the mean and 7 × ceiling × ln(2/δ) / 3(n - 1).
    assert draws.upper_limit == pytest.approx(1 + 7 * 50 * math.log(2e15) / (3 * (draws.count - 1)))
    assert covsched.check(draws.certificate).bound == 50


def test_a_solver_that_stopped_early_proves_nothing():
    problem = CoverageProblem(np.diag([5, 3, 2]), 1, 1)

    def stopped(_, request):
        return cbc.Report(np.zeros(len(request.variables)))

    with mock.patch.object(cbc, "ask_cbc", stopped), mock.patch.object(pulp_solvers, "ask_cbc", stopped):
        assert cbc.solve_cbc(CompactCoverage(problem).model().milp, Deadline()).bound >= 5
        assert solve(build_model(problem), "cbc").bound >= 5


def test_an_answer_that_no_check_can_settle_stays_under_the_bound():
    built = build_model(CoverageProblem(np.diag([5, 3, 2]), 1, 1))
    built.model += built.model.add_variable("own", 0, 1) >= built.x[0, 0]
    verdict = FeasibilityCheck.verdict

    def unsettled(referee, groups):
        return Verdict(None) if groups == ((0,),) else verdict(referee, groups)

    with (
        mock.patch.object(FeasibilityCheck, "verdict", unsettled),
        pytest.warns(UserWarning, match="cannot resolve"),
    ):
        solution = solve(built, "cbc")
    assert (solution.value, solution.bound) == (3, 5)


def test_branching_on_few_columns_allows_for_the_others():
    # Three pairs of three rows make an LP worth 4.5, in which the optimum, one column of all three, is idle.
    matrix = sparse.csc_array([[1.0, 1, 0, 1], [1, 0, 1, 1], [0, 1, 1, 1]])
    milp = Milp(
        np.array([3.0, 3, 3, 4]), matrix, np.full(3, -np.inf), np.ones(3), np.ones(4), np.ones(4, bool)
    )
    relaxation = relax(milp, np.arange(4), Deadline())
    assert 4 <= branch(milp, relaxation, 3.5, 3, Deadline(), 0).bound < 4.001


def test_the_rates_bound_is_reached_by_a_lone_user():
    problem = covsched.RateProblem([[[[1.0, 2.0]]]], 1, 1)
    assert covsched.upper_bound(problem) >= problem.value([[0]])


def test_a_tree_of_seatings_that_is_cut_short_allows_for_the_rest():
    problem = covsched.RateProblem([[[[1.0, 0.0], [0.0, 9.0]]]], 1, 1)
    incumbent = Incumbent(problem, ((0,),))
    rate._Tree(problem, incumbent, Deadline(0)).run()
    assert incumbent.bound >= problem.value([[1]]) > incumbent.value


GAINS = 10 ** np.random.default_rng(3).uniform(-1, 2, (7, 4))


def test_a_part_of_a_network_gives_its_bound_and_not_its_value():
    problem = covsched.PilotProblem(GAINS, 3)
    optimum = solve(problem, "brute-force").value
    assert parts._bound(problem, 0, Deadline(0)) >= optimum > solve(problem, "least-contamination").value


def test_a_refuted_level_bounds_the_worst_user_at_that_level():
    problem = covsched.PilotProblem(GAINS, 2, objective="min")
    optimum = solve(problem, "brute-force").value
    incumbent = Incumbent(problem, (tuple(range(7)), ()))
    incumbent.tighten(10 * optimum, "a loose bound")
    exceed = worst_user._exceed
    gives_up = iter([True])  # on its first question, so that the second is of a level half way up

    def slow_to_begin(*given):
        return (None, False) if next(gives_up, False) else exceed(*given)

    with mock.patch.object(worst_user, "_exceed", slow_to_begin):
        worst_user.maximise_least_se(problem.arrays, incumbent, Deadline())
    assert incumbent.bound >= optimum == incumbent.value


def test_each_user_in_its_best_set_is_reached_where_nobody_harms_another():
    solution = solve(covsched.PilotProblem.from_rates(lambda sets: 1.0 + sets, 18, 9, 2), "exact")
    assert (solution.value, solution.proof) == (171, "each user in its best set, for group_size=2")


@pytest.mark.parametrize("search_seconds", [3.0, 0.0], ids=["depth first", "CP-SAT"])
@pytest.mark.parametrize("seed", [0, 1, 6, 8])
def test_bisection_from_a_poor_answer_keeps_the_levels_below_a_refuted_one(seed, search_seconds, monkeypatch):
    monkeypatch.setattr(branch_and_price, "_SEARCH_SECONDS", search_seconds)
    problem = covsched.PilotProblem(
        10 ** np.random.default_rng(seed).uniform(-1, 2, (8, 4)), 3, objective="min"
    )
    incumbent = Incumbent(problem, (tuple(range(8)), (), ()))
    bisect_least_se(
        problem.arrays, tabulate_sets(problem, problem.arrays, Deadline()), incumbent, 0, Deadline()
    )
    optimum = solve(problem, "brute-force").value
    assert (incumbent.value, incumbent.bound) == pytest.approx((optimum, optimum), rel=1e-11)


def test_fixing_affords_the_whole_gap():
    problem = CoverageProblem(np.diag([5, 3, 2]), 1, 1)
    assert affordable_loss(problem, quick_duals(problem), 3.0) >= 2


@pytest.mark.parametrize("seed", range(4))
def test_pricing_from_a_poor_answer_stays_above_the_optimum(seed):
    rng = np.random.default_rng(seed)
    arcs = CoverageProblem(oracle.arcs_of_beams(rng, 7), 2, 2)
    table = CoverageProblem(rng.random((7, 6)), 2, 2)
    for problem, price in ((arcs, price_by_sweep), (table, price_densely)):
        search = CoverageSearch(problem, None, 0, Deadline())
        search.incumbent = Incumbent(problem, ((0,), (1,)))
        search.annealer = mock.Mock()
        price(search, Deadline())
        assert oracle.Truth(problem).optimum <= search.incumbent.bound


@pytest.mark.parametrize("seed", [65, 79, 127])  # on which the cheapest columns miss the optimum
def test_closing_the_gap_allows_for_the_columns_that_are_not_listed_yet(seed):
    upper = np.triu(np.random.default_rng(seed).random((9, 9)), 1)
    problem = CutProblem(upper + upper.T, 3, np.arange(9) // 2)
    with mock.patch.object(exact_cut._Exact, "match", lambda search, _: search.incumbent.offer(POOR_PILOTS)):
        assert oracle.examine(problem, ["few columns"], ())[0] == []


POOR_PILOTS = ((0, 2, 4, 6, 8), (1, 3, 5, 7), ())


def test_the_least_uncut_weight_comes_from_a_bound_and_not_from_an_answer():
    weights = BOW_TIE.copy()
    weights[3, 4] = weights[4, 3] = 1e13
    problem = CutProblem(weights, 2)

    def unfinished(part, *_, **__):
        return Answer(((0, 1, 2, 3), (4,)), float(oracle.Truth(part).optimum), "a true bound")

    with mock.patch.object(exact_cut, "_maximise", unfinished):
        solution = solve(problem, "exact")
    assert solution.least_uncut <= 5 < solution.uncut


def test_a_textbook_method_that_runs_out_of_time_keeps_a_true_bound():
    problem = CoverageProblem([[3, 3, 0, 0], [0, 4, 4, 0], [0, 0, 3, 3], [0, 2, 0, 0]], 1, 2)
    with mock.patch.object(cbc, "ask_cbc", lambda *_: cbc.Report()):
        solution = solve(problem, "cbc")
    assert solution.value < 12 <= solution.bound


def test_a_comparison_takes_bounds_and_not_values_for_its_bound():
    result = covsched.compare(hard_problem(), ["greedy"], solve_time_limit=0)
    assert not result.proven and result.bound == result.solutions[1].bound
