import csv
import re
import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, SMALL

import covsched
from covsched.cli.main import main

HOSTILE = "=1+<script>$x_&%"


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.links, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.names.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_escaped_and_rebuilt_from_records(monkeypatch):
    covsched.register(HOSTILE, factor=0.9)(lambda problem: [[]] * problem.n_groups)
    result = covsched.verify({"name": "<img src=//x>"}, drops=2, out="study", **SMALL)
    monkeypatch.setattr("covsched.solvers.registry._registered", {})
    page = Tags(covsched.write_report("study").read_text("utf-8"))
    assert "script" not in page.names and page.links and all(link.startswith("data:") for link in page.links)
    for text in (
        HOSTILE,
        "<img src=//x>",
        "violated on 8 of 8 instances",
        "Witnesses",
        result.command,
        "antennas = 32",
    ):
        assert text in page.text

    rows = list(csv.DictReader(Path("study/tables/claims.csv").read_text("utf-8").splitlines()))
    assert [float(row["worst_ratio"]) for row in rows] == [row.worst_ratio for row in result.claims]
    assert rows[-1]["id"] == f"'{HOSTILE}"
    latex = Path("study/tables/claims.tex").read_text("utf-8")
    assert r"=1+\ensuremath{<}script\ensuremath{>}\$x\_\&\%" in latex and latex.isascii()


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["hotspot", {"alpha": 0.04}])
def test_the_pages_command_reproduces_the_study(scenario):
    first = covsched.simulate(
        scenario, schemes="aware+matching", snr_db=[-5, 2.5], fill=False, drops=2, seed=3, out="a", **QUICK
    )
    command = re.search(r"<pre>(covsched .*)</pre>", covsched.write_report("a").read_text("utf-8"))[1]
    shutil.copy("a/study-scenario.toml", ".")
    assert main([*shlex.split(command)[1:], "--out=b"]) == 0
    assert covsched.load_study("b").to_json()["results"] == first.to_json()["results"]


def test_plots_draw_the_results_numbers():
    result = covsched.simulate(snr_db=[0, 10], drops=5, **QUICK)
    rows = {(row.scheme, row.snr_db): row for row in result.results}
    (ax,) = covsched.plot_sweep(result, "snr_db", "nmse_mean").axes
    assert ax.lines[2].get_xydata().tolist() == [[snr, rows["aware", snr].nmse_mean] for snr in (0, 10)]
    assert "dB" in ax.get_xlabel() and len({line.get_linestyle() for line in ax.lines}) == 3
    (ax,) = covsched.plot_se_distribution(result, [1]).axes
    assert ax.lines[0].get_xdata()[1:].tolist() == sorted(rows["conventional", 10].sum_se)
    assert ax.lines[0].get_ydata().tolist() == [0, 0.2, 0.4, 0.6, 0.8, 1]
    (ax,) = covsched.plot_se_pairs(result, "aware", "agnostic").axes
    assert np.array_equal(ax.lines[0].get_ydata(), rows["aware", 0].sum_se)
    (ax,) = covsched.plot_differences(result, "conventional").axes
    assert ax.lines[0].get_xdata()[0] == result.differences[0].mean

    verified = covsched.verify(claims="theorem-1", drops=2, **SMALL | {"users": [6, 9]})
    (ax,) = covsched.plot_ratio_sweep(verified, "users").axes
    assert list(ax.lines[0].get_ydata()) == [row.worst_ratio for row in verified.claims]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "start"), [("f.png", b"\x89PNG"), ("f.pdf", b"%PDF"), ("f.svg", b"<?xml")])
def test_solution_plots_take_any_names(name, start):
    names = [r"$\bad{$", "_b", HOSTILE]
    coverage = covsched.CoverageProblem(np.tri(3) * [1, 50, 3], 1, 3, user_names=names, beam_names=names)
    graph = covsched.CutProblem(np.ones((3, 3)), 2, [0, 0, 1], node_names=names)
    for plot, problem in ((covsched.plot_coverage, coverage), (covsched.plot_interference_graph, graph)):
        covsched.save_figure(plot(problem, covsched.solve(problem)), name)
        assert Path(name).read_bytes().startswith(start)
