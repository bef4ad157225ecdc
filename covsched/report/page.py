"""A study's report: one self-contained HTML page, and its tables as CSV and LaTeX."""

import base64
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from covsched.display.results import rows_of
from covsched.harness.compare.result import ComparisonStudy, outline as comparison_outline
from covsched.harness.engine.result import Outline, headline
from covsched.harness.engine.store import REPORT, TABLES
from covsched.harness.loading import load_study
from covsched.harness.scenarios.scenario import SAVED_SCENARIO, Scenario
from covsched.harness.simulate.result import Simulation, outline as simulation_outline
from covsched.harness.verify.result import Verification, outline as verification_outline
from covsched.io.documents import FORMAT_VERSION, dumps
from covsched.io.writing import csv_text
from covsched.report import study_plots
from covsched.report.latex import to_latex
from covsched.report.style import for_files_only, png_text
from covsched.settings.study import SETTING_KEYS
from covsched.system.files import PathLike, write_text

_MAX_SETTINGS_DRAWN = 12
_CSV_TABLES = {
    Verification: ("claims",),
    Simulation: ("results", "differences"),
    ComparisonStudy: ("means", "differences", "drops"),
}
Result = Verification | Simulation | ComparisonStudy


def write_report(folder: PathLike) -> Path:
    """Build ``report.html`` and ``tables/`` from a study's records.

    Args:
        folder: the ``out`` folder of `verify`, `simulate` or `compare`.

    Returns:
        The page's path.
    """
    result = load_study(folder)
    outline = _outline(result)
    scenario = result.scenario if isinstance(result.scenario, Scenario) else None
    witnesses = result.witnesses.values() if isinstance(result, Verification) else ()
    headings = {row[0]: row[0] for _, table in outline.tables.values() for row in table.rows}
    headings |= zip(scenario.labels(), scenario.headings(), strict=True) if scenario else ()
    page_columns = 2 if isinstance(result, ComparisonStudy) else 1  # which has few rows and many figures
    for name, (_, table) in outline.tables.items():
        write_text(
            Path(folder) / TABLES / f"{name}.tex",
            f"% format_version {FORMAT_VERSION}\n{to_latex(table, headings, page_columns)}",
        )
    for name in _CSV_TABLES[type(result)]:
        rows = [row | {"format_version": FORMAT_VERSION} for row in rows_of(result, name)]
        header = list(dict.fromkeys(key for row in rows for key in row))
        text = csv_text(header, ([row.get(key) for key in header] for row in rows))
        write_text(Path(folder) / TABLES / f"{name}.csv", text)

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    with for_files_only():
        figures = (
            [(caption, png_text(figure, 140)) for caption, figure in _figures(result)] if result.drops else []
        )
    page = template.render(
        result=result,
        format_version=FORMAT_VERSION,
        headline=headline(result),
        headings=headings,
        **outline._asdict(),
        figures=figures,
        witnesses=[(witness, dumps(witness)) for witness in witnesses],
        scenario=scenario,
        saved_scenario=SAVED_SCENARIO,
    )
    write_text(Path(folder) / REPORT, page)
    return Path(folder) / REPORT


def _outline(result: Result) -> Outline:
    if isinstance(result, Verification):
        return verification_outline(result)
    return simulation_outline(result) if isinstance(result, Simulation) else comparison_outline(result)


def _figures(result: Result) -> Iterator[tuple[str, Figure]]:
    """The first is the page's main figure."""
    if isinstance(result, ComparisonStudy):
        if result.user_se():
            yield "Each user's SE", study_plots.plot_user_se(result)
    elif isinstance(result.scenario, Scenario):
        yield from _scenario_figures(result, result.scenario)
    elif isinstance(result, Verification):
        yield "Ratios", study_plots.plot_ratios(result, settings=range(_MAX_SETTINGS_DRAWN))


def _scenario_figures(result: Verification | Simulation, scenario: Scenario) -> Iterator[tuple[str, Figure]]:
    swept = scenario.free_keys()
    if len(swept) == 1 and SETTING_KEYS[swept[0]].kind in (int, float):
        if isinstance(result, Verification):
            yield f"Worst ratios against {swept[0]}", study_plots.plot_ratio_sweep(result, swept[0])
        else:
            yield f"Fair SE against {swept[0]}", study_plots.plot_sweep(result, swept[0], "geometric_mean_se")
            yield f"Network SE against {swept[0]}", study_plots.plot_sweep(result, swept[0])
            yield (
                f"Estimation error against {swept[0]}",
                study_plots.plot_sweep(result, swept[0], "nmse_mean"),
            )
    labels = scenario.labels()
    rest = (
        f" (the first {_MAX_SETTINGS_DRAWN} settings are drawn)" if len(labels) > _MAX_SETTINGS_DRAWN else ""
    )
    for number, label in enumerate(labels[:_MAX_SETTINGS_DRAWN]):
        if isinstance(result, Verification):
            yield f"Ratios at {label}{rest}", study_plots.plot_ratios(result, settings=[number])
        else:
            yield f"Each user's SE at {label}{rest}", study_plots.plot_user_se(result, [number])
            yield (
                f"Network SE over drops at {label}{rest}",
                study_plots.plot_se_distribution(result, [number]),
            )
