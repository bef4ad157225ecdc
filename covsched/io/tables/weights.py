"""Tables of weights: a matrix, or rows of user, beam and weight.

A reading is accepted only if it explains every row and column. Where a rival is plausible, the error names
the flag that settles it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from covsched.errors import InputError, unknown_name
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Sheet
from covsched.io.tables.headings import (
    columns_with,
    has_role,
    headings_match,
    names_complex_parts,
    odd_headings,
    says_decibels,
)
from covsched.io.tables.numerals import as_whole, is_number, numbered, parse, parse_complex, parse_weights
from covsched.io.tables.shape import Table, chosen_columns, find_table, has_name_column, with_names_first

LAYOUTS = ("matrix", "long")


def weights_from_sheet(sheet: Sheet, options: ReadOptions) -> Loaded:
    if options.layout not in (None, *LAYOUTS):
        raise unknown_name("layout", options.layout, LAYOUTS)
    whole = table = find_table(sheet.rows, options.header)
    if options.columns is not None:
        table = table.keeping(chosen_columns(table, options.columns))
    roles = None if options.layout == "matrix" or options.transpose else _role_columns(table, options)
    if options.layout == "long" or (options.layout is None and (roles or _is_long(table, options))):
        if not roles and len(table.columns) != 3:
            raise InputError(
                f"--layout long needs 3 columns, not {len(table.columns)}; pick them with --columns"
            )
        _ask_about_merged_networks(table, roles or ())
        return _long(table.keeping(roles or range(3)), sheet, options)
    if options.columns is not None and options.name_column is None:
        table, options = _with_names_of(whole, table, options)
    return _matrix(with_names_first(table), sheet, options)


def _role_columns(table: Table, options: ReadOptions) -> list[int] | None:
    """The columns of the user, the beam and the weight, if the header has a beam column."""
    headings = table.header.cells if table.header else []
    users, beams, weights = (columns_with(headings, role) for role in ("user", "beam", "weight"))
    if table.header is None or len(beams) != 1 or (beams == [0] and headings_match(headings[1:])):
        return None
    if len(headings) == 3:  # the other two are then the user and the weight, whatever they are called
        others = [index for index in range(3) if index != beams[0]]
        is_reversed = users == others[1:] or weights == others[:1]
        users, weights = (
            others[::-1][:1] if is_reversed else others[:1],
            others[:1] if is_reversed else others[1:],
        )
    is_misfit = any(has_role(headings[n], role) for n in users for role in ("other", "network"))
    if len(users) == len(weights) == 1 and not (is_misfit and options.columns is None):
        return users + beams + weights
    raise InputError(
        f"line {table.header.line}: there is a beam column, but no single one for the user and the "
        "weight; name all three with --columns USER,BEAM,WEIGHT, or add --transpose if each row is a beam"
    )


def _with_names_of(whole: Table, table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """Chosen columns are weights, unless the first holds names. Names that were left out come back."""

    def holds_names(of: Table, index: int) -> bool:
        is_named = of.header is not None and has_role(of.header.cells[index], "names")
        return is_named or not any(map(is_number, of.column(index)))

    if not holds_names(table, 0):
        left_out = (n for n, column in enumerate(whole.columns) if column not in table.columns)
        names = [index for index in left_out if holds_names(whole, index)]
        if len(names) != 1:
            return table, replace(options, name_column=False)
        table = whole.keeping(names + [whole.columns.index(column) for column in table.columns])
    return table, replace(options, name_column=True)


def _is_long(table: Table, options: ReadOptions) -> bool:
    """Whether three columns with no telling header are user, beam and weight."""
    if len(table.columns) != 3 or options.name_column is not None or options.transpose:
        return False
    if table.header and (headings_match(table.header.cells[1:]) or not table.header.cells[0]):
        return False
    users, beams, weights = (table.column(index) for index in range(3))
    if not any(map(is_number, beams)) and all(beams):
        return True
    named = not any(map(is_number, users))
    if None in map(as_whole, beams) or (not named and None in map(as_whole, users)):
        return False
    if named and len(set(users)) < len(users):
        return True
    repeats = len(set(zip(users, beams, strict=True))) < len(users)
    if sum([repeats, 0 in map(parse, weights), set(beams) <= {"0", "1"}]) > 1:
        return False
    # A list of counts in no order, with one row for each user, would be an odd way to write a long table.
    in_order = named or any(ids == sorted(ids, key=lambda n: as_whole(n) or 0) for ids in (users, beams))
    if not in_order and len(set(users)) == len(users) and None not in map(as_whole, weights):
        return False
    raise InputError(
        "the three columns could be a matrix or rows of user, beam and weight; "
        "say which with --layout matrix or --layout long"
    )


def _values(table: Table, sheet: Sheet, options: ReadOptions) -> Sequence[complex]:
    cells = [cell for row in table.body for cell in row.cells]

    def place(position: int) -> str:
        return table.place(*divmod(position, len(table.columns)))

    if any(parse_complex(cell) is not None for cell in cells):
        values = [parse(cell) if (value := parse_complex(cell)) is None else value for cell in cells]
        if None in values or options.db:
            bad = values.index(None) if None in values else 0
            raise InputError(
                f"{place(bad)}: {cells[bad]!r} is not {'in decibels' if options.db else 'a number'}"
            )
        return [value or 0j for value in values]
    for row in (*table.titles, *filter(None, [table.header])) if options.db is None else ():
        for text in filter(says_decibels, row.cells):
            if row is table.header or not re.search(
                r"\d\s*db", text, re.IGNORECASE
            ):  # "SNR 10 dB" is no unit
                raise InputError(f"line {row.line}: {text[:40]!r} speaks of decibels; say --db or --no-db")
    return parse_weights(cells, place, options, sheet.point_is_usual)


def _refuse_totals(table: Table, names: Sequence[str]) -> None:
    for row, name in zip(table.body, names, strict=False):
        if has_role(name, "summary"):
            raise InputError(
                f"line {row.line}: {name!r} looks like a summary, not a user; remove or rename it"
            )
    for heading in table.header.cells if table.header else ():
        if has_role(heading, "summary"):
            raise InputError(
                f"column {heading!r} looks like a summary, not a beam; leave it out with --columns"
            )


def _ask_about_merged_networks(table: Table, roles: Sequence[int]) -> None:
    """A long table's other columns are ignored, unless they show that one name stands for several users."""
    for index in columns_with(table.header.cells, "network") if table.header and roles else ():
        users = table.column(roles[0])
        if len(set(zip(users, table.column(index), strict=True))) > len(set(users)):
            raise InputError(
                f"a user appears under several values of column {table.columns[index]}; keep one cell "
                "or drop in the file, or pick the user, beam and weight with --columns to merge them"
            )


