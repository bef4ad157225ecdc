"""Studies over sizes: their tables, their figures, and how they grow."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import covsched
from covsched import CoverageProblem, CutProblem, InputError, compare
from covsched.cli.main import main
from covsched.harness.engine import reruns

SOURCE = """
import numpy as np
import covsched

def make(seed, users, kind="plain"):
    return covsched.CoverageProblem(np.random.default_rng(seed).random((users, 5)), 2, 2)

def first(problem):
    return [[0, 1], [2, 3]]
"""


def make(seed, users):
    return CoverageProblem(np.random.default_rng(seed).random((users, 5)), 2, 2)


def first(problem):
    return [[0, 1], [2, 3]]


def last(problem):
    return problem.n_users - 1 - np.array([[0, 1], [2, 3]])


def ratios_by_hand(method, users, drops):
    problems = [make(seed, users) for seed in range(drops)]
    return np.array(
        [each.value(method(each)) / covsched.solve(each, "brute-force").value for each in problems]
    )


def test_each_size_has_its_rows_and_its_points():
    study = compare(make, [first], drops=4, over={"users": np.array([9, 5])})
    by_hand = [ratios_by_hand(first, users, 4) for users in (5, 9)]
    means = study.to_frame("means").query("method == 'first'")
    assert list(means["users"]) == [5, 9] and list(means["proven"]) == [4, 4]
    assert list(means["worst_ratio"]) == pytest.approx([each.min() for each in by_hand])
    frame = study.to_frame().query("method == 'first'")
    assert list(frame.groupby("users")["runtime"].median()) == list(means["runtime_median"])
    assert "users = 9" in study.to_latex()

    line = covsched.plot_ratio_sweep(study, y="mean_ratio").axes[0].lines[0]
    assert line.get_xydata() == pytest.approx(np.array([[5, by_hand[0].mean()], [9, by_hand[1].mean()]]))
    assert list(covsched.plot_times(study).axes[0].lines[0].get_ydata()) == list(means["runtime_median"])
    for factor, share in covsched.plot_performance_profile(study).axes[0].lines[0].get_xydata():
        assert share == np.mean(1 / np.concatenate(by_hand) <= factor * (1 + 1e-8))


def test_a_method_that_fails_never_reaches_the_top_of_its_profile():
    def timid(problem):
        return first(problem) if problem.n_users < 6 else None

    study = compare(make, [timid], drops=2, over={"users": [5, 9]})
    for by in ("value", "time"):
        assert covsched.plot_performance_profile(study, by=by).axes[0].lines[0].get_ydata().max() == 0.5


def test_a_list_is_split_by_size():
    study = compare([make(0, 7), make(1, 5), make(2, 7)], [first])
    assert [(row.setting, row.instances) for row in study.means[::2]] == [
        ({"users": 5}, 1),
        ({"users": 7}, 2),
    ]


def test_a_stored_study_runs_only_what_is_new(monkeypatch):
    monkeypatch.setattr(reruns, "_DROPS", 0)
    calls = Counter()
    run = covsched.harness.limits.run_method

    def counting(problem, method, *arguments, **options):
        calls[method.name] += 1
        return run(problem, method, *arguments, **options)

    monkeypatch.setattr(covsched.harness.limits, "run_method", counting)
    compare(make, [first], drops=2, over={"users": [6]}, out="study")
    compare(make, [first], drops=3, over={"users": [5, 6]}, out="study")
    grown = compare(make, [last, first], drops=3, over={"users": [7, 6, 5]}, out="study")
    compare(make, [first, last], drops=3, over={"users": [6]}, out="study")
    assert calls == {"first": 9, "last": 9, "exact": 9}

    stored = covsched.load_study("study")
    assert stored.to_json() == grown.to_json()
    means = stored.to_frame("means").query("method == 'last'")
    assert list(means["mean_ratio"]) == pytest.approx([ratios_by_hand(last, n, 3).mean() for n in (5, 6, 7)])
    with pytest.raises(InputError, match="the methods differ"):
        compare(make, [last], drops=3, over={"users": [6]}, out="study")


def test_an_old_method_cannot_change_as_a_new_one_joins():
    def method_taking(groups):
        def mine(problem):
            return groups

        return mine

    compare(make, [method_taking([[0], [1]])], drops=1, over={"users": [6]}, out="study")
    with pytest.raises(InputError, match="has changed"):
        compare(make, [method_taking([[0], [2]]), first], drops=1, over={"users": [6]}, out="study")


def test_every_plot_of_ratios_takes_every_result_that_has_them():
    graph = CutProblem(1 - np.eye(4), 2)
    results = (
        compare(graph),
        compare([graph]),
        covsched.verify([graph]),
    )
    for plot in (covsched.plot_ratios, covsched.plot_ratio_sweep, covsched.plot_performance_profile):
        assert all(plot(result).axes[0].lines for result in results)


def test_a_method_keeps_its_look_when_others_are_left_out():
    study = compare(make, [first, last], drops=2, over={"users": [5, 6]})
    among_all = covsched.plot_sweep(study).axes[0].lines[1]
    (alone,) = covsched.plot_se_distribution(study, [0], methods=["last"]).axes[0].lines
    assert (alone.get_color(), alone.get_marker()) == (among_all.get_color(), among_all.get_marker())


@pytest.mark.slow
def test_the_command_takes_a_function_or_a_folder(capsys):
    Path("mine.py").write_text(SOURCE)
    grid = ["--over", "users=5,8", "--over", "kind=a,b", "--drops", "2"]
    assert main(["compare", "mine:make", "--method", "mine:first", *grid, "--out", "study"]) == 0
    assert "users = 8, kind = b" in Path("study/tables/means.tex").read_text()
    assert {"profile.pdf", "times.pdf"} < {path.name for path in Path("study/figures").iterdir()}

    for name, users in (("b", 5), ("a", 6)):
        covsched.write_problem(f"files/{name}.json", make(0, users))
        capsys.readouterr()
        assert main(["compare", "files", "--method", "greedy", "--out", "of_files", "--json"]) == 0
    assert [row["instance"] for row in json.loads(capsys.readouterr().out)["instances"]] == ["a", "b"]


@pytest.mark.parametrize(
    ("over", "message"),
    [({"a b": [1]}, "cannot use"), ({"users": []}, "no value"), ({"users": [[1]]}, "numbers and text")],
)
def test_a_bad_grid_is_named(over, message):
    with pytest.raises(InputError, match=message):
        compare(make, over=over)
