"""Built models with costs and variables of the user's, and the stages that solve them."""

import itertools
import json
import math
import pickle

import highspy
import numpy as np
import pytest
from built_support import SENSES, WEIGHTS, add, feasible_answers, new_count, random_problem
from support import close, scaled

import covsched
from covsched import CoverageProblem, CutProblem, InfeasibleError, build_model, solve
from covsched.baselines.built.feasibility import FeasibilityCheck
from covsched.baselines.built.pooled import solve_pooled
from covsched.baselines.built.set_packing import can_enumerate, solve_by_enumeration
from covsched.solvers.deadline import Deadline

MOST_SPARE = 3


def dot(terms, x):
    return sum(term * each for term, each in zip(terms.ravel().tolist(), x.flat, strict=True))


class RandomModel:
    """Rows of each sense in x and in a count of the user's, with costs on both."""

    def __init__(self, seed, library, has_costs=True):
        rng = np.random.default_rng([seed, 7])
        self.problem = random_problem(rng)
        self.built = built = build_model(self.problem, library)
        spare = new_count(built, "spare", MOST_SPARE)
        self.rows = []
        for _ in range(rng.integers(1, 4)):
            terms = rng.integers(-2, 4, built.x.shape) * (rng.random(built.x.shape) < 0.4)
            if rng.random() < 0.3:  # a row in who is served
                terms[:] = terms[:, :1]
            row = (terms, int(rng.choice([0, 0, -1, 2])), SENSES[rng.integers(3)], int(rng.integers(0, 4)))
            self.rows.append(row)
            add(built, row[2](dot(terms, built.x) + row[1] * spare, row[3]))

        unit = float(self.problem.weights.max() or 1) * has_costs
        self.costs = rng.normal(-0.3, 1, built.x.shape) * (rng.random(built.x.shape) < 0.6) * unit
        if rng.random() < 0.5:
            self.costs[:] = self.costs[:, :1]
        self.spare_cost, self.constant = (rng.choice([0, -0.4, 0.7, -9], 2) * unit).tolist()
        if has_costs:
            built.add_objective(dot(self.costs, built.x))
            built.add_objective(self.spare_cost * spare + self.constant)

    def total(self, x, value, spare):
        if not all(sense((terms * x).sum() + own * spare, limit) for terms, own, sense, limit in self.rows):
            return -math.inf
        return math.fsum([value, *(self.costs * x).flat, self.spare_cost * spare, self.constant])

    def totals(self):
        for (x, value), spare in itertools.product(feasible_answers(self.problem), range(MOST_SPARE + 1)):
            yield self.total(x, value, spare), x

    def optimum(self):
        return max(total for total, _ in self.totals())


@pytest.mark.randomised
@pytest.mark.parametrize("method", ["exact", "plain", "local-search"])
def test_random_rows_and_costs_against_brute_force(library, method):
    method = {"pulp": "cbc", "cp-sat": "cp-sat"}[library] if method == "plain" else method
    for seed in range(scaled(40)):
        model = RandomModel(seed, library)
        optimum = model.optimum()
        if optimum == -math.inf:
            with pytest.raises(InfeasibleError):
                solve(model.built, method)
            continue
        solution = solve(model.built, method)
        x = np.array([[member in group for group in solution.groups] for member in range(5)])
        spare = solution.variables.get("spare", 0)  # PuLP's model lacks a variable that nothing uses
        total = model.total(x, model.problem.value(solution.groups), spare)
        noise = 1e-13 * model.problem.weights.max()
        assert solution.value == pytest.approx(total, rel=1e-12, abs=noise), seed
        assert solution.bound >= optimum - noise, seed
        if method != "local-search" or solution.status == "optimal":
            assert solution.value == pytest.approx(optimum, rel=1e-9, abs=noise), seed
        assert solution.status == "optimal" or method == "local-search" or abs(optimum) <= noise, seed


@pytest.mark.parametrize("has_costs", [False, True])
def test_each_bound_alone_stays_above_the_optimum(has_costs):
    """From the worst answer, so that no good one hides a bound that is too low."""
    n_reached = 0
    for seed in range(30):
        model = RandomModel(seed, "pulp", has_costs)
        if model.problem.kind == "cut" or not model.problem.disjoint or model.optimum() == -math.inf:
            continue
        model.built.require_intact()
        checker = FeasibilityCheck(model.built.formulation, model.built.added, Deadline())
        optimum = math.ldexp(model.optimum(), model.problem.normalised()[1])
        bounds = [solve_pooled(checker, checker.problem, Deadline())[0]]
        if not has_costs:
            _, worst = min((each for each in model.totals() if each[0] > -math.inf), key=lambda each: each[0])
            checker.incumbent.offer(checker.problem.check(map(np.flatnonzero, worst.T)))
            solve_by_enumeration(checker, checker.problem, 0, Deadline())
            bounds.append(checker.incumbent.bound)
        assert min(bounds) >= optimum - 1e-13, seed
        n_reached += min(bounds) <= optimum + 1e-6
    assert n_reached >= 3


def test_gains_of_the_users_raise_the_plain_problems_bound(library):
    built = build_model(CutProblem(1 - np.eye(3), 2), library)
    built.add_objective(5 * built.x[0, 0] + 5 * built.x[1, 0] + 3 * new_count(built, "bonus", 2))
    solution = solve(built, "local-search")
    assert (solution.value, solution.bound, solution.variables) == (18, 18, {"bonus": 2})


