"""`compare` and `verify` on many problems of the user's own."""

import json
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from support import close, naive_optimum, slow_but_for

import covsched
from covsched import CoverageProblem, CutProblem, InputError, PilotProblem, compare, load_study, verify


def shared_band(strengths):
    """A formula with an optimum that brute force can check."""
    return lambda sets: strengths[sets] / strengths[sets].sum(axis=1, keepdims=True) ** 0.5


def make(seed):
    strengths = np.random.default_rng(seed).uniform(1, 9, 6)
    return PilotProblem.from_rates(shared_band(strengths), 6, 3, group_size=2)


def in_turn(problem):
    return np.arange(problem.n_users) % problem.n_groups


def anywhere(problem, rng):
    return rng.integers(problem.n_groups, size=problem.n_users)


def coverage(seed):
    return CoverageProblem(np.random.default_rng(seed).random((5, 4)), 2, 1 + seed % 2)


def figures(study):
    return study.to_frame().drop(columns="runtime").to_dict("records"), study.to_frame("users").to_dict(
        "list"
    )


def test_the_table_is_that_of_a_loop_by_hand():
    study = compare(make, [in_turn, "random"], drops=8)
    problems = [make(seed) for seed in range(8)]
    values = np.array([problem.value(in_turn(problem)) for problem in problems])
    optima = np.array([covsched.solve(problem, "brute-force").value for problem in problems])
    rates = np.concatenate([problem.rates(in_turn(problem)) for problem in problems])

    mine, _, exact = study.means
    low, high = scipy.stats.t.interval(0.95, 7, values.mean(), scipy.stats.sem(values))
    assert (mine.value_mean - mine.value_ci95, mine.value_mean + mine.value_ci95) == close((low, high))
    assert (mine.mean_ratio, mine.worst_ratio) == close(((values / optima).mean(), (values / optima).min()))
    assert (mine.proven, exact.optimal, mine.user_se_p5) == (8, 8, close(np.percentile(rates, 5)))
    paired = scipy.stats.ttest_rel(optima, values).confidence_interval()
    gain = next(each for each in study.differences if (each.method, each.baseline) == ("exact", "in_turn"))
    assert (gain.mean - gain.ci95, gain.mean + gain.ci95) == close(tuple(paired))

    users = study.to_frame("users").query("method == 'in_turn'")
    assert list(users["se"]) == close(list(rates)) and list(users["pilot"]) == [0, 1, 2] * 16
    assert list(covsched.plot_user_se(study).axes[0].lines[0].get_xdata()[1:]) == close(sorted(rates))
    assert "95%-likely SE" in str(study)


@pytest.mark.parametrize("jobs", slow_but_for(1, [1, 2]))
def test_a_study_resumes_and_extends_to_the_same_figures(jobs):
    whole = compare(make, [anywhere, "random"], drops=6, seed=3)
    compare(make, [anywhere, "random"], drops=3, seed=3, out="study", jobs=jobs)
    before = Path("study/records.jsonl").read_text()
    extended = compare(make, [anywhere, "random"], drops=6, seed=3, out="study", jobs=jobs)
    assert Path("study/records.jsonl").read_text().startswith(before)
    assert repr(figures(extended)) == repr(figures(whole)) == repr(figures(load_study("study")))
    assert "Paired differences" in covsched.write_report("study").read_text("utf-8")
    assert "95\\%-likely SE" in Path("study/tables/means.tex").read_text("utf-8")


def test_each_set_up_has_its_own_seed():
    study = compare([make(0)] * 6, ["random"])
    assert len({each.solutions[0].groups for each in study.comparisons().values()}) > 1


@pytest.mark.parametrize(
    "kind",
    [
        lambda data: PilotProblem.from_rates(shared_band(data), 3, 2),
        lambda data: PilotProblem(data[:, None], 2),
        lambda data: CoverageProblem(np.diag(data), 1, 2),
        lambda data: CutProblem(np.outer(data, data), 2),
    ],
)
def test_resuming_notices_changed_data(kind):
    def from_file(seed):
        return kind(np.load("data.npy")[seed])

    data = np.arange(1.0, 10).reshape(3, 3)
    np.save("data.npy", data)
    for drops in (2, 3):
        assert compare(from_file, ["exact"], drops=drops, out="study").drops == drops
    stored = {path: path.read_bytes() for path in Path("study").iterdir()}
    data[1, 2] *= 1.0001
    np.save("data.npy", data)
    with pytest.raises(InputError, match="instance 1 has changed"):
        compare(from_file, ["exact"], drops=3, out="study")
    assert stored == {path: path.read_bytes() for path in Path("study").iterdir()}


