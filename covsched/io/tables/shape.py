"""Finding a table's parts: title lines, the header, an index column and the column of names.

Each rule either has evidence or stops with the flag that settles the question.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covsched._arrays import Floats
from covsched.errors import InputError, unknown_name
from covsched.io.tables.cells import Row
from covsched.io.tables.headings import columns_with, has_role, headings_match
from covsched.io.tables.numerals import as_whole, is_number, parse


class Table(NamedTuple):
    """Rows of one width. ``columns`` gives each remaining column's number in the file."""

    header: Row | None
    body: list[Row]
    columns: list[int]
    titles: tuple[Row, ...] = ()

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.body]

    def place(self, row: int, column: int) -> str:
        return f"line {self.body[row].line}, column {self.columns[column]}"

    def keeping(self, kept: Sequence[int]) -> "Table":
        def narrow(row: Row) -> Row:
            return Row(row.line, [row.cells[index] for index in kept])

        header = narrow(self.header) if self.header else None
        return Table(
            header, [narrow(row) for row in self.body], [self.columns[index] for index in kept], self.titles
        )


def find_table(rows: list[Row], has_header: bool | None) -> Table:
    rows = every_row = [row for row in rows if any(row.cells)]
    if not any(is_number(cell) for row in rows for cell in row.cells):
        raise InputError("no numbers found; a table of weights was expected")
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    width = Counter(_extent(row) for row in reversed(numeric)).most_common(1)[0][0]
    rows = [row for row in rows if not _is_comment(row, width)]
    start = next((n for n, row in enumerate(rows) if _may_be_data(row, width)), len(rows))
    above, body = rows[:start], rows[start:]
    if not body:
        raise InputError("no row of weights found")

    header = None
    if spanning := [n for n, row in enumerate(above) if _spans(row, body)]:
        # Titles end at the header. Whatever follows it is data, and gets an error if it holds no weights.
        number = max(spanning, key=lambda n: (_heads_names(above[n]), sum(map(bool, above[n].cells)), -n))
        header, body = above[number], above[number + 1 :] + body
    if has_header is False and header:
        raise InputError(f"line {header.line} holds no number, so it cannot be data as --no-header says")
    if header is None and (has_header or (has_header is None and _starts_with_header(body))):
        header, body = body[0], body[1:]
    if not body:
        raise InputError("there is a header but no row of weights")
    titles = tuple(row for row in every_row if row.line < (header or body[0]).line)
    return _without_index(_squared(header, body)._replace(titles=titles))


