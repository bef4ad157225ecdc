"""A study's table as plain LaTeX that needs no package, and fits a two-column paper."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from covsched.display.tables import Table

#: The letters whose commands from pylatexenc need no package: most Latin and Greek ones, and common signs.
_PLAIN = re.compile(
    "(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų])[ -žΑ-ωϑϕϵ\u2012-\u2019“”†-‴⁰-₉€ℓ℃™←-↙⇐-⇕∀∂∃∆-∍∏-∓∗-∞∧-∫∼≈≠-≥≪≫⊂-⊇⊕-⊙⋅]"
)
#: Plain LaTeX would misprint these, join them to a neighbour, read them as an argument, or reject them.
_AWKWARD = {"|": r"\textbar{}", "[": "{[}", "*": "{*}", "`": "{`}", '"': r'\texttt{"}', "\x7f": ""}
_LEFT_OUT = ("optimal",)  # for room; the CSV file has it
_MOST_CHARACTERS = 56
_MOST_LINES = 45


def to_latex(table: Table, headings: Mapping[str, str], page_columns: int = 1) -> str:
    """Each setting heads its rows. A table too wide for its ``page_columns`` is split, as is a long one."""
    lengths = [
        max(len(cell) + 2 for cell in column)
        for column in zip(table.header, *map(_brief, table.rows), strict=True)
    ]
    parts = [[1]]
    for column in (n for n in range(table.numeric.start, len(lengths)) if table.header[n] not in _LEFT_OUT):
        is_full = (
            len(parts[-1]) > 1
            and sum(lengths[n] for n in [*parts[-1], column]) > _MOST_CHARACTERS * page_columns
        )
        parts += [[1]] if is_full else []
        parts[-1] = [*parts[-1], column]
    return "\n".join(
        _tabular(
            table._replace(rows=table.rows[first : first + _MOST_LINES]),
            columns,
            headings,
        )
        for columns in parts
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
    across = rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}"
    last = None
    for row in map(_brief, table.rows):
        if row[0] != (last and last[0]):
            lines += [r"\hline", rf"{across}{{{_escaped(headings.get(row[0], row[0]))}}} \\"]
        if table.header[2] == "against" and (not last or last[:3:2] != row[:3:2]):
            lines.append(rf"{across}{{\itshape against {_escaped(row[2])}}} \\")
        lines.append(line(row[column] for column in columns))
        last = row
    return "\n".join([*lines, r"\hline", r"\end{tabular}}", ""])


def _brief(row: list[str]) -> list[str]:
    """A verdict, which stands last, is cut to its first word."""
    return [*row[:-1], re.split(" on |[:;]", row[-1])[0]]


def _escaped(text: str) -> str:
    """Return LaTeX that prints the text. A letter that needs a package prints as its code point."""
    with_minus = re.sub(r"(?<![\w.])-(?=\d)", "−", " ".join(text.split()))
    return re.sub("-(?=-)", "-{}", _encoder().unicode_to_latex(with_minus))


@cache
def _encoder() -> Any:
    from pylatexenc import latexencode

    commands = latexencode.get_builtin_uni2latex_dict()
    plain = {code: command for code, command in commands.items() if _PLAIN.fullmatch(chr(code))}
    rule = latexencode.UnicodeToLatexConversionRule(latexencode.RULE_DICT, plain | str.maketrans(_AWKWARD))
    return latexencode.UnicodeToLatexEncoder(
        conversion_rules=[rule], unknown_char_policy="unihex", unknown_char_warning=False
    )