def test_a_warning_or_a_failure_names_its_set_up():
    def uneven(seed):
        if seed >= 1:
            warnings.warn("thin ice" if seed < 3 else "a crack", stacklevel=1)
        return make(1 // (seed - 2) + 9)

    with pytest.warns(UserWarning) as caught:
        study = compare(uneven, [in_turn], drops=5)
    assert [str(each.message) for each in caught] == ["instance 1: thin ice", "instance 3: a crack"]
    assert (
        study.drops == 4
        and "Instance 2 failed" in str(study)
        and "ZeroDivisionError" in study.failed_drops[2]
    )


def test_an_overfull_answer_is_scored_but_never_the_optimum():
    problem = PilotProblem.from_rates(lambda sets: np.full(sets.shape, sets.shape[1]), 4, 2, group_size=2)
    answers = {"crowd": [0, 0, 0, 1], "short": [0, 1]}
    result = compare(problem, [in_turn, "gmc", "least-contamination"], answers=answers)
    assert (result.best, result.proven, result.outside_limit) == (8, True, ("crowd",))
    assert result.solutions[-1].value == 10 and "outside the limit" in str(result)
    assert list(result.failures) == ["gmc", "least-contamination", "short"]
    assert "needs the gains" in result.failures["least-contamination"]
    assert (
        compare([problem] * 2, answers={"crowd": [[0, 0, 0, 1], [0, 1, 0, 1]]}).means[-1].outside_limit == 1
    )


def test_a_hopeless_proof_gets_no_time_and_says_what_would_help():
    problem = PilotProblem.from_rates(shared_band(np.arange(1.0, 41)), 40, 10)
    result = compare(problem, [in_turn])
    assert result.solutions[-1].groups == covsched.solve(problem, "auto").groups  # by its fixed effort
    assert not result.proven and "would fit" in str(result) and "only searched" in str(result)


def test_the_proof_alone_can_have_more_time():
    result = compare(coverage(0), ["auto"], proof_time_limit=99)
    assert result.time_limits == {"auto": None, "exact": 99} and "99 s" in str(result)
    assert compare(coverage(0), ["auto"], solve_time_limit=3).time_limits == {"auto": 3, "exact": 3}


def test_verify_judges_each_size_by_its_own_factor():
    def first(problem):
        return [[0], [1]]

    result = verify(coverage, methods=[first], factor=lambda tau, size: 0.9 / size, drops=8, out="study")
    ratios = np.array([coverage(seed).value([[0], [1]]) / naive_optimum(coverage(seed)) for seed in range(8)])
    for row, own in zip(load_study("study").claims, (ratios[::2], ratios[1::2]), strict=True):
        assert list(row.ratios) == close(sorted(own)) and row.factor == 0.9 / row.group_size
        assert row.violations == np.sum(own < row.factor)
    assert covsched.check(result.files["first"], method=first).valid
    assert covsched.write_report("study").exists() and json.dumps(result.to_json())
    with pytest.raises(InputError, match="factors differ"):
        verify(coverage, methods=[first], factor=0.1, drops=8, out="study")


def test_verify_takes_a_formula_that_cannot_be_saved():
    result = verify(make, methods=[in_turn, anywhere], factor=0.5, drops=4)
    assert [row.verdict for row in result.claims] == ["held", "failed"] and "group_size=2 only" in str(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare([]), "empty"),
        (lambda: compare([make(0), "text"]), "instance 1 needs"),
        (lambda: compare([make(0)], drops=2), "holds 1"),
        (lambda: compare(lambda: make(0)), "failed on the seed 0: TypeError"),
        (lambda: compare(lambda seed: None), "not NoneType"),
        (lambda: compare(make(0), out="study"), "many instances"),
        (lambda: compare([make(0)] * 3, answers={"mine": [[0] * 6]}), "a solution for each"),
        (lambda: compare(make, [in_turn], against="in-turn"), "did you mean .in_turn"),
        (lambda: verify(make, n_groups=3), "unknown keyword"),
        (lambda: verify(make, claims=["pipage"]), "is about coverage"),
        (lambda: covsched.plot_user_se(compare(make(0), [in_turn])), "list of PilotProblems"),
        (lambda: covsched.plot_ratios(make(0)), "takes the result of verify"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_method_that_overruns_its_time_limit_is_marked():
    def slow(problem):
        time.sleep(0.15)
        return [[0]]

    problem = covsched.CoverageProblem([[1]], 1, 1)
    result = covsched.compare(problem, ["greedy", slow], solve_time_limit=0.01)
    assert result.over_time == ("slow",) and "0.01 s, overrun" in str(result)
    assert "slow overran its time limit in 1 instance" in str(
        covsched.compare([problem], [slow], solve_time_limit=0.01)
    )


def test_a_study_whose_set_ups_all_failed_has_the_usual_columns():
    def rates(sets):
        return np.full(sets.shape, np.nan if sets.shape[1] > 2 else 1.0)

    study = covsched.compare([covsched.PilotProblem.from_rates(rates, 6, 2)], ["random"])
    assert study.failed_drops and study.to_frame()["value"].isna().all()


def test_every_result_has_the_same_names_and_keeps_the_old_ones():
    def first(problem):
        return [[0]]

    problem = covsched.CoverageProblem(np.diag([1, 4]), 1, 1)
    claim = covsched.verify([problem], [first]).claims[0]
    study = compare([problem], [first])
    worst = covsched.worst_case(method=first, start=problem, instances=1)
    for figures in (claim, study.means[0]):
        assert (figures.worst_ratio, figures.mean_ratio, figures.proven, figures.optimal) == (
            0.25,
            0.25,
            1,
            0,
        )
    assert worst.proven and worst.worst_ratio == worst.to_json()["worst_ratio"]
    assert study.means[0].worst_ratio == study.to_json()["means"][0]["mean_ratio"] == 0.25
    row = study.to_frame().iloc[0]
    assert (row.optimum_bound, np.isnan(row.method_bound)) == (4, True)
    assert covsched.verify([problem], [first]).to_frame("instances").optimum_bound[0] == 4
    assert [text.get_text() for text in covsched.plot_ratios(study).axes[0].get_yticklabels()] == [
        "first",
        "exact",
    ]


def test_a_solution_is_a_document_and_a_frame():
    solution = covsched.solve(covsched.CoverageProblem(np.diag([1, 4]), 1, 1, user_names=["a", "b"]))
    Path("solution.json").write_text(json.dumps(solution.to_json()))
    assert solution.proven and covsched.read_solution("solution.json") == solution
    assert solution.to_frame().to_dict("records") == [{"group": 0, "member": 1, "name": "b"}]


def test_whatever_runs_many_solves_takes_both_time_limits():
    told = []

    def mine(problem, time_limit):
        told.append(time_limit)
        return covsched.solve(problem, "greedy").groups

    small = {"drops": 1, "cells": 1, "users": 4, "antennas": 8, "n_groups": 2}
    channels = np.random.default_rng(0).standard_normal((1, 1, 4, 8)) * np.exp(1j * np.arange(8))
    calls = [
        partial(compare, coverage(0), [mine]),
        partial(compare, [coverage(0)], [mine]),
        partial(covsched.verify, [coverage(0)], [mine]),
        partial(covsched.verify, "wide", [mine], claims=[], **small),
        partial(covsched.simulate, "wide", schemes=["aware/greedy"], methods=[mine], **small),
        partial(covsched.worst_case, method=mine, instances=5),
        partial(
            covsched.schedule_from_channels, channels, 2, 2, axes="station cell user antenna", method=mine
        ),
    ]
    for call in calls:
        told.clear()
        call(solve_time_limit=0.25, total_time_limit=500)
        assert set(told) == {0.25}, call
        with pytest.raises(covsched.InputError, match="time_limit"):
            call(total_time_limit=-1)
    compare(coverage(0), [mine], total_time_limit=1)
    assert told[-1] == 0.5
    assert compare([coverage(0)] * 3, [mine], total_time_limit=0).drops == 0


def test_a_timed_method_may_give_another_value_when_verify_resumes():
    claims = [covsched.Claim("timed", "auto", "coverage", 0.5)]
    run = partial(covsched.verify, coverage, claims=claims, solve_time_limit=5, out="study")
    run(drops=1)
    path = Path("study/records.jsonl")
    record = json.loads(path.read_text())
    record["results"][0]["results"][0]["value"] /= 2
    path.write_text(json.dumps(record) + "\n")
    assert run(drops=2).drops == 2


def test_a_stored_solution_outside_the_limit_stays_so_when_a_study_gains_a_method():
    problems = [PilotProblem(np.arange(1.0, 9).reshape(4, 2), 2, group_size=2)]
    answers = {"crowd": [[0, 0, 0, 1]], "short": [[0]]}
    before = compare(problems, ["random"], answers=answers, out="study").comparisons()[0]
    after = compare(problems, ["random", "greedy"], answers=answers, out="study").comparisons()[0]
    assert (after.outside_limit, after.failures, after.best) == (("crowd",), before.failures, before.best)
    assert [each for each in after.solutions if each.method != "greedy"] == list(before.solutions)
