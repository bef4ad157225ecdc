"""A study's report: one self-contained HTML page, and its tables as CSV and LaTeX."""

import base64
import warnings
from importlib import resources
from itertools import chain
from pathlib import Path

import jinja2

import covsched
from covsched.display.documents import FORMAT_VERSION
from covsched.harness.engine.report_files import FIGURES, REPORT, TABLES, write_own
from covsched.harness.engine.store import read_study
from covsched.harness.loading import load_study
from covsched.io.documents import dumps
from covsched.io.writing import csv_text
from covsched.report.style import figure_bytes, for_files_only
from covsched.system.files import PathLike
from covsched.system.locks import GLOBAL_SETTINGS
from covsched.system.plug_ins import NO_FILE


def write_report(folder: PathLike) -> Path:
    """Build ``report.html`` and ``tables/`` from a study's records, and for `compare` also ``figures/``.

    Args:
        folder: the ``out`` folder of `verify`, `simulate` or `compare`.

    Returns:
        The page's path.

    Raises:
        InputError: a file that the study did not write, or that was edited since, would be replaced.

    Example:
        >>> import tempfile
        >>> import covsched
        >>> problem = covsched.CutProblem([[0, 1], [1, 0]], 2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result = covsched.verify([problem], claims="max-cut", out=folder)
        ...     covsched.write_report(folder).name
        'report.html'
    """
    result = load_study(folder)
    outline = result.outline()
    files = {}
    for name in outline.tables:
        files[f"{TABLES}/{name}.tex"] = f"% format_version {FORMAT_VERSION}\n{result.to_latex(name)}".encode()
    for name in outline.frames:
        rows = [row | {"format_version": FORMAT_VERSION} for row in result.to_rows(name)]
        header = list(dict.fromkeys(chain(*rows)))
        text = csv_text(header, (list(map(row.get, header)) for row in rows))
        files[f"{TABLES}/{name}.csv"] = text.encode()

    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    figures = []
    for caption, function, arguments, file in outline.plots if result.drops else ():
        with for_files_only(), GLOBAL_SETTINGS, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib|constrained_layout")  # an odd or a long name
            figure = getattr(covsched, function)(result, **arguments)
            figures.append((caption, figure_bytes(figure, ".png", 170)))
            if file:
                files[f"{FIGURES}/{file}.pdf"] = figure_bytes(figure, ".pdf")
    page = template.render(
        result=result,
        format_version=FORMAT_VERSION,
        headings=result.headings(),
        **outline._asdict(),
        figures=figures,
        dumps=dumps,
        base64=base64.b64encode,
        no_file=NO_FILE,
    )
    write_own(Path(folder), read_study(folder, type(result.scenario)).kind, files | {REPORT: page.encode()})
    return Path(folder) / REPORT