def _extent(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _is_comment(row: Row, width: int) -> bool:
    return (
        row.cells[0].startswith("#") and _extent(row) != width and not is_number(row.cells[_extent(row) - 1])
    )


def _may_be_data(row: Row, width: int) -> bool:
    """Whether a row must not be skipped as a title: a damaged first row gets an error instead."""
    filled = [cell for cell in row.cells if cell]
    if not any(map(is_number, filled)):
        return False
    if is_number(filled[0]):
        return True
    # A title such as "Cell 3, 2024" starts with a word and stops short of the table's width.
    words = sum(not is_number(cell) for cell in filled)
    return len(filled) >= width or (words == 1 and (2 * len(filled) > width or len(row.cells) >= width))


def _heads_names(row: Row) -> bool:
    return not row.cells[0] or bool(columns_with(row.cells, "names"))


def _spans(row: Row, body: list[Row]) -> bool:
    """Whether a row of words is wide enough to be the header, not a title."""
    used = {index for below in body[:200] for index, cell in enumerate(below.cells) if cell}
    filled = sum(map(bool, row.cells))
    if any(map(is_number, row.cells)):
        return False
    return (
        filled >= len(used)
        or (filled > len(used) / 2 and filled > 1)
        or (len(used) == 2 and not row.cells[0])
    )


def _counts_up(cells: Sequence[str], shortest: int = 3) -> bool:
    numbers = [as_whole(cell) for cell in cells]
    return len(cells) >= shortest and any(numbers == list(range(n, n + len(cells))) for n in (0, 1))


def _is_a_scale(line: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether a row or column runs as angles, times or frequencies do, and the others do not.

    Three or four weights may be evenly spaced by chance, so those must also stand out in size or sign.
    """

    def values(cells: Sequence[str]) -> Floats:
        found = (parse(cell, ".") if parse(cell, ".") is not None else parse(cell, ",") for cell in cells)
        return np.array([value for value in found if value is not None and math.isfinite(value)])

    def runs(numbers: Floats) -> bool:
        steps = np.diff(numbers)
        is_steady = len(steps) > 1 and bool((steps > 0).all() or (steps < 0).all())
        return is_steady and (len(steps) >= 7 or np.ptp(steps) <= 0.02 * abs(steps[0]))

    own, rest = values(line), [numbers for numbers in map(values, others) if len(numbers)]
    if len(own) < len(line) or not rest or not runs(own):
        return False
    stands_out = (
        np.abs(own).max() > 5 * max(np.abs(numbers).max() for numbers in rest) or own.min() < 0 <= own.max()
    )
    is_round = len(own) > 3 and not (own % 5).any() and any((numbers % 5).any() for numbers in rest)
    return bool((stands_out or is_round or len(own) > 4) and not all(map(runs, rest)))


def _starts_with_header(rows: list[Row]) -> bool:
    """Whether a first row that holds numbers is a header of numbered beams."""
    first, below = rows[0], rows[1:]
    left = min(index for row in rows[:200] for index, cell in enumerate(row.cells) if cell)
    corner, *labels = first.cells[left : _extent(first)]
    if not below or not labels:
        return False
    under = [row.cells[left] if len(row.cells) > left else "" for row in below]
    names_under = not any(map(is_number, under))
    if (
        has_role(corner, "names")
        or has_role(corner, "beam")
        or (not corner and all(under) and (names_under or _counts_up(under, 1)))
    ):
        return True
    if is_number(corner) and names_under and all(under):  # a header with no cell above the names
        return _extent(first) == _extent(below[0]) - 1
    run = [corner, *labels] if is_number(corner) else labels
    fractions_below = not any(
        as_whole(cell) is not None for row in below[:20] for cell in row.cells[left + 1 :]
    )
    odd_corner = not is_number(corner) and not names_under and all(map(is_number, under))
    if odd_corner and _counts_up(run, 2):
        return True
    is_scale = _is_a_scale(
        run, [row.cells[-len(run) + _extent(first) : _extent(first)] for row in below[:50]]
    )
    if is_scale or _counts_up(run, 2 if fractions_below else 3) or (odd_corner and corner):
        raise InputError(
            f"line {first.line} could be a header of beam numbers or angles, or a row of weights; "
            "say which with --header or --no-header"
        )
    return False


def _squared(header: Row | None, body: list[Row]) -> Table:
    width = max(map(_extent, body))
    if header and _extent(header) == width - 1 and header.cells[0] and len(header.cells) < width:
        if has_role(header.cells[0], "names"):
            row = next(row for row in body if _extent(row) == width)
            raise InputError(f"line {row.line} has {width} cells, but the header has {width - 1}")
        header = Row(header.line, ["", *header.cells])  # R writes no cell above the row names
    rows = [header, *body] if header else body
    width = max(map(_extent, rows))
    usual = Counter(min(len(row.cells), width) for row in rows).most_common(1)[0][0]
    for row in rows:
        if min(len(row.cells), width) != usual:
            raise InputError(f"line {row.line} has {len(row.cells)} cells where other lines have {usual}")
    used = [index for index in range(width) if any(row.cells[index] for row in rows)]
    return Table(header, body, list(range(1, width + 1))).keeping(used)


def _without_index(table: Table) -> Table:
    """Drop a column of row numbers, such as pandas writes, where another column names the rows."""
    if len(table.columns) < 3 or None in map(as_whole, table.column(0)):
        return table
    if table.header is None:
        is_index = _counts_up(table.column(0), 2) and not any(map(is_number, table.column(1)))
        is_index &= len(table.columns) > 3
    else:
        first, second = table.header.cells[:2]
        names_follow = has_role(second, "names") or not any(map(is_number, table.column(1)))
        is_index = bool(has_role(first, "index") and names_follow)
    return _without_index(table.keeping(range(1, len(table.columns)))) if is_index else table


def with_names_first(table: Table) -> Table:
    """Move a column that the header calls the user to the front, if the first column holds numbers."""
    headings = table.header.cells if table.header else []
    named = columns_with(headings, "names")
    if len(named) != 1 or not headings[0] or not all(map(is_number, table.column(0))):
        return table
    return table.keeping(sorted(range(len(headings)), key=lambda index: index != named[0]))


def has_name_column(table: Table) -> bool:
    first = table.column(0)
    heading = table.header.cells[0] if table.header else None
    distinct_counts = None not in map(as_whole, first) and len(set(first)) == len(first)
    if heading is not None and (not heading or has_role(heading, "names") or has_role(heading, "beam")):
        if not heading and all(map(is_number, first)) and not distinct_counts:
            raise _name_column_question(table)
        return True
    words = sum(bool(cell) and not is_number(cell) for cell in first)
    if 2 * words > len(first):
        return True
    if table.header and headings_match(table.header.cells):
        return False
    odd_heading = table.header is not None and headings_match(table.header.cells[1:])
    rest = [cell for row in table.body[:50] for cell in row.cells[1:] if cell != "0"]
    among_fractions = len(first) > 3 and bool(rest) and all(as_whole(cell) is None for cell in rest)
    others = [table.column(index) for index in range(1, min(len(table.columns), 20))]
    looks_like_ids = (
        distinct_counts and bool(others) and (_counts_up(first) or odd_heading or among_fractions)
    )
    if looks_like_ids or (table.header is None and _is_a_scale(first, others)):
        raise _name_column_question(table)
    return False


def _name_column_question(table: Table) -> InputError:
    return InputError(
        f"column {table.columns[0]} could number the users or hold a beam's weights; "
        "say which with --name-column or --no-name-column"
    )


def chosen_columns(table: Table, wanted: str | Sequence[str | int]) -> list[int]:
    """From headings, or from the file's column numbers and ranges of them, counted from 1."""
    headings, chosen = [cell.lower() for cell in table.header.cells] if table.header else [], []
    for word in (str(word).strip() for word in (wanted.split(",") if isinstance(wanted, str) else wanted)):
        if headings.count(word.lower()) == 1:
            chosen.append(headings.index(word.lower()))
        elif (span := re.fullmatch(r"(\d+)(?:-(\d+))?", word)) and {
            int(n) for n in span.groups() if n
        } <= set(table.columns):
            chosen += [
                n
                for n, column in enumerate(table.columns)
                if int(span[1]) <= column <= int(span[2] or span[1])
            ]
        else:
            raise unknown_name(
                "column",
                word,
                [
                    *(table.header.cells if table.header else ()),
                    *map(str, table.columns[:1] + table.columns[-1:]),
                ],
            )
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("--columns must name each column once")
    return chosen
