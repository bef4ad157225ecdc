"""Finding a table's parts: title lines, the header, an index column and the column of names."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from covsched.errors import InputError, unknown_name
from covsched.io.tables.cells import Row
from covsched.io.tables.evidence import numbers_in, scale_evidence
from covsched.io.tables.headings import columns_with, has_role, headings_match
from covsched.io.tables.numerals import as_whole, is_number
from covsched.messages import on_or_off, option

_RULE = re.compile(r"[:+]?[-=]{3}[-=:+]*")  # as under the header of a Markdown table


class Table(NamedTuple):
    """Rows of one width. ``columns`` gives each remaining column's number in the file."""

    header: Row | None
    body: list[Row]
    columns: list[int]
    titles: tuple[Row, ...] = ()
    #: The number of the first empty column to the right of a filled one.
    gap: int = 0

    @property
    def headings(self) -> list[str]:
        return self.header.cells if self.header else []

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.body]

    def place(self, cell: int) -> str:
        """Return where a cell stands in the file. Cells are counted row by row."""
        row, column = divmod(cell, len(self.columns))
        return f"line {self.body[row].line}, column {self.columns[column]}"

    def keeping(self, kept: Sequence[int]) -> "Table":
        def narrowed(row: Row) -> Row:
            return Row(row.line, [row.cells[index] for index in kept])

        return self._replace(
            header=self.header and narrowed(self.header),
            body=list(map(narrowed, self.body)),
            columns=[self.columns[index] for index in kept],
        )


def find_table(rows: list[Row], has_header: bool | None) -> Table:
    rows = every_row = [row for row in rows if any(row.cells) and not _RULE.fullmatch("".join(row.cells))]
    widths = Counter(row.extent for row in reversed(rows) if any(map(is_number, row.cells)))
    width = max(widths, key=widths.__getitem__, default=0)
    rows = [row for row in rows if not _is_comment(row, width)]
    start = next((n for n, row in enumerate(rows) if _may_be_data(row, width)), len(rows))
    header = None
    above = rows[:start]
    body = rows[start:]
    if not body:
        raise InputError("no numbers found that form a row; a table was expected")
    # Titles end at the header. Whatever follows it is data, and gets an error if it holds no weights.
    if ranks := [(_header_rank(row), -n) for n, row in enumerate(above) if _spans(row, body)]:
        header, *body = rows[-max(ranks)[1] :]
    if has_header is False and header:
        raise InputError(
            f"line {header.line} holds no number, so it cannot be data as "
            + option("header", False)
            + " says"
        )
    is_first = not header and (_starts_with_header(body) if has_header is None else has_header)
    if is_first or (header and len(body) > 1 and _is_second_header(header.cells, *body[0].cells)):
        header, *body = body
    # pandas puts the name of a pivot's columns in the corner, and that of its rows on a line below.
    is_pivot = header and not has_role(header.cells[0], "names") and body and not any(body[0].cells[1:])
    if (
        header
        and is_pivot
        and (_counts_up(header.cells[1:], 2) or has_role(body[0].cells[0], "names", "beam"))
    ):
        header = Row(header.line, body[0].cells[:1] + header.cells[1:])
        body = body[1:]
    if not body:
        raise InputError("there is a header but no row of numbers")
    titles = tuple(row for row in every_row if row.line < (header or body[0]).line)
    return _without_index(_squared(header, body)._replace(titles=titles))


def _is_second_header(headings: list[str], corner: str, *labels: str) -> bool:
    """Under headings that repeat or span, a row of labels tells the columns apart."""
    is_labels = not any(map(is_number, labels)) or None not in map(as_whole, labels)
    is_plain = not corner or has_role(corner, "names", "beam") or (not headings[0] and _counts_up(labels))
    return len(set(headings[1:]) - {""}) < len(labels) and is_labels and is_plain


def _is_comment(row: Row, width: int) -> bool:
    return row.cells[0][:1] == "#" and row.extent != width and not is_number(row.cells[row.extent - 1])


def _may_be_data(row: Row, width: int) -> bool:
    """Whether a row must not be skipped as a title: a damaged first row gets an error instead."""
    filled = [cell for cell in row.cells if cell]
    words = sum(not is_number(cell) for cell in filled)
    if words == len(filled) or is_number(filled[0]):
        return words < len(filled)
    # A title such as "Cell 3, 2024" starts with a word and stops short of the table's width.
    return len(filled) >= width or (words == 1 and (2 * len(filled) > width or len(row.cells) >= width))


def _header_rank(row: Row) -> tuple[bool, int]:
    return not row.cells[0] or bool(columns_with(row.cells, "names")), sum(map(bool, row.cells))


def _spans(row: Row, body: list[Row]) -> bool:
    """Whether a row of words is wide enough to be the header, not a title."""
    used = {index for below in body[:200] for index, cell in enumerate(below.cells) if cell}
    filled = sum(map(bool, row.cells))
    is_wide = filled >= len(used) or filled > max(len(used) / 2, 1) or (len(used) == 2 and not row.cells[0])
    return is_wide and not any(map(is_number, row.cells))


def _counts_up(cells: Sequence[str], shortest: int = 3) -> bool:
    numbers = [as_whole(cell) for cell in cells]
    return len(cells) >= shortest and any(numbers == list(range(n, n + len(cells))) for n in (0, 1))


def _are_mostly_words(cells: Sequence[str]) -> bool:
    """Return whether the cells are names, of which a few, such as 007, may look like numbers."""
    return 2 * sum(bool(cell) and not is_number(cell) for cell in cells) > len(cells)


