"""A study's report: one self-contained HTML page, and its tables as CSV and LaTeX."""

import base64
import io
import warnings
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from covsched._files import PathLike, write_text
from covsched.harness.engine.store import REPORT, TABLES
from covsched.harness.loading import load_study
from covsched.harness.scenarios.keys import SETTING_KEYS
from covsched.harness.scenarios.scenario import SAVED_SCENARIO
from covsched.harness.simulate.result import Simulation
from covsched.harness.verify.result import Verification
from covsched.io.documents import FORMAT_VERSION, dumps
from covsched.report import notes, study_plots, tables

_MAX_SETTINGS_DRAWN = 12


def write_report(folder: PathLike) -> Path:
    """Build ``report.html`` and ``tables/`` in a study's folder from its records, and return the page."""
    result = load_study(folder)
    if isinstance(result, Verification):
        shown = {"claims": ("Verdicts", tables.claims_table(result))}
        if (uncut := tables.uncut_table(result)).rows:
            shown["uncut"] = ("Interference left by the pilot allocation", uncut)
        witnesses = [(witness, dumps(witness)) for witness in result.witnesses.values()]
    else:
        shown = {"results": ("Schemes", tables.schemes_table(result))}
        shown["differences"] = ("Paired differences", tables.differences_table(result))
        witnesses = []
    summary = result.to_json()
    summary["uncut"] = [row for row in summary.get("claims", ()) if row["mean_uncut"] is not None]
    for name, (_, table) in shown.items():
        rows = [row | {"format_version": FORMAT_VERSION} for row in summary[name]]
        write_text(Path(folder) / TABLES / f"{name}.csv", tables.records_to_csv(rows))
        write_text(
            Path(folder) / TABLES / f"{name}.tex", f"% format_version {FORMAT_VERSION}\n{table.to_latex()}"
        )

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    page = template.render(
        result=result,
        format_version=FORMAT_VERSION,
        title="Approximation guarantees" if isinstance(result, Verification) else "Link-level simulation",
        headline=notes.headline(result),
        legend=notes.legend(result),
        alerts=notes.alerts(result),
        tables=list(shown.values()),
        figures=[(caption, _png(figure)) for caption, figure in _figures(result)] if result.drops else [],
        witnesses=witnesses,
        saved_scenario=SAVED_SCENARIO,
    )
    write_text(Path(folder) / REPORT, page)
    return Path(folder) / REPORT


def _figures(result: Verification | Simulation) -> Iterator[tuple[str, Figure]]:
    swept = result.scenario.swept_keys()
    if len(swept) == 1 and SETTING_KEYS[swept[0]].kind in (int, float):
        if isinstance(result, Verification):
            yield f"Worst ratios against {swept[0]}", study_plots.plot_ratio_sweep(result, swept[0])
        else:
            yield f"Network SE against {swept[0]}", study_plots.plot_sweep(result, swept[0])
            yield (
                f"Estimation error against {swept[0]}",
                study_plots.plot_sweep(result, swept[0], "nmse_mean"),
            )
    labels = result.scenario.labels()
    rest = f" (the first {_MAX_SETTINGS_DRAWN} settings are drawn)" * (len(labels) > _MAX_SETTINGS_DRAWN)
    for number, label in enumerate(labels[:_MAX_SETTINGS_DRAWN]):
        if isinstance(result, Verification):
            yield f"Ratios at {label}{rest}", study_plots.plot_ratios(result, settings=[number])
        else:
            yield (
                f"Network SE over drops at {label}{rest}",
                study_plots.plot_se_distribution(result, [number]),
            )


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a glyph that the font lacks, or a very long name
        figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()
