"""Tables of weights: a matrix, or a long table, whose rows each give a user, a beam and a weight."""

from dataclasses import replace
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.entries import matrix_of
from covsched.io.loaded import LONG_COLUMNS, Loaded, ReadOptions
from covsched.io.options import listed_words, require_unused
from covsched.io.tables import ambiguities, shape
from covsched.io.tables.cells import Row, line_of
from covsched.io.tables.evidence import are_measurements, has_repeats
from covsched.io.tables.headings import columns_with, has_role, headings_match
from covsched.io.tables.numerals import (
    are_counts,
    are_words,
    is_number,
    numbered,
    parse,
    parse_complex,
    parse_weights,
)
from covsched.io.units import NAN_SPELLINGS, is_nan_missing
from covsched.messages import option
from covsched.settings.checks import one_of

_NAN = dict.fromkeys(NAN_SPELLINGS, "NaN")
ASK_FOR_LAYOUT = "say which with " + option("layout", "matrix") + " or " + option("layout", "long")


def weights_from_sheet(rows: list[Row], options: ReadOptions) -> Loaded:
    """Read a sheet as a matrix or as a long table, according to the options, headings and cells."""
    one_of("layout", options.layout or "long", ("matrix", "long"))
    skipped = [shape.span_of(word) for word in listed_words(options.skip_lines) if word != "none"]
    if not all(skipped):
        raise InputError(
            option("skip_lines") + f" takes line numbers such as 2,7-9, not {options.skip_lines!r}"
        )
    rows = [row for row in rows if not any(row.line in span for span in skipped)]
    if options.wants_gains:  # so that NA is not taken for a name
        rows = [Row(line, [_NAN.get(cell.lower(), cell) for cell in cells]) for line, cells in rows]
    full_table = table = shape.find_table(rows, options.header)
    if options.columns is not None:
        chosen = shape.chosen_columns(table, options.columns)
        table = table.keeping(chosen)
    roles = None if options.layout == "matrix" or options.transpose else _role_columns(table, options)
    if options.layout == "long" or (options.layout is None and (roles or _is_long(table, options))):
        if not roles and table.width != 3:
            raise InputError(
                option("layout", "long") + " needs three columns; pick them with " + LONG_COLUMNS
            )
        return _long(table, roles or [0, 1, 2], options)
    names = columns_with(table.headings, "names")
    if options.columns is not None and options.name_column is None:
        # Chosen columns are weights, unless the first holds names. Names that were left out come back.
        names = columns_with(full_table.headings, "names")
        names += [n for n in range(full_table.width) if are_words(full_table.column(n))]
        if chosen[0] not in names:
            chosen = [n for n in names if n not in chosen][:1] + chosen
        table = full_table.keeping(chosen)
        options = replace(options, name_column=chosen[0] in names)
    elif len(names) == 1 and table.headings[0] and all(map(is_number, table.column(0))):
        table = table.keeping(names + [n for n in range(table.width) if n not in names])
    return _matrix(table, rows, options)


def _role_columns(table: shape.Table, options: ReadOptions) -> list[int] | None:
    """Return the columns of the user, the beam and the weight, if the header says which they are."""
    headings = table.headings
    users, beams, weights = (columns_with(headings, role) for role in ("user", "beam", "weight"))
    if len(headings) == 3 and not beams and len(users) == len(weights) == 1 and options.name_column is None:
        beams = [3 - users[0] - weights[0]] if has_repeats(table.column(users[0])) else []
    if len(beams) != 1 or (beams == [0] and headings_match(headings[1:])):
        return None
    if len(headings) == 3:  # the other two are then the user and the weight, whatever they are called
        first, last = ([index] for index in range(3) if index != beams[0])
        users, weights = (last, first) if users == last or weights == first else (first, last)
    labels = (table.column(n) for n in users + beams if not has_role(headings[n], "user", "beam"))
    if len(users) == len(weights) == 1 and (options.columns or not any(map(are_measurements, labels))):
        return users + beams + weights
    raise InputError(
        f"one column names the {options.column_noun}s, but there is no single one for the user and for the "
        "value; name all three with "
        + LONG_COLUMNS
        + ", or make each column a user with "
        + option("transpose", True)
    )


