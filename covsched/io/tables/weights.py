"""Tables of weights: a matrix, or rows of user, beam and weight."""

from dataclasses import replace
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.entries import matrix_of
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables import ambiguities, shape
from covsched.io.tables.cells import Row, Sheet, line_of
from covsched.io.tables.evidence import are_measurements
from covsched.io.tables.headings import columns_with, has_role, headings_match
from covsched.io.tables.numerals import as_whole, is_number, numbered, parse, parse_complex, parse_weights
from covsched.io.units import NAN_SPELLINGS, is_nan_missing
from covsched.messages import option
from covsched.settings.checks import one_of

_NAN = dict.fromkeys(NAN_SPELLINGS, "NaN")
ASK_FOR_LAYOUT = "say which with " + option("layout", "matrix") + " or " + option("layout", "long")


def weights_from_sheet(sheet: Sheet, options: ReadOptions) -> Loaded:
    one_of("layout", options.layout or "long", ("matrix", "long"))
    skipped = [span for word, span in shape.listed_numbers(options.skip_lines or ()) if word != "none"]
    if not all(skipped):
        raise InputError(
            option("skip_lines") + f" takes line numbers such as 2,7-9, not {options.skip_lines!r}"
        )
    rows = [row for row in sheet.rows if not any(row.line in span for span in skipped)]
    if options.wants_gains:  # so that NA is not taken for a name
        rows = [Row(line, [_NAN.get(cell.lower(), cell) for cell in cells]) for line, cells in rows]
    sheet = sheet._replace(rows=rows)
    whole = table = shape.find_table(rows, options.header)
    if options.columns is not None:
        table = table.keeping(shape.chosen_columns(table, options.columns))
    roles = None if options.layout == "matrix" or options.transpose else _role_columns(table, options)
    if options.layout == "long" or (options.layout is None and (roles or _is_long(table, options))):
        if not roles and len(table.columns) != 3:
            raise InputError(
                option("layout", "long")
                + f" needs 3 columns, not {len(table.columns)}; pick with "
                + option("columns")
            )
        return _long(table, roles or [0, 1, 2], sheet, options)
    names = columns_with(table.headings, "names")
    if options.columns is not None and options.name_column is None:
        # Chosen columns are weights, unless the first holds names. Names that were left out come back.
        names = columns_with(whole.headings, "names")
        names += [n for n in range(len(whole.columns)) if not any(map(is_number, whole.column(n)))]
        chosen = [whole.columns.index(column) for column in table.columns]
        others = [] if chosen[0] in names else [*set(names) - set(chosen)]
        table = whole.keeping(others * (len(others) == 1) + chosen)
        options = replace(options, name_column=chosen[0] in names or len(others) == 1)
    elif len(names) == 1 and table.headings[0] and all(map(is_number, table.column(0))):
        table = table.keeping(sorted(range(len(table.columns)), key=lambda index: index != names[0]))
    return _matrix(table, sheet, options)


def _role_columns(table: shape.Table, options: ReadOptions) -> list[int] | None:
    """The columns of the user, the beam and the weight, if the header says which they are."""
    headings = table.headings
    users, beams, weights = (columns_with(headings, role) for role in ("user", "beam", "weight"))
    if len(headings) == 3 and not beams and len(users) == len(weights) == 1 and options.name_column is None:
        beams = [3 - users[0] - weights[0]] if len(set(table.column(users[0]))) < len(table.body) else []
    if len(beams) != 1 or (beams == [0] and headings_match(headings[1:])):
        return None
    if len(headings) == 3:  # the other two are then the user and the weight, whatever they are called
        first, last = ([index] for index in range(3) if index != beams[0])
        users, weights = (last, first) if users == last or weights == first else (first, last)
    labels = (table.column(n) for n in users + beams if not has_role(headings[n], "user", "beam"))
    if len(users) == len(weights) == 1 and (options.columns or not any(map(are_measurements, labels))):
        return users + beams + weights
    nouns = options.nouns
    raise InputError(
        f"there is {nouns.a_column} column, but no single one for the user and for the value; "
        "name all three with "
        + option("columns", nouns.roles)
        + ", or add "
        + option("transpose", True)
        + f" if each row is {nouns.a_column}"
    )