def _ask_about_matrix(
    table: Table, users: list[str] | None, beams: list[str] | None, options: ReadOptions
) -> None:
    corner = table.header.cells[0] if table.header and users else ""
    in_rows = has_role(corner, "beam") or (users and all(has_role(name, "a beam") for name in users))
    if options.transpose is None and (in_rows or (beams and all(has_role(name, "a user") for name in beams))):
        raise InputError("its rows seem to be beams and its columns users; say --transpose or --no-transpose")
    if users and options.layout is None and options.name_column is None and len(set(users)) < len(users):
        name = Counter(users).most_common(1)[0][0]
        raise InputError(
            f"the name {name!r} is on several rows. If each row is one user and beam, add "
            "--layout long and --columns; if names hold spaces, quote them; if each row is a user after "
            "all, add --layout matrix"
        )
    if beams and options.columns is None and names_complex_parts(beams):
        raise InputError(
            "its columns seem to be real and imaginary parts; write each pair as one cell, such as 1+2i, and "
            "name the axes with --axes. If they are weights after all, list them with --columns"
        )
    if beams and options.columns is None and (odd := odd_headings(beams)):
        raise InputError(
            f"column {odd[0][:40]!r} does not look like the other columns of weights; list those with "
            "--columns, by heading or by number, as in --columns 3-10"
        )


def _matrix(table: Table, sheet: Sheet, options: ReadOptions) -> Loaded:
    named = has_name_column(table) if options.name_column is None else options.name_column
    users = table.column(0) if named else None
    _refuse_totals(table, users or ())
    numbers = table.keeping(range(int(named), len(table.columns)))
    if not numbers.columns:
        raise InputError("there is a column of names but none of weights; check --delimiter")
    beams = numbers.header.cells if numbers.header else None
    if not options.wants_graph:
        _ask_about_matrix(table, users, beams, options)
    weights = np.reshape(_values(numbers, sheet, options), (len(table.body), -1))
    header = f"the header on line {table.header.line}" if table.header else "no header"
    names = f"names in column {table.columns[0]}" if named else "no name column"
    return Loaded(
        weights, f"a matrix from line {table.body[0].line}, with {header} and {names}", users, beams
    )


def _long(table: Table, sheet: Sheet, options: ReadOptions) -> Loaded:
    _refuse_totals(table, table.column(0))
    if table.header and any(table.header.cells[index] in table.column(index) for index in (0, 1)):
        raise InputError(
            f"line {table.header.line} looks like data, but {table.header.cells[2]!r} is no weight"
        )
    weights = _values(table.keeping([2]), sheet, options)
    (users, user), (beams, beam) = _numbered(table, 0), _numbered(table, 1)
    first_line: dict[tuple[int, int], int] = {}
    for row, pair in zip(table.body, zip(user, beam, strict=True), strict=True):
        if first_line.setdefault(pair, row.line) != row.line:
            raise InputError(
                f"line {row.line} repeats user {row.cells[0]!r} and beam {row.cells[1]!r} "
                f"from line {first_line[pair]}; keep one of them"
            )
    matrix = sparse.coo_array((weights, (user, beam)), shape=(len(users), len(beams)))
    return Loaded(matrix, f"rows of user, beam and weight from line {table.body[0].line}", users, beams)


def _numbered(table: Table, column: int) -> tuple[list[str], list[int]]:
    labels = table.column(column)
    if "" in labels:
        raise InputError(
            f"{table.place(labels.index(''), column)}: the {('user', 'beam')[column]} is missing"
        )
    return numbered(labels)
