"""The small tables that give a problem its costs and side constraints, with a row for each member or pair.

A member is a user or a node. A table calls it by its name or, if the problem has no names, by its index.
The problem determines the table's width and names, so whatever does not fit them is refused.
"""

import math
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.files import split_variable
from covsched.io.arrays.variable import dense
from covsched.io.loaded import ReadOptions
from covsched.io.loading import SHEETS, format_of, load
from covsched.io.tables.cells import Row, Sheet
from covsched.io.tables.evidence import has_repeats
from covsched.io.tables.headings import columns_with, has_role
from covsched.io.tables.numerals import are_counts, are_words, as_integer, is_number, parse_weights
from covsched.io.tables.shape import Table, counts_up, rectangular
from covsched.io.text import read_text, reading
from covsched.kernels.arrays import Floats, first_true
from covsched.settings.keywords import SIDE_KEYS

#: The value of a member that a table does not list. A price has no default.
_DEFAULTS = {"costs": 0.0, "allowed": 1.0, "budget": np.nan}


def named_files(options: dict[str, Any]) -> dict[str, str]:
    """Return the file's name for each of these keywords that gives one in place of a value."""
    given = {key: options.get(key) for key in SIDE_KEYS}
    budget = given.pop("budget")
    if isinstance(budget, tuple | list) and budget:
        given["budget"] = budget[0]
    return {key: os.fspath(name) for key, name in given.items() if isinstance(name, str | os.PathLike)}


def read_small_sheet(format_name: str, file: Path, options: ReadOptions) -> Sheet:
    """Return a file's filled rows, split at the first delimiter that the last line has outside quotes.

    The usual choice of a delimiter goes by numbers, of which a table of pairs may have none.
    """
    if format_name == "csv":
        last_line = read_text(file, options.encoding).strip().rpartition("\n")[2]
        marks = set(re.sub('"[^"]*"', "", last_line)) - {options.decimal}
        options = replace(options, delimiter=next((mark for mark in "\t;,| " if mark in marks), "\t"))
    rows, options = SHEETS[format_name](file, options)
    return Sheet([row for row in rows if row.filled], options)


