"""The one policy by which compare, verify and worst_case judge a method."""

import math

import pytest

from covsched import Answer, CoverageProblem, MethodError
from covsched.harness.engine.figures import FigureTables
from covsched.harness.engine.records import from_json, to_json
from covsched.harness.instances import SCORES, InstanceResults, MethodValue, method_figures, scores_of
from covsched.harness.judging import judge
from covsched.harness.ratios import Score
from covsched.solvers.method import Method
from covsched.solvers.running import run_method

PROBLEM = CoverageProblem([[1, 0], [0, 1.5], [1.75, 0]], 1, 1)


def solve(method):
    return run_method(PROBLEM, method)


def claiming(user, bound, built_in):
    return Method(f"user-{user}", {"coverage": lambda _: Answer([[user]], bound)}, built_in=built_in)


def test_a_plug_ins_answer_counts_but_not_its_bound():
    judged = judge([claiming(0, 4, True), claiming(1, 1.5, False)], solve)
    score = Score(judged.solution(0).value, judged.best_value, judged.bound)
    assert (score, score.ratios) == (Score(1, 1.5, 4), (1 / 4, 1 / 1.5))
    assert not score.proven


def test_a_bound_of_ours_that_is_beaten_proves_nothing():
    judged = judge([claiming(0, 1, True), claiming(2, math.inf, False)], solve)
    assert (judged.bound, [each.method for each in judged.beaten]) == (math.inf, ["user-0"])
    with pytest.raises(RuntimeError, match="exceeds the bound"):
        judged.require_valid_bounds()


def test_a_failure_leaves_the_others_their_scores():
    judged = judge([claiming(7, 9, False), claiming(2, 1.75, True)], solve)
    assert judged.solution(1).value == judged.best_value == judged.bound == 1.75
    with pytest.raises(MethodError, match="infeasible"):
        judged.solution(0)


def test_stored_scores_add_up():
    instances = [
        InstanceResults([MethodValue("mine", 1.0)], {}, 2.0, 2.0),
        InstanceResults([MethodValue("mine", 3.0)], {}, 4.0, 12.0),
        InstanceResults([], {"mine": "it raised"}, 1.0, None),
    ]
    tables = FigureTables(*SCORES)
    for instance in instances:
        tables.add("mine", **scores_of(from_json(to_json(instance), InstanceResults), "mine"))
    figures = method_figures(tables.table("mine"))
    assert (figures["instances"], figures["failures"], figures["proven"]) == (2, 1, 1)
    assert (figures["worst_ratio_interval"], figures["mean_ratio_interval"]) == ((0.25, 0.5), (0.375, 0.625))
