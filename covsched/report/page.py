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
from covsched._locks import GLOBAL_SETTINGS
from covsched.harness.engine.store import REPORT, TABLES
from covsched.harness.loading import load_study
from covsched.harness.scenarios.keys import SETTING_KEYS
from covsched.harness.scenarios.scenario import SAVED_SCENARIO
from covsched.harness.simulate.result import Simulation
from covsched.harness.verify.result import Verification
from covsched.io.documents import FORMAT_VERSION, dumps
from covsched.io.writing import csv_text
from covsched.report import notes, study_plots, tables
from covsched.report.frames import study_rows
from covsched.report.latex import to_latex

_MAX_SETTINGS_DRAWN = 12


def write_report(folder: PathLike) -> Path:
    """Build ``report.html`` and ``tables/`` from a study's records.

    Args:
        folder: the ``out`` folder of `verify` or `simulate`.

    Returns:
        The page's path.
    """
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
    for name, (_, table) in shown.items():
        write_text(
            Path(folder) / TABLES / f"{name}.tex", f"% format_version {FORMAT_VERSION}\n{to_latex(table)}"
        )
        if name != "uncut":  # whose figures are columns of claims.csv
            rows = [row | {"format_version": FORMAT_VERSION} for row in study_rows(result, name)]
            text = csv_text(list(rows[0]) if rows else [], (list(row.values()) for row in rows))
            write_text(Path(folder) / TABLES / f"{name}.csv", text)

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    page = template.render(
        result=result,
        format_version=FORMAT_VERSION,
        title="Approximation guarantees" if isinstance(result, Verification) else "Link-level simulation",
        headline=notes.headline(result),
        statements=notes.statements(result) if isinstance(result, Verification) else [],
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
    with GLOBAL_SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib|constrained_layout")  # an odd or a very long name
        figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()
