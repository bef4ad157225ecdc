"""A study's table in LaTeX that needs no package, and fits a page of the ``article`` class."""

import math
from collections.abc import Sequence

from covsched.report.tables import Table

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
    "±": r"$\pm$",
    "–": "--",
}
_PAGE_POINTS, _POINTS_A_CHARACTER, _GAP_POINTS = 335, 4.4, 6
_LINES_A_TABULAR = 40


def to_latex(table: Table) -> str:
    """The first column becomes headings across the table. A long table is split, so pages can break."""
    header, rows = table.header[1:], [row[1:] for row in table.rows]
    numeric = [column + 1 in table.numeric for column in range(len(header))]
    needed = [
        max([*map(len, title.split() if is_number else [title]), *(len(row[n]) for row in rows)])
        * _POINTS_A_CHARACTER
        for n, (title, is_number) in enumerate(zip(header, numeric, strict=True))
    ]
    room = (
        _PAGE_POINTS - _GAP_POINTS * len(header) - sum(w for w, n in zip(needed, numeric, strict=True) if n)
    )
    wordy = sum(w for w, n in zip(needed, numeric, strict=True) if not n)
    widths = [w if n else w * min(max(room, 60) / wordy, 1.15) for w, n in zip(needed, numeric, strict=True)]

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(_box, cells, widths, numeric)) + r" \\"

    pieces: list[list[str]] = []
    height, heading = _LINES_A_TABULAR, None
    for first, cells in zip((row[0] for row in table.rows), rows, strict=True):
        if height >= _LINES_A_TABULAR:
            pieces.append([])
            height, heading = 0, None
        if first != heading:
            across = _box(heading := first, sum(widths) + _GAP_POINTS * (len(header) - 1), False)
            pieces[-1] += [r"\hline", rf"\multicolumn{{{len(header)}}}{{l}}{{\itshape {across}}} \\"]
            height += 1 + len(first) // 70
        pieces[-1].append(line(cells))
        height += max(
            math.ceil(len(cell) * _POINTS_A_CHARACTER / w - 1e-9)
            for cell, w in zip(cells, widths, strict=True)
        )
    begin = (
        r"\par\noindent{\footnotesize\setlength{\tabcolsep}{3pt}\begin{tabular}{" + "l" * len(header) + "}"
    )
    return "".join(
        "\n".join([begin, r"\hline", line(header), *piece, r"\hline", r"\end{tabular}}\par\medskip", ""])
        for piece in pieces or [[]]
    )


def _box(text: str, points: float, to_the_right: bool) -> str:
    escaped = "".join(
        _LATEX.get(c, c) + r"\allowbreak{}" * (c in "/+@:" and not to_the_right)
        for c in " ".join(text.split())
    )
    ragged = r"\raggedleft" if to_the_right else r"\raggedright"
    return rf"\parbox[t]{{{points:.0f}pt}}{{{ragged}\strut\hspace{{0pt}}{escaped}\strut}}"
