"""Checks that every row of a table is a user and every column a beam.

Strong evidence of another reading raises an `InputError` that names the flag which settles it. Weak evidence
is ignored.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import Nouns, ReadOptions, says_none
from covsched.io.tables.cells import Row
from covsched.io.tables.evidence import NO_COINCIDENCE, chance_of_integers, scale_evidence, summaries
from covsched.io.tables.headings import (
    columns_with,
    has_role,
    headings_match,
    names_complex_parts,
    odd_columns,
    says_decibels,
    strangers,
)
from covsched.io.tables.numerals import about_respellings
from covsched.io.tables.shape import Table
from covsched.io.units import UNITS_ADVICE
from covsched.kernels.arrays import Floats
from covsched.messages import on_or_off, option

#: A title may state a setting, as in "SNR 9 dB" or "SNR (dB): 9", which is not the unit of the table.
_SETTING_IN_DB = re.compile(r"\d\s*db|db[miw]?[)\]]?\s*([:=]\s*[-+]?\d|[-+]?[\d.,]+\s*$)", re.IGNORECASE)
_OR_KEEP = ", or keep the rows by adding " + option("skip_lines", "none")
_HEADINGS_SHOWN = 12
_WIDEST_LONG_TABLE = 5


def require_users_in_rows(table: Table, users: list[str], beams: list[str], options: ReadOptions) -> None:
    """Refuse a matrix whose names show that it is transposed, or that a user has several rows."""

    def all_have(names: list[str], role: str) -> bool:
        return {has_role(name, role) for name in names} == {True}

    nouns = options.nouns
    if options.transpose is None and not options.wants_graph:
        corner = table.headings[0] if users and beams else ""
        is_transposed = has_role(corner, nouns.column) or all_have(users, nouns.a_column)
        if (is_transposed and not has_role(corner, "a list of users")) or all_have(beams, "a user"):
            raise InputError(f"its rows seem to be {nouns.column}s, not users; say " + on_or_off("transpose"))
    if len(set(users)) < len(users) and options.layout is None and options.name_column is None:
        raise InputError(
            f"a name is on several rows. If each row is one user and {nouns.column}, add "
            + _as_long(nouns)
            + "; if each is a user, add "
            + option("layout", "matrix")
        )


def _as_long(nouns: Nouns) -> str:
    return option("layout", "long") + " " + option("columns", nouns.roles)


def require_plain_headings(table: Table, options: ReadOptions) -> None:
    """Refuse numbers that the headings or the titles call something other than linear powers."""
    headings = table.headings
    if not table.header and not table.body[0].cells[0] and not options.blank_as_zero:
        raise InputError(
            f"{table.place(0, 0)}: is empty; say "
            + option("header", True)
            + " if it is one, else "
            + option("blank_as_zero", True)
        )
    if headings and options.columns is None and names_complex_parts(headings):
        raise InputError(
            "its columns seem to be real and imaginary parts; write each pair as 1+2i, or list the "
            f"{options.nouns.number}s with " + option("columns")
        )
    if options.db is not None:
        return
    titles = [_SETTING_IN_DB.sub("", " ".join(row.cells)) for row in table.titles]
    for text in filter(says_decibels, titles + headings):
        raise InputError(f"{text.strip()[:40]!r} speaks of decibels; say " + on_or_off("db"))
    roles = ("no power", "other", "names") if options.layout == "long" else ("no power",)
    if headings and not options.wants_graph and all(has_role(heading, *roles) for heading in headings):
        raise InputError(f"column {headings[0][:40]!r} does not name a power. " + UNITS_ADVICE)


def require_no_empty_row(table: Table, rows: list[Row]) -> None:
    """Refuse a row of empty cells, which could be a user where an empty cell has a meaning."""
    for row in rows:
        if table.body[0].line < row.line < table.body[-1].line and len(row.cells) > 1 and not any(row.cells):
            raise InputError(
                f"line {row.line} has only empty cells. If it is a user, fill one of them in; if not, add "
                + option("skip_lines", row.line)
            )


def require_only_weights(whole: Table, table: Table, weights: Any, options: ReadOptions) -> None:
    """Refuse a row or a column that holds something else. ``table`` is the whole without its names."""
    if options.wants_graph or np.iscomplexobj(weights) or not options.checks_content:
        return
    users = whole.column(0) if len(whole.columns) > len(table.columns) else []
    nouns = options.nouns
    values = weights  # as they were written
    if options.db:
        values = (-10 if options.loss else 10) * np.log10(np.maximum(weights, 1e-300))
        values = np.where(weights > 0, values.round(9), 0.0)

    if not says_none(options.skip_lines) and (rows := dict(_stray_rows(table, values, users, options))):
        row = min(rows)
        lines = ",".join(str(table.body[each].line) for each in sorted(rows))
        advice = ". Leave it out with " + option("skip_lines", lines) + _OR_KEEP
        raise InputError(f"line {table.body[row].line} " + rows[row] + advice)
    if options.columns is None and (columns := dict(_stray_columns(table, values, whole.columns))):
        column = min(columns)
        heading = f", {table.headings[column][:40]!r}," if table.header else ""
        advice = _guess_at_columns(table, columns, nouns)
        raise InputError(f"column {table.columns[column]}{heading} {columns[column]}. " + advice)
    if users and values.shape[1] == 1 and not (values % 1).any() and options.layout is None:
        raise InputError(
            f"there is a single column of integers, which could number the {nouns.column}s. Add a column of "
            f"{nouns.number}s or, if these are the {nouns.number}s, " + option("layout", "matrix")
        )


def _stray_rows(
    table: Table, values: Floats, users: list[str], options: ReadOptions
) -> Iterator[tuple[int, str]]:
    """Yield each row that is no user, with the cause."""
    suspects = strangers(users) + columns_with(users, "perhaps a summary")
    first, below = values[0], values[1:]
    if options.header is not False:
        scale = scale_evidence(first, below)
        is_unlike_next = scale and not scale_evidence(below[0], values)
        could_be_labels = is_unlike_next and (not users or 0 in suspects)
        if scale == 2 or could_be_labels or chance_of_integers(first, below) < NO_COINCIDENCE:
            advice = "" if table.header else ", which " + option("header", True) + " reads"
            yield 0, f"looks like a header of {options.nouns.column} numbers or angles" + advice
    for row in odd_columns(users) if options.transpose else columns_with(users, "summary"):
        yield row, f"is called {users[row]!r}, like a summary or a note"
    yield from summaries(values, suspects)


def _stray_columns(table: Table, values: Floats, filled: list[int]) -> Iterator[tuple[int, str]]:
    """Yield each column that is no beam, with the cause. ``filled`` includes the column of names."""
    headings = table.headings
    width = len(table.columns)
    is_integer = ~(values % 1).any(axis=0)
    has_many_digits = (values != values.round(1)).mean(axis=0) > 0.5
    scales = [n for n, column in enumerate(values.T) if len(values) > 4 and scale_evidence(column, values)]
    gap = min(set(range(min(table.columns), max(filled) + 2)) - set(filled))
    reals = values[:200, ~is_integer]
    # Powers may be integers, as those of a drive test are beside its coordinates.
    are_weights_integers = (
        is_integer.sum() > width / 2 and (is_integer | has_many_digits).all() and len(values) > 2
    )
    odd = odd_columns(headings)
    are_weights_real = not are_weights_integers and not set(np.flatnonzero(~is_integer)) <= set(odd)
    for n, column in enumerate(values.T):
        if n in odd:
            yield n, "seems by its heading to hold something else"
        elif table.columns[n] > gap and not headings_match(headings):
            yield n, "lies beyond an empty column"
        elif scales == [n] and width > 1:
            yield n, "runs evenly, as an index or a time does"
        elif has_many_digits[n] and are_weights_integers and not odd:
            yield n, "holds real numbers beside integers"
        elif (
            is_integer[n] and are_weights_real and chance_of_integers(column, reals) * width < NO_COINCIDENCE
        ):
            yield n, "holds integers beside real numbers"
    kept = [n for n in range(width) if n not in odd]
    suspects = [
        place for place, n in enumerate(kept) if headings and has_role(headings[n], "perhaps a summary")
    ]
    yield from ((kept[place], cause) for place, cause in summaries(values.T[kept], suspects))


def _guess_at_columns(table: Table, strays: dict[int, str], nouns: Nouns) -> str:
    """Return advice that shows the headings, so that the user can check it."""
    numbers = [number for n, number in enumerate(table.columns) if n not in strays] or table.columns
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    listed = ",".join(f"{run[0]}" + (f"-{run[-1]}" if len(run) > 1 else "") for run in runs)
    left_out = [
        repr(heading[:40]) for n, heading in enumerate(table.headings) if table.columns[n] not in numbers
    ]
    effect = f", which leaves out {', '.join(left_out[:_HEADINGS_SHOWN])}," if left_out else ""
    advice = f"List the columns of {nouns.number}s. A guess{effect} is " + option("columns", listed)
    if len(table.columns) <= _WIDEST_LONG_TABLE:
        advice += f". If each row is one {nouns.number}, add " + _as_long(nouns)
    return advice


def require_plain_labels(
    table: Table, roles: list[int], matrix: Any, names: tuple[list[str], ...], options: ReadOptions
) -> None:
    """Refuse rows of user, beam and weight in which a name stands for several users, or for a summary."""
    users = table.column(roles[0])
    if not options.columns and not options.layout:
        networks = columns_with(table.headings, "network")
        splitting = [
            n for n in networks if len(set(zip(users, table.column(n), strict=True))) > len(set(users))
        ]
        for n, heading in enumerate(table.headings):
            if n in splitting or (n == roles[0] and has_role(heading, "network", "other")):
                raise InputError(
                    f"column {heading[:40]!r} leaves open who the users are; say "
                    + option("columns", options.nouns.roles)
                )
        for cause in about_respellings(names[0]) + about_respellings(names[1]):
            raise InputError(cause + "; if not, add " + option("layout", "long"))
    if says_none(options.skip_lines) or not options.checks_content:
        return
    dense = matrix.toarray().real if np.prod(matrix.shape) < 1e6 else np.zeros((0, 0))
    for role, labels, values in zip(roles, names, (dense, dense.T), strict=False):
        suspects = strangers(labels) + columns_with(labels, "perhaps a summary")
        for index in columns_with(labels, "summary") + list(dict(summaries(values, suspects))):
            lines = ",".join(str(row.line) for row in table.body if row.cells[role] == labels[index])
            raise InputError(
                f"{labels[index]!r} seems to be a summary of the others. Leave its lines out with "
                + option("skip_lines", lines or None)
                + _OR_KEEP
            )