def _is_long(table: shape.Table, options: ReadOptions) -> bool:
    """Return whether three columns, whose header does not tell, are user, beam and weight."""
    if table.width != 3 or options.name_column is not None or options.transpose:
        return False
    if table.header and (headings_match(table.headings[1:]) or not table.headings[0]):
        return False
    users, beams, weights = map(table.column, range(3))
    named = are_words(users)
    is_repeated = has_repeats(users)
    if not are_counts(beams if named else users + beams):
        return are_words(beams) and all(beams)
    if named and is_repeated:
        return True
    repeats = has_repeats(list(zip(users, beams, strict=True)))
    # A list of counts in no order, with one row for each user, would be an odd way to write a long table.
    in_order = named or any(ids == sorted(ids, key=int) for ids in (users, beams))
    is_odd = not in_order and not is_repeated and are_counts(weights)
    if is_odd or sum([repeats, 0 in map(parse, weights), set(beams) <= {"0", "1"}]) > 1:
        return False
    raise InputError(
        "the three columns could be a matrix or a long table, with one value in each row; " + ASK_FOR_LAYOUT
    )


def _values(table: shape.Table, options: ReadOptions) -> Any:
    """Return the numbers, in the shape (row, column)."""
    cells = [cell for row in table.body for cell in row.cells]
    if all(parse_complex(cell) is None for cell in cells):
        ambiguities.require_plain_headings(table, options)
        return parse_weights(cells, table.place, options).reshape(-1, table.width)
    require_unused(options, "complex cells", "db")
    values = [parse(cell) if (value := parse_complex(cell)) is None else value for cell in cells]
    if None in values:
        raise InputError(table.place(values.index(None)) + ": it is not a number")
    return np.array(values, complex).reshape(-1, table.width)


def _matrix(table: shape.Table, rows: list[Row], options: ReadOptions) -> Loaded:
    """Read a table with a row for each user, perhaps after its name, and a column for each beam."""
    named = shape.has_name_column(table) if options.name_column is None else options.name_column
    numbers = table.keeping(range(int(named), table.width))
    if not numbers.columns:
        raise InputError("there is a column of names but none of numbers; check " + option("delimiter"))
    users = table.column(0) if named else []
    ambiguities.require_users_in_rows(table, users, numbers.headings, options)
    weights = _values(numbers, options)
    ambiguities.require_only_weights(numbers, users, weights, options)
    if not named and (options.blank_as_zero or is_nan_missing(options)):
        ambiguities.require_no_empty_row(table, rows)
    reading = f"a matrix from line {table.body[0].line}"
    has_users_in_rows = bool(columns_with(table.headings[:1], "a list of users"))
    return Loaded(
        weights, reading, users or None, numbers.headings or None, has_users_in_rows=has_users_in_rows
    )


def _long(full_table: shape.Table, roles: list[int], options: ReadOptions) -> Loaded:
    """Read a long table as a sparse matrix. ``roles`` has the columns of user, beam and weight."""
    table = full_table.keeping(roles)
    if table.header and any(table.headings[index] in table.column(index) for index in (0, 1)):
        raise table.header.error(f"looks like data, but {table.headings[2]!r} is no number")
    weights = _values(table.keeping([2]), replace(options, layout="long"))
    users, user = numbered(table.column(0))
    beams, beam = numbered(table.column(1))
    for row in table.body:
        if not all(row.cells[:2]):
            raise row.error(f"lacks its user or its {options.column_noun}")
    pairs = np.transpose([user, beam])
    matrix = matrix_of(pairs, weights.ravel(), (len(users), len(beams)), line_of(table.body))
    ambiguities.require_plain_labels(full_table, roles, matrix, (users, beams), options)
    reading = f"rows of user, {options.column_noun} and value from line {table.body[0].line}"
    return Loaded(matrix, reading, users, beams, is_long=True, has_users_in_rows=True)
