"""Tables and figures show what is unproven and what failed, and their LaTeX compiles."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import covsched
from covsched import CutProblem, InputError
from covsched.display.latex import to_latex
from covsched.display.tables import Table

PAIR = CutProblem([[0, 1], [1, 0]], 2)


def fails(problem):
    raise MemoryError


def dense_cut(seed, nodes=60):
    upper = np.triu(np.random.default_rng(seed).integers(1, 9, (nodes, nodes)), 1)
    return CutProblem(upper + upper.T, 2)


def legend_of(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def first_shares(study, **options):
    lines = covsched.plot_performance_profile(study, **options).axes[0].lines
    return {line.get_label(): line.get_ydata()[0] for line in lines}


@pytest.mark.parametrize("kind", ["one problem", "study", "verify"])
def test_an_unproven_ratio_is_a_range_from_the_bound(kind):
    problem = dense_cut(0)
    if kind == "verify":
        result = covsched.verify([problem], claims=["max-cut"], proof_time_limit=0)
        (row,) = result.to_rows("instances")
        value, best, bound = row["value"], row["best"], row["optimum_bound"]
    else:
        result = covsched.compare([problem] if kind == "study" else problem, ["greedy"], proof_time_limit=0)
        one = result.comparisons()[0] if kind == "study" else result
        value, best, bound = one.solutions[0].value, one.best, one.bound
    assert best < bound
    digits = 6 if kind == "one problem" else 4
    low, high = (f"{value / each:.12f}"[: digits + 2] for each in (bound, best))
    assert f"{low}–{high}" in str(result) and f"{low}–{high}" in result._repr_html_()
    assert kind == "one problem" or low + r"{\textendash}" + high in result.to_latex()

    ax = covsched.plot_ratios(result).axes[0]
    assert "not proven" in ax.get_xlabel()
    assert ax.collections[0].get_paths()[0].vertices[:, 0].min() == pytest.approx(value / bound)
    assert covsched.plot_performance_profile(result).axes[0].get_xlim()[1] > bound / value
    bar = covsched.plot_ratio_sweep(result).axes[0].collections[0].get_segments()[0]
    assert bar[:, 1] == pytest.approx([value / bound, value / best])


def test_an_unproven_worst_case_is_a_range():
    found = covsched.worst_case(method="greedy", problem="cut", n_groups=[2], instances=20)
    assert found.worst_ratio_interval == (found.worst_ratio,) * 2
    size = replace(found.by_size[0], worst_ratio=0.75, worst_ratio_interval=(0.5, 0.75), proven=False)
    unproven = replace(size, by_size=(size,))
    assert str(unproven).count("0.5000–0.7500") == 2
    assert unproven.to_rows()[0]["worst_ratio_interval_low"] == 0.5
    assert covsched.plot_worst_cases(unproven).get_suptitle().endswith("0.5000–0.7500")
    ax = Figure().add_subplot()
    covsched.plot_worst_cases(unproven, ax)
    assert ax.texts[0].get_text() == "0.500–\n0.750"


def test_a_method_that_always_fails_is_in_every_table_and_figure():
    study = covsched.compare(lambda seed, n: PAIR, [fails, "greedy"], drops=2, over={"n": [1, 2]})
    assert "fails & failed" in study.to_latex("means") and "fails & failed" in study.to_latex("differences")
    row = study.to_rows("means")[0]
    assert (row["method"], row["failures"], row["mean_ratio"]) == ("fails", 2, None)
    assert first_shares(study) == {"fails": 0, "greedy": 1, "exact": 1}
    assert first_shares(study, by="time")["fails"] == 0
    for plot in (covsched.plot_ratio_sweep, covsched.plot_times, covsched.plot_se_distribution):
        assert any(label.startswith("fails") for label in legend_of(plot(study)))
    for result in (study, covsched.compare(PAIR, [fails]), covsched.verify([PAIR], [fails])):
        labels = covsched.plot_ratios(result).axes[0].get_yticklabels()
        assert any("fails" in label.get_text() and "failed" in label.get_text() for label in labels)


def test_stored_solutions_have_no_time():
    study = covsched.compare([PAIR] * 2, ["exact"], answers={"published": [[[0], [1]]] * 2})
    assert first_shares(study, by="time") == {"exact": 1}
    assert first_shares(study) == {"exact": 1, "published": 1}
    assert [each.runtime_median is None for each in study.means] == [False, True]
    assert [row["runtime"] is None for row in study.to_rows()] == [False, True] * 2
    with pytest.raises(InputError, match="no time"):
        covsched.plot_performance_profile(study, ["published"], by="time")


def latex_of(names):
    return to_latex(Table(("", "name", "n"), [["all", name, "1"] for name in names], range(2, 3)), {})


def test_latex_keeps_text_as_text():
    text = latex_of([r"β≤μ \input{x} 5% a--b Ж"])
    assert (
        r"\ensuremath{\beta}\ensuremath{\leq}\ensuremath{\mu} {\textbackslash}input\{x\} 5\% a-{}-b" in text
    )
    assert "U+0416" in text and text.isascii()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_compiles_every_letter_with_no_package():
    letters = [chr(code) for code in (*range(0x500), *range(0x2000, 0x2300), 0x4E2D, 0x1F600)]
    tables = latex_of(letter + "a" + letter for letter in letters)
    Path("a.tex").write_text(r"\documentclass{article}\begin{document}" + tables + r"\end{document}")
    run = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], capture_output=True, input=b"", timeout=60)
    assert run.returncode == 0, run.stdout[-800:]


def test_many_claims_get_a_panel_each_which_shows_its_guarantee():
    claims = ["theorem-1", "theorem-2", "theorem-2-reciprocal", "greedy-seats"]
    sizes = {"cells": 1, "users": 4, "antennas": 8, "n_groups": [2, 3], "group_size": 2}
    result = covsched.verify(claims=claims, drops=1, **sizes)
    panels = covsched.plot_ratio_sweep(result).axes
    assert [ax.get_title() for ax in panels] == claims
    impossible = panels[1].lines[1].get_ydata()
    assert 1 < max(impossible) < panels[1].get_ylim()[1]
    assert len(covsched.plot_ratio_sweep(result, claims=claims[:3]).axes) == 1
