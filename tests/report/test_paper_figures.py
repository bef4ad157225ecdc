"""The figures of named instances, paired differences, bounds, tails and worst instances."""

import numpy as np
import pytest
from scipy import stats

import covsched
from covsched import CoverageProblem, CutProblem, InputError, PilotProblem
from covsched.report.style import figure_bytes

LABELS = ["Proposed", "Tabu [12]", "_mine", "a $5 rule", r"$\bad{$", "50% & up", "#7"]


def pick(user):
    return lambda problem: [[user]]


def ladder(seed, top):
    """One user of three is served. The optimum is top + seed, and the others are worth 1 and 2 + seed²."""
    return CoverageProblem([[1], [2 + seed**2], [top + seed]], 1, 1)


def graph(seed):
    upper = np.triu(np.random.default_rng(seed).integers(1, 9, (50, 50)), 1)
    return CutProblem(upper + upper.T, 2)


def pilots(seed, users=16, **options):
    gains = covsched.cell_free_gains(users, 8, seed=seed) * 10**11.4
    return PilotProblem(gains, 4, **options)


def curves(figure, panel=0):
    return {line.get_label(): line for line in figure.axes[panel].lines}


def test_named_instances_get_unjoined_marks_at_their_gaps():
    problems = {"b": CoverageProblem([[1], [4]], 1, 1), "a": CoverageProblem([[9], [10]], 1, 1)}
    study = covsched.compare(problems, {"First": pick(0)}, best_known={"b": 2})
    figure = covsched.plot_instances(study)
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["b", "a"]
    marks = curves(figure)
    assert list(marks) == ["First", "exact"]
    assert marks["First"].get_xdata().tolist() == [50, 10]
    assert marks["exact"].get_xdata().tolist() == [-100, 0]
    assert marks["First"].get_ydata().round().tolist() == [0, 1]
    assert {line.get_linestyle() for line in marks.values()} == {"None"}
    times = [each.solutions[0].runtime for each in study.comparisons().values()]
    assert curves(covsched.plot_times(study))["First"].get_xdata().tolist() == times
    assert len(covsched.plot_ratios(study).axes[0].get_yticklabels()) == 2
    with pytest.raises(InputError, match="named problems"):
        covsched.plot_instances(covsched.compare(list(problems.values()), [pick(0)]))


@pytest.mark.parametrize("against", [None, "Second"])
def test_a_sweep_has_students_interval_of_the_paired_differences(against):
    methods = {"First": pick(0), "Second": pick(1)}
    study = covsched.compare(
        lambda seed, top: ladder(seed % 5, top), methods, over={"top": [30, 50]}, drops=6, against=against
    )
    values = study.to_frame().query("top == 50").pivot(index="drop", columns="method", values="value")
    gains = values[against or "exact"] - values["First"]  # the sign of the printed table
    upper, lower = covsched.plot_sweep(study).axes
    assert lower.lines[0].get_xydata()[1] == pytest.approx([50, gains.mean()])
    assert lower.collections[0].get_segments()[1][:, 1] == pytest.approx(
        stats.t.interval(0.95, 5, gains.mean(), stats.sem(gains))
    )
    assert f"{gains.mean():+.3f}" in study.to_latex("differences").replace(r"\ensuremath{-}", "-")
    assert (against or "exact") in lower.get_ylabel()
    assert "upper bound" not in upper.get_legend_handles_labels()[1]


def test_the_bound_is_drawn_where_there_is_no_proof():
    problems = [graph(seed) for seed in range(3)]
    study = covsched.compare(problems, ["greedy"], proof_time_limit=0)
    bounds = [each.bound for each in study.comparisons().values()]
    assert curves(covsched.plot_sweep(study))["upper bound"].get_ydata() == pytest.approx([np.mean(bounds)])
    assert list(curves(covsched.plot_se_distribution(study))["upper bound"].get_xdata()[1:]) == sorted(bounds)

    study = covsched.compare({"G": problems[0]}, ["greedy"], proof_time_limit=0)
    (found,) = study.comparisons().values()
    gap = curves(covsched.plot_instances(study))["upper bound"].get_xdata()
    assert gap == pytest.approx([100 * (1 - found.bound / found.best)])


