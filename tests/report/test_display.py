"""Results in a terminal, a notebook, pandas and LaTeX."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import QUICK, SMALL

import covsched

SWEEP = QUICK | {"snr_db": [0, 10], "drops": 2}


def test_every_result_prints_as_short_lines_and_as_escaped_html():
    problem = covsched.CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], 2, 2)
    covsched.register("<b>mine")(lambda problem: [[0], [1]])
    drop = covsched.Drop(covsched.Radio(cells=2, users=4, antennas=16))
    plan = covsched.schedule_from_channels(drop.channels, 2, 2, axes="station cell user antenna")
    for result in (
        covsched.solve(problem, "<b>mine"),
        covsched.compare(problem, ["<b>mine"]),
        covsched.verify({"name": "<b>"}, drops=1, **SMALL),
        covsched.simulate({"name": "<b>"}, **SWEEP),
        plan,
        plan.evaluate(drop.channels, axes="station cell user antenna", se="instantaneous"),
    ):
        lines = str(result).splitlines()
        assert 3 < len(lines) < 80 and max(map(len, lines)) < 200
        assert result._repr_html_().startswith("<div>") and "<b>" not in result._repr_html_()


def test_the_output_names_every_override_and_states_each_claim():
    text = str(covsched.verify(drops=1, claims=["theorem-1"], sector_deg=1, **SMALL))
    assert "sector_deg" in text.split("\n\n")[0] and "antennas" in text.split("\n\n")[0]
    assert any("theorem-1" in line and "greedy" in line for line in text.splitlines())


def test_frames_and_csv_have_a_column_for_each_swept_key():
    result = covsched.simulate(schemes=["aware", "random"], out="study", **SWEEP)
    frame, drops = result.to_frame(), result.to_frame("drops")
    assert frame[["snr_db", "scheme"]].to_numpy().tolist() == [
        [snr, scheme] for snr in (0, 10) for scheme in ("aware", "random")
    ]
    means = drops.groupby(["snr_db", "scheme"]).sum_se.mean()
    assert means.tolist() == pytest.approx(frame.sum_se_mean.tolist())
    covsched.write_report("study")
    rows = csv.DictReader(Path("study/tables/results.csv").read_text("utf-8").splitlines())
    assert [float(row["snr_db"]) for row in rows] == [0, 0, 10, 10]


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = covsched.verify(drops=1, **SMALL)
    assert "theorem-1" in str(result)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_frame()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_tables_fit_a_column():
    covsched.register("a_method&with%signs", factor=0.5)(lambda problem: [[0]] + [[]] * 2)
    covsched.verify(drops=1, out="verify", **SMALL | {"sector_deg": [1, 30, 60, 120, 180]})
    covsched.simulate(schemes=["aware@beam-mmse/m-mmse", "least-contamination"], out="simulate", **SWEEP)
    for folder in ("verify", "simulate"):
        covsched.write_report(folder)
    inputs = "\n\n".join(rf"\input{{{path.as_posix()}}}" for path in sorted(Path().glob("*/tables/*.tex")))
    Path("page.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\begin{{document}}{inputs}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "page.tex"], capture_output=True, text=True
    )
    assert inputs and done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