def incumbent_of(built, groups):
    built.require_intact()
    checker = FeasibilityCheck(built.formulation, built.added, Deadline())
    checker.incumbent.offer(checker.problem.check(groups))
    return checker, checker.incumbent


def test_a_search_with_some_x_fixed_gives_no_bound(library):
    built = build_model(CoverageProblem(np.diag([5, 3, 2]), 1, 1), library)
    checker, best = incumbent_of(built, [[2]])
    built.library("exact", {})(checker, None, 0, Deadline(), {0: 0.0})
    assert (best.groups, best.bound) == (((1,),), math.inf)


def test_a_continuous_cost_leaves_the_bound_between_the_steps_of_the_weights():
    built = build_model(CoverageProblem(np.diag([4, 2]), 1, 1))
    share = built.model.add_variable("share", 0, 1)
    built.model += 4 * share <= built.x[0, 0]
    built.add_objective(2 * share)
    checker, _ = incumbent_of(built, [[1]])
    optimum = checker.total(((0,),), -math.inf)
    assert checker.floored(optimum) == optimum == math.ldexp(4.5, built.problem.normalised()[1])


def test_a_constant_counts_towards_the_step_of_the_bound(library):
    built = build_model(CoverageProblem(np.diag([4, 2]), 1, 1), library)
    built.add_objective(0.5)
    checker, _ = incumbent_of(built, [[1]])
    optimum = math.ldexp(4.5, built.problem.normalised()[1])
    assert checker.floored(1.01 * optimum) == optimum


def test_set_packing_knows_no_costs_so_it_does_not_bound_a_model_with_them():
    built = build_model(CoverageProblem(np.diag([4, 2]), 1, 1))
    checker, _ = incumbent_of(built, [[0]])
    assert can_enumerate(checker, checker.problem)
    built.add_objective(9 * built.x[1, 0])
    checker, _ = incumbent_of(built, [[0]])
    assert not can_enumerate(checker, checker.problem)


def priced(seed, library="pulp"):
    """Two users must be served, at a price that no coverage repays."""
    built = build_model(CoverageProblem(np.array(WEIGHTS) + seed, 2, 2), library)
    n_served = new_count(built, "n_served", 4)
    add(built, sum(built.x.flat) == n_served)
    add(built, n_served >= 2)
    built.add_objective(-20 * n_served)
    return built


def test_a_total_below_zero_gives_differences_and_no_ratios(library):
    result = covsched.compare(priced(0, library), ["greedy"], answers={"best": [[0], [1]]})
    assert (result.best, result.proven) == (18 - 40, True)
    assert [solution.value for solution in result.solutions] == [22 - 80, 18 - 40, 18 - 40]
    assert "36" in str(result) and "%" not in str(result)
    json.dumps(result.to_json(), allow_nan=False)


def test_costs_and_variables_survive_a_file_a_pickle_and_an_export(library):
    built = priced(0, library)
    covsched.write_solution("answer.json", built, solve(pickle.loads(pickle.dumps(built))))
    stored = covsched.read_solution("answer.json")
    assert (stored.value, stored.added, stored.variables) == (-22, -40, {"n_served": 2})
    scale = covsched.export_model("model.lp", built)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("model.lp")
    highs.run()
    assert highs.getObjectiveValue() / scale == close(-22)


def test_a_stored_study_of_built_models_has_their_totals():
    result = covsched.compare(priced, ["greedy"], drops=2, out="study")
    assert "nan" not in str(result)
    assert covsched.load_study("study").to_json() == result.to_json()
    json.dumps(result.to_json(), allow_nan=False)


def test_the_rows_that_conflict_are_named(library):
    built = build_model(CoverageProblem(WEIGHTS, 2, 2), library)
    add(built, built.x[0, 0] == 1, "first")
    add(built, sum(built.x[3]) == 1, "bystander")
    add(built, built.x[1, 0] == 1, "second")
    add(built, built.x[0, 0] + built.x[1, 0] <= 1, "apart")
    with pytest.raises(
        InfeasibleError, match="'first', the constraint 'second', the constraint 'apart' together"
    ):
        solve(built)


@pytest.mark.parametrize("method", ["auto", "local-search"])
def test_a_cut_keeps_its_cells_and_rules_of_four_kinds(library, method):
    upper = np.triu(np.random.default_rng(3).integers(0, 9, (9, 9)), 1)
    problem = CutProblem(upper + upper.T, 3, [0, 0, 0, 1, 1, 2, 2, 3, 3])
    built = build_model(problem, library)
    add(built, built.x[0, 2] == 1)
    for group in range(3):
        add(built, sum(built.x[:, group]) == 3)
        add(built, built.x[1, group] == built.x[3, group])
        add(built, built.x[5, group] + built.x[7, group] <= 1)

    def obeys(labels):
        mates_differ = len(set(zip(problem.cells, labels, strict=True))) == 9
        is_balanced = all(labels.count(group) == 3 for group in range(3))
        follows_rules = labels[0] == 2 and labels[1] == labels[3] and labels[5] != labels[7]
        return follows_rules and is_balanced and mates_differ

    obedient = filter(obeys, itertools.product(range(3), repeat=9))
    values = {labels: problem.value(dict(enumerate(labels))) for labels in obedient}
    solution = solve(built, method, start=np.array(min(values, key=values.get)))
    assert values[tuple(solution.assignment)] == solution.value == max(values.values())
