"""Tables of weights: a matrix, or rows of user, beam and weight."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from covsched.errors import InputError, unknown_name
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Sheet
from covsched.io.tables.numerals import as_whole, is_number, parse, parse_weights
from covsched.io.tables.shape import Table, find_table, has_name_column, headings_match, with_names_first

LAYOUTS = ("matrix", "long")
_ROLES = (
    re.compile(r"(users?|ue|terminal|name|row)([ _-]?(name|id|index|number))?", re.IGNORECASE),
    re.compile(r"(beams?|col|column)([ _-]?(name|id|index|number))?", re.IGNORECASE),
    re.compile(r"(weights?|power|value|gain|zeta|ζ|w)", re.IGNORECASE),
)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|average|mean", re.IGNORECASE)


def weights_from_sheet(grid: Sheet, options: ReadOptions) -> Loaded:
    if options.layout not in (None, *LAYOUTS):
        raise unknown_name("layout", options.layout, LAYOUTS)
    table = find_table(grid.rows, options.header)
    roles = _role_columns(table)
    if options.layout == "long" or (options.layout is None and (roles or _is_long(table, options))):
        if not roles and len(table.columns) != 3:
            raise InputError(f"--layout long needs 3 columns (user, beam, weight), not {len(table.columns)}")
        return _long(table.keeping(roles or range(3)), grid, options)
    return _matrix(with_names_first(table), grid, options)


def _role_columns(table: Table) -> list[int] | None:
    """The columns that the header calls user, beam and weight, in any order."""
    headings = [cell.lstrip("# ") for cell in table.header.cells] if table.header else []
    found = [[n for n, heading in enumerate(headings) if role.fullmatch(heading)] for role in _ROLES]
    if all(len(columns) == 1 for columns in found):
        return [columns[0] for columns in found]
    if table.header and len(found[1]) == 1 and len(headings) != 3:
        raise InputError(
            f"line {table.header.line}: there is a beam column, but no single one for the user and the "
            "weight; call them user and weight"
        )
    return None


def _is_long(table: Table, options: ReadOptions) -> bool:
    """Whether three columns with no telling header are user, beam and weight."""
    if len(table.columns) != 3 or options.name_column is not None:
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
    if any(parse(weight) == 0 for weight in weights) and (repeats or set(beams) <= {"0", "1"}):
        return False
    if repeats and set(beams) <= {"0", "1"}:
        return False
    raise InputError(
        "the three columns could be a matrix or rows of user, beam and weight; "
        "say which with --layout matrix or --layout long"
    )


def _weights(table: Table, grid: Sheet, options: ReadOptions) -> list[float]:
    blank = "0" if options.blank_as_zero else ""
    cells = [cell or blank for row in table.body for cell in row.cells]

    def place(position: int) -> str:
        return table.place(*divmod(position, len(table.columns)))

    return parse_weights(cells, place, options.decimal, grid.point_is_usual)


def _refuse_totals(table: Table, names: Sequence[str]) -> None:
    for row, name in zip(table.body, names, strict=False):
        if _TOTAL.fullmatch(name):
            raise InputError(
                f"line {row.line}: {name!r} looks like a summary, not a user; remove or rename it"
            )
    for heading in table.header.cells if table.header else ():
        if _TOTAL.fullmatch(heading):
            raise InputError(f"column {heading!r} looks like a summary, not a beam; remove or rename it")


def _matrix(table: Table, grid: Sheet, options: ReadOptions) -> Loaded:
    named = has_name_column(table) if options.name_column is None else options.name_column
    users = table.column(0) if named else None
    _refuse_totals(table, users or ())
    numbers = table.keeping(range(int(named), len(table.columns)))
    if not numbers.columns:
        raise InputError("there is a column of names but none of weights; check --delimiter")
    weights = np.reshape(_weights(numbers, grid, options), (len(table.body), -1))
    beams = numbers.header.cells if numbers.header else None
    header = f"the header on line {table.header.line}" if table.header else "no header"
    names = f"names in column {table.columns[0]}" if named else "no name column"
    return Loaded(
        weights, f"a matrix from line {table.body[0].line}, with {header} and {names}", users, beams
    )


def _long(table: Table, grid: Sheet, options: ReadOptions) -> Loaded:
    _refuse_totals(table, table.column(0))
    if table.header and any(table.header.cells[index] in table.column(index) for index in (0, 1)):
        raise InputError(
            f"line {table.header.line} looks like data, but {table.header.cells[2]!r} is no weight"
        )
    weights = _weights(table.keeping([2]), grid, options)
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
    """A column's distinct labels, in numeric order if all are counts, and each row's index among them."""
    labels = table.column(column)
    if "" in labels:
        raise InputError(
            f"{table.place(labels.index(''), column)}: the {('user', 'beam')[column]} is missing"
        )
    counts = [as_whole(re.sub(r"[.,]0*$", "", label)) for label in labels]
    if None not in counts:
        labels = [str(count) for count in counts]
    distinct = sorted(set(labels), key=int) if None not in counts else list(dict.fromkeys(labels))
    index = {label: number for number, label in enumerate(distinct)}
    return distinct, [index[label] for label in labels]
