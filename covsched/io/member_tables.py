"""The small tables that give a problem its costs and side constraints, with a row for each member or pair.

A member is a user or a node. A table calls it by its name or, if the problem has no names, by its index.
The problem determines the table's width and names, so whatever does not fit them is refused.
"""

import contextlib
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
from covsched.io.tables.headings import columns_with, has_role
from covsched.io.tables.numerals import are_counts, are_words, is_number, parse_weights
from covsched.io.tables.shape import Table, counts_up, rectangular
from covsched.io.text import reading
from covsched.kernels.arrays import Floats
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
        self._exact = defaultdict(list)
        self._respelled = defaultdict(list)
        for index, name in enumerate(names):
            self._exact[name].append(index)
            self._respelled[_plain(name)].append(index)

    def read(self, keyword: str, name: str) -> Any:
        """Return the keyword's value, with members as indices, from the file ``name``.

        For ``budget`` that is only the prices. An array, as FILE or FILE:VARIABLE, goes by position.
        """
        path, variable = split_variable(name)
        width = self._n_groups if keyword in ("costs", "allowed") else 1
        with reading(path) as file:
            format_name = format_of(file, self._options, is_table=True)
            if format_name in SHEETS:
                sheet = self._sheet(format_name, file)
                table = self._table(sheet.rows, width, keyword)
                if keyword not in _DEFAULTS:
                    return self._pairs(table, keyword)
                values = self._matrix(table, width, keyword, sheet.point_is_usual)
            elif keyword in _DEFAULTS:
                values = dense(load(format_name, file, ReadOptions(variable=variable)).values)
            else:  # since an array's indices could count from 0 or from 1
                raise InputError(f"{keyword} takes a table, such as a .csv file")
        return values.ravel() if keyword == "budget" else values

    def _sheet(self, format_name: str, file: Path) -> Sheet:
        """Return the file's cells, split at the first delimiter that its last line has.

        The usual choice of a delimiter goes by numbers, of which a table of pairs may have none.
        """
        for delimiter in "\t;|, ".replace(self._options.decimal or ".", ""):
            with contextlib.suppress(InputError):
                sheet = SHEETS[format_name](file, replace(self._options, delimiter=delimiter))
                if len(next((row.cells for row in reversed(sheet.rows) if row.filled), ())) > 1:
                    return sheet
        return SHEETS[format_name](file, replace(self._options, delimiter="tab"))

    def _table(self, rows: list[Row], width: int, keyword: str) -> Table:
        """Divide the rows into a header and a body, in which any column of members is the first."""
        rows = [row for row in rows if row.filled]
        start = next((n for n, row in enumerate(rows) if self._is_data(row, rows[-1], keyword)), None)
        if start is None:
            raise InputError(f"no row begins with a member, such as {self._names[0]!r}")
        has_header = start and len(rows[-1].filled) - len(rows[start - 1].filled) in (0, 1)
        table = rectangular(rows[start - 1] if has_header else None, rows[start:])
        if table.width == width + 2 and columns_with(table.headings[:1], "index"):  # as pandas writes it
            table = table.keeping(range(1, table.width))
        if columns_with(table.headings, "member") == [table.width - 1] and keyword != "apart":
            table = table.keeping([-1, *range(table.width - 1)])
        return table

    def _is_data(self, row: Row, last: Row, keyword: str) -> bool:
        """Return whether a row near the top is data. A misspelt member must not pass for a header."""
        first, *rest = row.filled
        if row.cells.index(first) > last.cells.index(last.filled[0]):  # a blank corner
            return not (are_words(row.cells) or counts_up(row.filled, 2) or row.filled == ["0"])
        if self._matches(first) or is_number(first):
            return True
        if not rest:  # a title
            return False
        if has_role(first, "member", "source", "target", "index"):  # user1 is a heading only beside another
            return first[-1].isdigit() and any(is_number(cell) or self._matches(cell) for cell in rest)
        if are_counts(self._names):
            return not (are_words(rest) or counts_up(rest, 2))
        return keyword == "apart" or not are_words(rest)

    def _matches(self, cell: str) -> list[int]:
        """Return the members with exactly that name or, failing that, with another spelling of it."""
        return self._exact.get(cell) or self._respelled[_plain(cell)]

    def _members(self, table: Table, column: int) -> list[int]:
        """Return the index of the member that each cell of a column names."""
        members = []
        for row in table.body:
            found = self._matches(row.cells[column])
            if len(found) != 1:
                raise row.error(
                    f"has {row.cells[column][:40]!r}, which names {len(found) or 'none'} of the members. "
                    f"They run from {self._names[0]!r} to {self._names[-1]!r}, and a header calls them member"
                )
            members += found
        return members

    def _pairs(self, table: Table, keyword: str) -> Any:
        """Return the pairs of members of ``apart``, or each member's group for ``fixed``."""
        if table.width != 2:
            raise InputError(f"{keyword} takes two columns, not {table.width}")
        members = self._members(table, 0)
        if keyword == "apart":
            pairs = list(zip(members, self._members(table, 1), strict=True))
            for row, (first, second) in zip(table.body, pairs, strict=True):
                if first == second:
                    raise row.error("keeps a member apart from itself")
            return pairs
        _require_each_once(table, members)
        groups = [_plain(cell) for cell in table.column(1)]
        for row, group in zip(table.body, groups, strict=True):
            if not are_counts([group]) or int(group) >= self._n_groups:
                raise row.error(f"has the group {group[:40]!r}, but they run from 0 to {self._n_groups - 1}")
        return dict(zip(members, map(int, groups), strict=True))

    def _matrix(self, table: Table, width: int, keyword: str, point_is_usual: bool) -> Floats:
        """Return the values, of shape (member, width). With no column of members, rows go by position."""
        count = len(self._names)
        members: Sequence[int] = range(count)
        if table.width == width + 1:
            members = self._members(table, 0)
            _require_each_once(table, members)
            table = table.keeping(range(1, table.width))
        elif len(table.body) != count or (width > 1 and counts_up(table.column(0))):
            members = ()  # a column of members must not pass for the first group's
        has_other_column = any(has_role(text, "member", "group", "summary") for text in table.headings)
        if table.width != width or not members or has_other_column:
            columns = "their prices" if keyword == "budget" else f"one for each of the {width} groups"
            raise InputError(f"{keyword} takes a column of members, and then {columns}, and no other")

        # Numbered headings say which group a column is for, as when a pivot table puts g10 before g2.
        numbers = [re.sub(r"\D", "", heading).zfill(9) for heading in table.headings]
        if counts_up(sorted(numbers), 2):
            table = table.keeping(np.argsort(numbers).tolist())
        cells = [cell for row in table.body for cell in row.cells]
        if "" in cells:
            raise InputError(table.place(cells.index("")) + " is empty")
        values = np.full((count, width), _DEFAULTS[keyword])
        values[members] = parse_weights(cells, table.place, self._options, point_is_usual).reshape(-1, width)
        for member in np.flatnonzero(np.isnan(values)).tolist():
            raise InputError(f"it has no price for {self._names[member]!r}")
        return values


def _plain(name: str) -> str:
    """Return a name without what programs and typists change, such as case, spaces and the zeros of 007.0."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    if re.fullmatch(r"\d(\.\d+)?e\+\d+", text):  # as NumPy writes an integer
        return f"{float(text):.17g}"
    return re.sub(r"^'|^0+(?=\d)|[.,]00?$", "", text)


def _require_each_once(table: Table, members: list[int]) -> None:
    """Refuse a member that has two rows."""
    line_of_member: dict[int, int] = {}
    for row, member in zip(table.body, members, strict=True):
        if (line := line_of_member.setdefault(member, row.line)) != row.line:
            raise row.error(f"repeats {row.cells[0]!r} of line {line}")
