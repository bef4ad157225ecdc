"""Finding a table's parts: title lines, the header, an index column and the column of names."""

import re
from collections.abc import Sequence
from statistics import mode
from typing import NamedTuple

from covsched.errors import InputError, unknown_name
from covsched.io.options import listed_words
from covsched.io.tables.cells import Row
from covsched.io.tables.evidence import has_repeats, numbers_in, scale_evidence
from covsched.io.tables.headings import columns_with, has_role, headings_match
from covsched.io.tables.numerals import are_counts, are_words, as_integer, is_number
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
        """The header's cells, or an empty list if there is no header."""
        return self.header.cells if self.header else []

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.columns)

    def column(self, index: int) -> list[str]:
        """Return the cells of a column, below the header."""
        return [row.cells[index] for row in self.body]

    def place(self, cell: int) -> str:
        """Return where a cell stands in the file. Cells are counted row by row."""
        row, column = divmod(cell, self.width)
        return f"line {self.body[row].line}, column {self.columns[column]}"

    def keeping(self, kept: Sequence[int]) -> "Table":
        """Return the table with only the columns at these positions."""
        return self._replace(
            header=self.header and self.header.keeping(kept),
            body=[row.keeping(kept) for row in self.body],
            columns=[self.columns[index] for index in kept],
        )


def find_table(rows: list[Row], has_header: bool | None) -> Table:
    """Divide a sheet's rows into titles, a header and a rectangular body.

    Empty rows, comments, empty columns and a column of row numbers are left out. If ``has_header`` is None,
    the cells decide whether there is a header.
    """
    rows = every_row = [row for row in rows if any(row.cells) and not _RULE.fullmatch("".join(row.cells))]
    width = mode([row.extent for row in reversed(rows) if not are_words(row.cells)] or [0])
    rows = [row for row in rows if not _is_comment(row, width)]
    start = next((n for n, row in enumerate(rows) if _may_be_data(row, width)), len(rows))
    header = None
    body = rows[start:]
    if not body:
        raise InputError("no numbers found that form a row; a table was expected")
    # Titles end at the header. Whatever follows it is data, and gets an error if it holds no weights.
    if candidates := [row for row in rows[:start] if _spans(row, body)]:
        header, *body = rows[rows.index(max(candidates, key=_header_rank)) :]
    if has_header is False and header:
        raise header.error("holds no number, so it cannot be data as " + option("header", False) + " says")
    is_first = not header and (_starts_with_header(body) if has_header is None else has_header)
    if is_first or (header and len(body) > 1 and _is_second_header(header.cells, *body[0].cells)):
        header, *body = body
    if header and body and _is_pivot(header.cells, *body[0].cells):
        header = Row(header.line, body.pop(0).cells[:1] + header.cells[1:])
    if not body:
        raise InputError("there is a header but no row of numbers")
    titles = tuple(row for row in every_row if row.line < (header or body[0]).line)
    return _without_index(rectangular(header, body)._replace(titles=titles))


def _is_second_header(headings: list[str], corner: str, *labels: str) -> bool:
    """Return whether the row below the header is a second header.

    Under headings that repeat or that span several columns, such a row of labels tells the columns apart.
    """
    is_labels = are_words(labels) or are_counts(labels)
    is_plain = not corner or has_role(corner, "names", "beam") or (not headings[0] and counts_up(labels))
    return len(set(headings[1:]) - {""}) < len(labels) and is_labels and is_plain


def _is_pivot(headings: list[str], name: str, *rest: str) -> bool:
    """Return whether the row below the header only names the rows, as in a pivot table from pandas.

    pandas puts the name of a pivot's columns in the corner, and that of its rows on a line of its own.
    """
    is_known = counts_up(headings[1:], 2) or has_role(name, "names", "beam")
    return is_known and not any(rest) and not has_role(headings[0], "names")


def _is_comment(row: Row, width: int) -> bool:
    """Return whether a row starts with #, and is unlike a row of data in its width and its last cell."""
    return row.cells[0].startswith("#") and row.extent != width and not is_number(row.filled[-1])


def _may_be_data(row: Row, width: int) -> bool:
    """Return whether a row could be data. A damaged first row must get an error, and not pass for a title."""
    n_filled = len(row.filled)
    n_words = sum(not is_number(cell) for cell in row.filled)
    if n_words == n_filled or is_number(row.filled[0]):
        return n_words < n_filled
    # A title such as "Cell 3, 2024" starts with a word and stops short of the table's width.
    return n_filled >= width or (n_words == 1 and (2 * n_filled > width or len(row.cells) >= width))


def _header_rank(row: Row) -> tuple[bool, int]:
    """Rank a candidate for the header: first by a blank corner or a heading for names, and then by width."""
    return not row.cells[0] or bool(columns_with(row.cells, "names")), len(row.filled)


def _used_columns(rows: list[Row]) -> list[int]:
    """Return the positions of the columns that have some filled cell."""
    return sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})


def _spans(row: Row, body: list[Row]) -> bool:
    """Return whether a row holds only words, and is wide enough to be the header and not a title."""
    used = len(_used_columns(body[:200]))
    filled = len(row.filled)
    is_wide = filled >= used or filled > max(used / 2, 1) or (used == 2 and not row.cells[0])
    return is_wide and are_words(row.cells)