def _starts_with_header(rows: list[Row]) -> bool:
    """Whether a first row that holds numbers is a header of numbered beams."""
    first = rows[0]
    below = rows[1:]
    left = min(index for row in rows[:200] for index, cell in enumerate(row.cells) if cell)
    corner, *labels = first.cells[left : first.extent]
    if not below or not labels:
        return False
    under = [row.cells[left] if len(row.cells) > left else "" for row in below]
    names_under = _are_mostly_words(under)
    is_blank_corner = not corner and all(under) and (names_under or _counts_up(under, 1))
    if has_role(corner, "names", "beam") or is_blank_corner:
        return True
    if is_number(corner) and names_under and all(under):  # a header with no cell above the names
        return first.extent == below[0].extent - 1
    if not is_number(corner) and _counts_up(labels, 2) and not any(below[0].cells[left + 1 :]):
        return True  # a pivot, with the name of its rows below
    run = [corner, *labels] if is_number(corner) else labels
    weights = [cell for row in below[:20] for cell in row.cells[left + 1 :]]
    odd_corner = not is_number(corner) and not names_under and all(map(is_number, under))
    if odd_corner and _counts_up(run, 2):
        return True
    is_counted = _counts_up(run, 2 + any(as_whole(cell) is not None for cell in weights))
    if is_counted or (odd_corner and corner) or scale_evidence(numbers_in(run), numbers_in(weights)) == 2:
        raise InputError(
            f"line {first.line} could be a header of numbers or angles, or data; say which with "
            + on_or_off("header")
        )
    return False


def _squared(header: Row | None, body: list[Row]) -> Table:
    width = max(row.extent for row in body)
    if header and header.extent == width - 1 and header.cells[0] and len(header.cells) < width:
        if has_role(header.cells[0], "names"):
            row = next(row for row in body if row.extent == width)
            raise InputError(f"line {row.line} has {width} cells, but the header has {width - 1}")
        header = Row(header.line, ["", *header.cells])  # R writes no cell above the row names
    rows = [header, *body] if header else body
    width = max(row.extent for row in rows)
    usual = Counter(min(len(row.cells), width) for row in rows).most_common(1)[0][0]
    for row in rows:
        if min(len(row.cells), width) != usual:
            raise InputError(f"line {row.line} has {len(row.cells)} cells where other lines have {usual}")
    used = [index for index in range(width) if any(row.cells[index] for row in rows)]
    gap = min(set(range(used[0], width + 1)) - set(used)) + 1
    return Table(header, body, list(range(1, width + 1)), gap=gap).keeping(used)


def _without_index(table: Table) -> Table:
    """Drop a column of row numbers, such as pandas writes, where another column names the rows."""
    if len(table.columns) < 3 or None in map(as_whole, table.column(0)):
        return table
    words_follow = not any(map(is_number, table.column(1)))
    headings = table.headings
    if headings:
        is_index = has_role(headings[0], "index") and (words_follow or has_role(headings[1], "names"))
    else:
        is_index = _counts_up(table.column(0), 2) and words_follow and len(table.columns) > 3
    return _without_index(table.keeping(range(1, len(table.columns)))) if is_index else table


def has_name_column(table: Table) -> bool:
    first = table.column(0)
    headings = table.headings
    distinct_counts = None not in map(as_whole, first) and len(set(first)) == len(first)
    if headings and (not headings[0] or has_role(headings[0], "names", "beam")):
        if headings[0] or distinct_counts or not all(map(is_number, first)):
            return True
    elif _are_mostly_words(first):
        return True
    else:
        rest = [cell for row in table.body[:50] for cell in row.cells[1:] if cell != "0"]
        among_fractions = len(first) > 3 and bool(rest) and all(as_whole(cell) is None for cell in rest)
        are_ids = distinct_counts and (_counts_up(first) or headings_match(headings[1:]) or among_fractions)
        is_scale = not headings and scale_evidence(numbers_in(first), numbers_in(rest)) == 2
        if headings_match(headings) or len(table.columns) == 1 or not (are_ids or is_scale):
            return False
    raise InputError(
        f"column {table.columns[0]} could number the users or hold data; say which with "
        + on_or_off("name_column")
    )


def listed_numbers(wanted: str | int | Sequence[str | int]) -> list[tuple[str, range]]:
    """Each word of an option, and the numbers that it stands for, as ``7`` and ``3-10`` do."""
    words = [str(w).strip() for w in (str(wanted).split(",") if isinstance(wanted, str | int) else wanted)]
    spans = ((word, re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word)) for word in words)
    return [(word, range(int(s[1]), int(s[2] or s[1]) + 1) if s else range(0)) for word, s in spans]


def chosen_columns(table: Table, wanted: str | Sequence[str | int]) -> list[int]:
    """From headings, or from the file's column numbers and ranges of them, counted from 1."""
    headings = table.headings
    chosen = []
    for word, span in listed_numbers(wanted):
        if len(named := [n for n, heading in enumerate(headings) if heading.lower() == word.lower()]) == 1:
            chosen += named
        elif span and {span[0], span[-1]} <= set(table.columns):
            chosen += [n for n, column in enumerate(table.columns) if column in span]
        else:
            raise unknown_name("column", word, [*headings, str(table.columns[0]), str(table.columns[-1])])
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(option("columns") + " must name each column once")
    return chosen