@pytest.mark.parametrize(
    ("options", "bounded"),
    [
        ({"objective": "sum"}, ["sum_se_mean", "value_mean"]),
        ({"objective": "min"}, ["least_se_mean", "value_mean"]),
        ({"objective": "fair"}, ["value_mean"]),
    ],
)
def test_a_bound_is_drawn_for_the_objective_alone(options, bounded):
    study = covsched.compare([pilots(0, **options)], ["tabu"], solve_time_limit=0, proof_time_limit=0)
    figures = ("sum_se_mean", "least_se_mean", "user_se_p5", "value_mean")
    assert [y for y in figures if "upper bound" in curves(covsched.plot_sweep(study, y=y))] == bounded
    assert ("upper bound" in curves(covsched.plot_se_distribution(study))) == ("sum_se_mean" in bounded)
    assert "upper bound" not in curves(covsched.plot_user_se(study))


def test_the_inset_has_the_lowest_tenth_of_the_users():
    study = covsched.compare([pilots(seed, 6) for seed in range(5)], ["greedy"])
    (inset,) = covsched.plot_user_se(study).axes[0].child_axes
    se = sorted(study.to_frame("users").query("method == 'greedy'").se)
    assert inset.lines[0].get_xydata()[1:4].tolist() == [[se[n], (n + 1) / 30] for n in range(3)]
    assert inset.get_ylim() == (0, 0.1) and inset.get_xlim()[1] < se[15]


@pytest.mark.slow
def test_labels_stay_text_and_eight_methods_differ_without_colour():
    methods = {label: pick(number % 3) for number, label in enumerate(LABELS)}
    swept = covsched.compare(
        lambda seed, kind: ladder(1, 9), methods, over={"kind": LABELS}, drops=2, against="a $5 rule"
    )
    named = covsched.compare({label: ladder(1, 9) for label in LABELS}, methods)
    for figure in (
        covsched.plot_sweep(swept),
        covsched.plot_ratio_sweep(swept),
        covsched.plot_times(swept),
        covsched.plot_se_distribution(swept, [0]),
        covsched.plot_performance_profile(named),
        covsched.plot_instances(named),
    ):
        figure_bytes(figure, ".png", figure.dpi)  # which raises if a label is taken for maths
        ax = figure.axes[0]
        shown = [text.get_text().replace(r"\$", "$").strip() for text in ax.get_legend().get_texts()]
        assert shown == [*LABELS, "exact"]
        assert len({line.get_marker() for line in ax.lines}) == 8
        assert ax.get_legend().get_window_extent().y1 < ax.xaxis.get_tightbbox().y0


@pytest.mark.parametrize("problem", ["cut", "aware"])
def test_a_worst_case_at_one_size_shows_the_instance_with_both_solutions(problem):
    found = covsched.worst_case(method="greedy", problem=problem, n_groups=2, instances=60)
    weights = found.problem.arrays.edges[2] if problem == "cut" else found.problem.weights.data
    panels = covsched.plot_worst_cases(found).axes[:2]
    for ax, part in zip(panels, (found.answers["answer"], found.answers["better"]), strict=True):
        assert f"value {part['value']:.6g} " in ax.get_title()
        assert {f"{weight:.3g}" for weight in weights} <= {text.get_text() for text in ax.texts}
        if problem == "cut":
            assert [len(line.get_xdata()) for line in ax.lines] == [len(g) for g in part["groups"] if g]
        else:
            rows = [label.get_text() for label in ax.get_yticklabels()]
            assert len(rows) == found.problem.n_users
            assert {f"{n}: {user}" for n, group in enumerate(part["groups"]) for user in group} <= set(rows)