def counts_up(cells: Sequence[str], shortest: int = 3) -> bool:
    """Return whether the cells count from 0 or 1, and are at least ``shortest``."""
    numbers = list(map(as_integer, cells))
    return len(cells) >= shortest and any(numbers == list(range(n, n + len(cells))) for n in (0, 1))


def _are_mostly_words(cells: Sequence[str]) -> bool:
    """Return whether the cells are names, of which a few, such as 007, may look like numbers."""
    return 2 * sum(bool(cell) and not is_number(cell) for cell in cells) > len(cells)


def _starts_with_header(rows: list[Row]) -> bool:
    """Return whether a first row that holds numbers is a header of numbered beams. Refuse it if ambiguous."""
    first = rows[0]
    left = _used_columns(rows[:200])[0]
    corner, *labels = first.cells[left : first.extent]
    below = [row.cells[left:] for row in rows[1:]]
    if not below or not labels:
        return False
    under = [cells[0] if cells else "" for cells in below]
    names_under = _are_mostly_words(under)
    is_blank_corner = not corner and all(under) and (names_under or counts_up(under, 1))
    if has_role(corner, "names", "beam") or is_blank_corner:
        return True
    if is_number(corner) and names_under and all(under):  # a header with no cell above the names
        return first.extent == rows[1].extent - 1
    is_odd_corner = not is_number(corner) and not names_under and all(map(is_number, under))
    is_pivot = not is_number(corner) and not any(below[0][1:])  # the name of its rows follows
    if (is_odd_corner or is_pivot) and counts_up(labels, 2):
        return True
    run = [corner, *labels] if is_number(corner) else labels
    weights = [cell for cells in below[:20] for cell in cells[1:]]
    is_counted = counts_up(run, 2 + any(as_integer(cell) is not None for cell in weights))
    if is_counted or (is_odd_corner and corner) or scale_evidence(numbers_in(run), numbers_in(weights)) == 2:
        raise first.error(
            "could be a header of numbers or angles, or data; say which with " + on_or_off("header")
        )
    return False


def rectangular(header: Row | None, body: list[Row]) -> Table:
    """Return the table without its empty columns. A row of another width than the rest is refused."""
    width = max(row.extent for row in body)
    if (
        header
        and header.extent == len(header.cells) == width - 1
        and not has_role(header.cells[0], "names", "index")
    ):
        header = Row(header.line, ["", *header.cells])  # R writes no cell above the row names
    rows = [header, *body] if header else body
    used = _used_columns(rows)
    width = used[-1] + 1
    usual = mode(len(row.cells[:width]) for row in rows)
    for row in rows:
        if len(row.cells[:width]) != usual:
            raise row.error(f"has {len(row.cells)} cells where other lines have {usual}")
    gap = min(set(range(used[0], width + 1)) - set(used)) + 1
    return Table(header, body, list(range(1, width + 1)), gap=gap).keeping(used)


def _without_index(table: Table) -> Table:
    """Drop a column of row numbers, such as pandas writes, where another column names the rows."""
    if table.width < 3 or not are_counts(table.column(0)):
        return table
    words_follow = are_words(table.column(1))
    headings = table.headings
    if headings:
        is_index = has_role(headings[0], "index") and (words_follow or has_role(headings[1], "names"))
    else:
        is_index = counts_up(table.column(0), 2) and words_follow and table.width > 3
    return _without_index(table.keeping(range(1, table.width))) if is_index else table


def has_name_column(table: Table) -> bool:
    """Return whether the first column names the users. Refuse it if it could be data as well."""
    first = table.column(0)
    headings = table.headings
    distinct_counts = are_counts(first) and not has_repeats(first)
    if headings and (not headings[0] or has_role(headings[0], "names", "beam")):
        if headings[0] or distinct_counts or not all(map(is_number, first)):
            return True
    elif _are_mostly_words(first):
        return True
    else:
        rest = [cell for row in table.body[:50] for cell in row.cells[1:] if cell != "0"]
        among_fractions = len(first) > 3 and rest and all(as_integer(cell) is None for cell in rest)
        are_ids = distinct_counts and (counts_up(first) or headings_match(headings[1:]) or among_fractions)
        is_scale = not headings and scale_evidence(numbers_in(first), numbers_in(rest)) == 2
        if headings_match(headings) or table.width == 1 or not (are_ids or is_scale):
            return False
    raise InputError(
        f"column {table.columns[0]} could number the users or hold data; say which with "
        + on_or_off("name_column")
    )


def span_of(word: str) -> range:
    """Return the numbers that a word such as ``7`` or ``3-10`` stands for. Any other word has none."""
    found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word)
    return range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)


def chosen_columns(table: Table, wanted: str | Sequence[str | int]) -> list[int]:
    """Return the positions of the columns that the option ``columns`` lists.

    It lists headings, or the file's column numbers and ranges of them, counted from 1.
    """
    headings = [heading.lower() for heading in table.headings]
    chosen = []
    for word in listed_words(wanted):
        span = span_of(word)
        if headings.count(word.lower()) == 1:
            chosen.append(headings.index(word.lower()))
        elif span and {span[0], span[-1]} <= set(table.columns):
            chosen += [n for n, column in enumerate(table.columns) if column in span]
        else:
            raise unknown_name("column", word, [*table.headings, f"{table.columns[0]}-{table.columns[-1]}"])
    if not chosen or has_repeats(chosen):
        raise InputError(option("columns") + " must name each column once")
    return chosen
