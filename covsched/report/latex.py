"""A study's table as plain LaTeX that needs no package, and fits one column of a two-column paper."""

import itertools
import re
from collections.abc import Iterable, Mapping

from covsched._tables import Table

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "τ": r"$\tau$",
    "α": r"$\alpha$",
    "°": r"$^\circ$",
    "−": "$-$",
    "±": r"$\pm$",
    "–": "--",
}
_LEFT_OUT = ("optimal",)  # for room; the CSV file has it
_MOST_FIGURES, _MOST_LINES = 4, 45


def to_latex(table: Table, headings: Mapping[str, str]) -> str:
    """Each setting heads its rows. A wide table is split by columns, and a long one by rows."""
    figures = [n for n, name in enumerate(table.header) if n > 1 and name not in _LEFT_OUT]
    half = len(figures) if len(figures) <= _MOST_FIGURES else (len(figures) + 1) // 2
    return "\n".join(
        _tabular(table._replace(rows=table.rows[first : first + _MOST_LINES]), [1, *columns], headings)
        for columns in filter(None, (figures[:half], figures[half:]))
        for first in range(0, max(len(table.rows), 1), _MOST_LINES)
    )


def _tabular(table: Table, columns: list[int], headings: Mapping[str, str]) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(map(_escaped, cells)) + r" \\"

    alignment = "".join("r" if column in table.numeric else "l" for column in columns)
    lines = [
        r"\noindent{\footnotesize\setlength{\tabcolsep}{3pt}%",
        rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\hline",
    ]
    lines.append(line(table.header[column] for column in columns))
    for setting, rows in itertools.groupby(table.rows, lambda row: row[0]):
        lines += [r"\hline", rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{{_escaped(headings[setting])}}} \\"]
        lines += (
            line(_first_word(row[n]) if table.header[n] == "verdict" else row[n] for n in columns)
            for row in rows
        )
    return "\n".join([*lines, r"\hline", r"\end{tabular}}", ""])


def _first_word(verdict: str) -> str:
    return re.split(" on |[:;]", verdict)[0]


def _escaped(text: str) -> str:
    with_minus = re.sub(r"(?<![\w.])-(?=\d)", "−", " ".join(text.split()))
    return "".join(_LATEX.get(character, character) for character in with_minus)