class MemberTables:
    """A reader of the tables about one problem's members.

    Args:
        names: the members' names, or else their indices as text.
        n_groups: the number of groups.
        options: those of the problem's own file, whose encoding and decimal mark apply here too.
    """

    def __init__(self, names: Sequence[str], n_groups: int, options: ReadOptions) -> None:
        self._names = names
        self._n_groups = n_groups
        # As in a signed graph, any finite number is in order, and none is taken for decibels.
        self._options = ReadOptions(
            encoding=options.encoding, decimal=options.decimal, signed=True, wants_graph=True
        )
        self._by_spelling = defaultdict(list)
        for index, name in enumerate(names):
            self._by_spelling[_plain(name)].append(index)

    def read(self, keyword: str, name: str) -> Any:
        """Return the keyword's value, with members as indices, from the file ``name``.

        For ``budget`` that is only the prices. An array, as FILE or FILE:VARIABLE, goes by position.
        """
        path, variable = split_variable(name)
        with reading(path) as file:
            format_name = format_of(file, self._options, is_table=True)
            if format_name not in SHEETS:
                if keyword not in _DEFAULTS:  # since an array's indices could count from 0 or from 1
                    raise InputError(f"{keyword} takes a table, such as a .csv file")
                values = dense(load(format_name, file, ReadOptions(variable=variable)).values)
                return values.ravel() if keyword == "budget" else values
            rows, options = read_small_sheet(format_name, file, self._options)
            width = self._n_groups if keyword in ("costs", "allowed") else 1
            table = self.table(rows, width, is_pairs=keyword == "apart")
            if keyword in _DEFAULTS:
                return self._matrix(table, width, keyword, options)
            if table.width != 2:
                raise InputError(f"{keyword} takes two columns, not {table.width}")
            if keyword == "apart":
                return list(map(self._pair, table.body))
            groups = [index_in(row, row.cells[1], "group", self._n_groups) for row in table.body]
            return dict(zip(self._listed_members(table), groups, strict=True))

    def table(self, rows: list[Row], width: int, is_pairs: bool = False) -> Table:
        """Divide the rows into a header and a body, in which any column of members is the first.

        ``width`` is the number of columns beside that one.
        """
        start = next((n for n, row in enumerate(rows) if self._is_data(row, rows[-1], is_pairs)), None)
        if start is None:
            raise InputError(f"no row begins with a member, such as {self._names[0]!r}")
        has_header = start and len(rows[-1].filled) - len(rows[start - 1].filled) in (0, 1)
        table = rectangular(rows[start - 1] if has_header else None, rows[start:])
        if table.width == width + 2 and columns_with(table.headings[:1], "index"):  # as pandas writes it
            table = table.keeping(range(1, table.width))
        if columns_with(table.headings, "member") == [table.width - 1] and not is_pairs:
            table = table.keeping([-1, *range(table.width - 1)])
        return table

    def matches(self, cell: str) -> list[int]:
        """Return the members with exactly that name or, failing that, with another spelling of it."""
        alike = self._by_spelling[_plain(cell)]
        return [member for member in alike if self._names[member] == cell] or alike

    def _is_data(self, row: Row, last: Row, is_pairs: bool) -> bool:
        """Return whether a row near the top is data. A misspelt member must not pass for a header."""
        first, *rest = row.filled
        if row.cells.index(first) > last.cells.index(last.filled[0]):  # a blank corner
            return not (are_words(row.cells) or counts_up(row.filled, 2) or row.filled == ["0"])
        if self.matches(first) or is_number(first):
            return True
        if has_role(first, "member", "source", "target", "index"):  # user1 is a heading only beside another
            return first[-1].isdigit() and any(is_number(cell) or self.matches(cell) for cell in rest)
        if are_counts(self._names):
            return not (are_words(rest) or counts_up(rest, 2))
        return bool(rest) if is_pairs else not are_words(rest)

    def _member(self, row: Row, cell: str) -> int:
        """Return the index of the member that a cell of the row names."""
        found = self.matches(cell)
        if len(found) != 1:
            raise row.error(
                f"has {cell[:40]!r}, which names {len(found)} of the members. "
                f"They run from {self._names[0]!r} to {self._names[-1]!r}, and a header calls them member"
            )
        return found[0]

    def _pair(self, row: Row) -> list[int]:
        """Return the two members that a row keeps apart."""
        pair = [self._member(row, cell) for cell in row.cells]
        if has_repeats(pair):
            raise row.error("keeps a member apart from itself")
        return pair

    def _listed_members(self, table: Table) -> list[int]:
        """Return the member of each row. A member that has two rows is refused."""
        line_of_member: dict[int, int] = {}
        for row in table.body:
            if (line := line_of_member.setdefault(self._member(row, row.cells[0]), row.line)) != row.line:
                raise row.error(f"repeats {row.cells[0]!r} of line {line}")
        return list(line_of_member)

    def _matrix(self, table: Table, width: int, keyword: str, options: ReadOptions) -> Floats:
        """Return the values, of shape (member, width). With no column of members, rows go by position."""
        count = len(self._names)
        members: Sequence[int] = range(count)
        if table.width == width + 1:
            members = self._listed_members(table)
            table = table.keeping(range(1, table.width))
        elif len(table.body) != count or (width > 1 and counts_up(table.column(0))):
            members = ()  # a column of members must not pass for the first group's
        has_other_column = any(has_role(text, "member", "group", "summary") for text in table.headings)
        if table.width != width or not members or has_other_column:
            raise InputError(f"{keyword} takes a column of members, then {width} of numbers, and no other")

        # Numbered headings say which group a column is for, as when a pivot table puts g10 before g2.
        numbers = [re.sub(r"\D", "", heading).zfill(9) for heading in table.headings]
        if counts_up(sorted(numbers), 2):
            table = table.keeping(np.argsort(numbers).tolist())
        cells = [cell for row in table.body for cell in row.cells]
        if "" in cells:
            raise InputError(table.place(cells.index("")) + " is empty")
        values = np.full((count, width), _DEFAULTS[keyword])
        values[members] = parse_weights(cells, table.place, options).reshape(-1, width)
        if place := first_true(np.isnan(values)):
            raise InputError(f"it has no price for {self._names[place[0]]!r}")
        return values


def index_in(row: Row, cell: str, noun: str, count: float = math.inf) -> int:
    """Return the integer in a cell of the row, which must be at least 0 and below ``count``."""
    index = as_integer(_plain(cell))
    if index is None or index >= count:
        raise row.error(f"has {cell[:40]!r}, which is not the number of a {noun} here. They count from 0")
    return index


def _plain(name: str) -> str:
    """Return a name without what programs and typists change, such as case, spaces and the zeros of 007.0."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    if re.fullmatch(r"\d(\.\d+)?e\+\d+", text):  # as NumPy writes an integer
        return f"{float(text):.17g}"
    return re.sub(r"^'|^0+(?=\d)|[.,]00?$", "", text)
