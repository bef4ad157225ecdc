"""A study's table as plain LaTeX that needs no package, and fits a two-column paper."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any

from covsched.display.tables import Bold, Table

#: The letters whose commands from pylatexenc need no package: most Latin and Greek ones, and common signs.
_PLAIN = re.compile(
    "(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų])[ -žΑ-ωϑϕϵ\u2012-\u2019“”†-‴⁰-₉€ℓ℃™←-↙⇐-⇕∀∂∃∆-∍∏-∓∗-∞∧-∫∼≈≠-≥≪≫⊂-⊇⊕-⊙⋅]"
)
#: Plain LaTeX would misprint these, join them to a neighbour, read them as an argument, or reject them.
_AWKWARD = {"|": r"\textbar{}", "[": "{[}", "*": "{*}", "`": "{`}", '"': r'\texttt{"}', "\x7f": ""}
_MOST_CHARACTERS = 56
_MOST_LINES = 50


def to_latex(table: Table, headings: Mapping[str, str], page_columns: float = 1) -> str:
    """Return a study's table as one or more ``tabular`` environments.

    The table's first column holds the setting, which becomes a heading above its rows, in the words of
    ``headings`` if it is there. The second holds the names. A table that is too long, or too wide for
    ``page_columns`` columns of the page, is split.
    """
    rows = table.rows
    if "verdict" in table.header[-1:]:  # which is cut to its first word
        rows = [[*row[:-1], re.split(" on |[:;]", row[-1])[0]] for row in rows]
    widths = [max(map(_width, cells)) + 2 for cells in zip(table.header, *rows, strict=True)]
    room = _MOST_CHARACTERS * page_columns
    first_time = sum(not name.endswith("time (s)") for name in table.header)
    parts = [[1]]  # each begins with the column of names
    for column in range(table.numeric.start, len(widths)):
        if table.header[column] == "optimal":  # left out for room; the CSV file has it
            continue
        # The times of the table of instances stay together, if they can.
        added = widths[column:] if column == first_time else [widths[column]]
        if len(parts[-1]) > 1 and sum(widths[each] for each in parts[-1]) + sum(added) > room:
            parts.append([1])
        parts[-1].append(column)
    blocks = [
        _tabular(table, rows[first : first + _MOST_LINES], columns, headings)
        for columns in parts
        for first in range(0, len(rows) or 1, _MOST_LINES)
    ]
    if table.footnote:
        blocks.append(rf"\noindent{{\footnotesize {_escaped(table.footnote)}\par}}" + "\n")
    return "\n\\smallskip\n".join(blocks)


def _width(cell: str) -> int:
    """Estimate a cell's width in characters. A letter that prints as its code point takes eight."""
    return max(len(line) + 7 * _escaped(line).count("U+") for line in cell.split("\n"))


def _tabular(table: Table, rows: list[list[str]], columns: list[int], headings: Mapping[str, str]) -> str:
    """Return one ``tabular`` environment, for these rows and these columns of the table."""

    def line(row: Sequence[str]) -> str:
        return " & ".join(_cell(row[column]) for column in columns) + r" \\"

    alignment = "".join("r" if column in table.numeric else "l" for column in columns)
    lines = [
        r"\noindent{\footnotesize\setlength{\tabcolsep}{3pt}%",
        rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\hline",
        line(table.header),
    ]
    across = rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}"
    for setting, of_setting in groupby(rows, itemgetter(0)):
        lines += [r"\hline", rf"{across}{{{_escaped(headings.get(setting, setting))}}} \\"]
        for baseline, of_baseline in groupby(of_setting, itemgetter(2)):
            if table.header[2] == "against":
                lines.append(rf"{across}{{\itshape against {_escaped(baseline)}}} \\")
            lines += map(line, of_baseline)
    return "\n".join([*lines, r"\hline", r"\end{tabular}}", ""])


def _cell(text: str) -> str:
    """Return the LaTeX of a cell, which may be bold or have several lines."""
    lines = r"\\".join(filter(None, map(_escaped, text.split("\n"))))
    if isinstance(text, Bold):
        return rf"\textbf{{{lines}}}"
    return rf"\shortstack[r]{{\strut {lines}}}" if "\n" in text else lines


def _escaped(text: str) -> str:
    """Return LaTeX that prints the text. A letter that needs a package prints as its code point."""
    with_minus = re.sub(r"(?<![\w.])-(?=\d)", "−", " ".join(text.split()))
    return re.sub("-(?=-)", "-{}", _encoder().unicode_to_latex(with_minus))


@cache
def _encoder() -> Any:
    """Return pylatexenc's encoder, restricted to the commands that need no package."""
    from pylatexenc import latexencode

    commands = latexencode.get_builtin_uni2latex_dict()
    plain = {code: command for code, command in commands.items() if _PLAIN.fullmatch(chr(code))}
    rule = latexencode.UnicodeToLatexConversionRule(latexencode.RULE_DICT, plain | str.maketrans(_AWKWARD))
    return latexencode.UnicodeToLatexEncoder(
        conversion_rules=[rule], unknown_char_policy="unihex", unknown_char_warning=False
    )