def _is_long(table: shape.Table, options: ReadOptions) -> bool:
    """Whether three columns with no telling header are user, beam and weight."""
    if len(table.columns) != 3 or options.name_column is not None or options.transpose:
        return False
    if table.header and (headings_match(table.headings[1:]) or not table.headings[0]):
        return False
    users, beams, weights = (table.column(index) for index in range(3))
    named = not any(map(is_number, users))
    is_repeated = len(set(users)) < len(users)
    if None in map(as_whole, beams if named else users + beams):
        return not any(map(is_number, beams)) and all(beams)
    if named and is_repeated:
        return True
    repeats = len(set(zip(users, beams, strict=True))) < len(users)
    # A list of counts in no order, with one row for each user, would be an odd way to write a long table.
    in_order = named or any(ids == sorted(ids, key=int) for ids in (users, beams))
    is_odd = not in_order and not is_repeated and None not in map(as_whole, weights)
    if is_odd or sum([repeats, 0 in map(parse, weights), set(beams) <= {"0", "1"}]) > 1:
        return False
    raise InputError(
        "the three columns could be a matrix or a long table, with one value in each row; " + ASK_FOR_LAYOUT
    )


def _values(table: shape.Table, sheet: Sheet, options: ReadOptions) -> Any:
    """Return the numbers, in the shape (row, column)."""
    cells = [cell for row in table.body for cell in row.cells]
    width = len(table.columns)
    if any(parse_complex(cell) is not None for cell in cells):
        if options.db:
            raise InputError(option("db", True) + " is for real powers, but the table has complex cells")
        values = [parse(cell) if (value := parse_complex(cell)) is None else value for cell in cells]
        if None in values:
            bad = values.index(None)
            raise InputError(f"{table.place(bad)}: {cells[bad]!r} is not a number")
        return np.array(values, complex).reshape(-1, width)
    ambiguities.require_plain_headings(table, options)
    return parse_weights(cells, table.place, options, sheet.point_is_usual).reshape(-1, width)


def _matrix(table: shape.Table, sheet: Sheet, options: ReadOptions) -> Loaded:
    named = shape.has_name_column(table) if options.name_column is None else options.name_column
    numbers = table.keeping(range(int(named), len(table.columns)))
    if not numbers.columns:
        raise InputError("there is a column of names but none of numbers; check " + option("delimiter"))
    users = table.column(0) if named else []
    ambiguities.require_users_in_rows(table, users, numbers.headings, options)
    weights = _values(numbers, sheet, options)
    ambiguities.require_only_weights(numbers, users, weights, options)
    if not named and (options.blank_as_zero or is_nan_missing(options)):
        ambiguities.require_no_empty_row(table, sheet.rows)
    header = f"the header on line {table.header.line}" if table.header else "no header"
    names = f"names in column {table.columns[0]}" if named else "no name column"
    reading = f"a matrix from line {table.body[0].line}, with {header} and {names}"
    has_users_in_rows = bool(columns_with(table.headings[:1], "a list of users"))
    return Loaded(
        weights, reading, users or None, numbers.headings or None, has_users_in_rows=has_users_in_rows
    )


def _long(whole: shape.Table, roles: list[int], sheet: Sheet, options: ReadOptions) -> Loaded:
    nouns = options.nouns
    table = whole.keeping(roles)
    if table.header and any(table.headings[index] in table.column(index) for index in (0, 1)):
        raise InputError(f"line {table.header.line} looks like data, but {table.headings[2]!r} is no number")
    weights = _values(table.keeping([2]), sheet, replace(options, layout="long"))
    users, user = numbered(table.column(0))
    beams, beam = numbered(table.column(1))
    for row in table.body:
        if not all(row.cells[:2]):
            raise InputError(f"line {row.line}: the {nouns.column if row.cells[0] else 'user'} is missing")
    pairs = np.transpose([user, beam])
    matrix = matrix_of(pairs, weights.ravel(), (len(users), len(beams)), line_of(table.body))
    for index, role in enumerate(("users", f"{nouns.column}s")):
        if options.wants_gains and not options.columns and are_measurements(table.column(index)):
            raise InputError(
                f"column {table.columns[index]} holds measurements, but would be read as the {role}; say "
                + option("columns", nouns.roles)
            )
    ambiguities.require_plain_labels(whole, roles, matrix, (users, beams), options)
    reading = f"rows of user, {nouns.column} and value from line {table.body[0].line}"
    return Loaded(matrix, reading, users, beams, is_long=True, has_users_in_rows=True)
