"""Checks that every row of a table is a user and every column a beam.

Strong evidence of another reading raises an `InputError` that names the flag which settles it. Weak evidence
is ignored.
"""

import re
import reprlib
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import LONG_COLUMNS, ReadOptions, says_none
from covsched.io.tables.cells import Row
from covsched.io.tables.evidence import (
    are_coordinates,
    are_measurements,
    chance_of_integers,
    has_repeats,
    scale_evidence,
)
from covsched.io.tables.headings import (
    columns_with,
    has_role,
    headings_match,
    names_complex_parts,
    odd_columns,
    says_decibels,
    unnumbered_names,
)
from covsched.io.tables.numerals import require_one_spelling
from covsched.io.tables.shape import Table
from covsched.io.units import UNITS_ADVICE
from covsched.kernels.arrays import Floats
from covsched.messages import on_or_off, option
from covsched.problems.summaries import NO_COINCIDENCE, summaries

#: A title may state a setting, as in "SNR 9 dB" or "SNR (dB): 9", which is not the unit of the table.
_SETTING_IN_DB = re.compile(r"\d\s*db|db[miw]?[)\]]?\s*([:=]\s*[-+]?\d|[-+]?[\d.,]+\s*$)", re.IGNORECASE)
_AS_LONG = option("layout", "long") + " "


def require_users_in_rows(table: Table, users: list[str], beams: list[str], options: ReadOptions) -> None:
    """Refuse a matrix whose names show that it is transposed, or that a user has several rows."""

    def all_have(names: list[str], role: str) -> bool:
        return {has_role(name, role) for name in names} == {True}

    if options.transpose is None and not options.wants_graph:
        corner = table.headings[0] if users and beams else ""
        is_transposed = has_role(corner, options.column_noun) or all_have(users, "one " + options.column_noun)
        if (is_transposed and not has_role(corner, "a list of users")) or all_have(beams, "one user"):
            raise InputError(
                f"its rows seem to be {options.column_noun}s, not users; say " + on_or_off("transpose")
            )
    if has_repeats(users) and options.layout is None and options.name_column is None:
        raise InputError(
            "a name is on several rows. If each row holds only one value, add "
            + _AS_LONG
            + LONG_COLUMNS
            + "; if each is a user, add "
            + option("layout", "matrix")
        )


def require_plain_headings(table: Table, options: ReadOptions) -> None:
    """Refuse numbers that the headings or the titles call something other than linear powers."""
    headings = table.headings
    if not table.header and not table.body[0].cells[0] and not options.blank_as_zero:
        raise table.body[0].error(
            "starts with an empty cell; say "
            + option("header", True)
            + " if it is the header, else "
            + option("blank_as_zero", True)
        )
    if headings and options.columns is None and names_complex_parts(headings):
        raise InputError(
            "its columns seem to be real and imaginary parts; write each pair as 1+2i, or list the "
            "columns to read with " + option("columns")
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
            raise row.error(
                "has only empty cells. If it is a user, fill one of them in; if not, add "
                + option("skip_lines", row.line)
            )


def require_only_weights(table: Table, users: list[str], weights: Any, options: ReadOptions) -> None:
    """Refuse a row or a column that holds something else. ``table`` is without its column of names."""
    if options.wants_graph or np.iscomplexobj(weights) or options.is_companion:
        return
    values = weights  # as they were written
    if options.db:
        values = np.round((-10 if options.loss else 10) * np.log10(np.where(weights > 0, weights, 1)), 9)
    if not says_none(options.skip_lines):
        _require_users(table, values, users, options)
    if options.columns is None:
        _require_beams(table, values, options)


def _require_users(table: Table, values: Floats, users: list[str], options: ReadOptions) -> None:
    """Refuse a row that seems to be a summary, a note or a header, by its name or by its numbers."""
    suspects = _suspects(users)
    odd = odd_columns(users) if options.transpose else columns_with(users, "summary")
    strays = {row: f"is called {users[row]!r}, like a summary or a note" for row in odd}
    strays |= summaries(values, suspects)
    scale = scale_evidence(values[0], values[1:])
    is_scale = scale == 2 or (
        scale and (not users or 0 in suspects) and not scale_evidence(values[1], values)
    )
    if options.header is not False and (
        is_scale or chance_of_integers(values[0], values[1:]) < NO_COINCIDENCE
    ):
        advice = "" if table.header else ", which " + option("header", True) + " reads"
        strays[0] = "looks like a header of numbers or angles" + advice
    if strays:
        rows = [table.body[row] for row in sorted(strays)]
        raise InputError(f"line {rows[0].line} " + strays[min(strays)] + _how_to_skip(rows))


def _suspects(names: list[str]) -> list[int]:
    """Return the positions of the names that might be those of a summary, but need not be."""
    return unnumbered_names(names) + columns_with(names, "perhaps a summary")


def _how_to_skip(rows: list[Row]) -> str:
    """Return the advice on leaving these rows out, or keeping them."""
    skip = option("skip_lines", ",".join(str(row.line) for row in rows) or None)
    return ". Leave it out with " + skip + ", or keep the rows by adding " + option("skip_lines", "none")


def _require_beams(table: Table, values: Floats, options: ReadOptions) -> None:
    """Refuse a column that seems to hold no weights, and suggest which columns to read."""
    strays = dict.fromkeys(odd_columns(table.headings), "seems by its heading to hold something else")
    if table.gap > table.columns[0] and not headings_match(table.headings):
        strays |= {n: "lies beyond an empty column" for n, at in enumerate(table.columns) if at > table.gap}
    if others := [n for n in range(table.width) if n not in strays]:
        found = _unlike_the_others(table.keeping(others), values[:, others], options)
        strays |= {others[n]: cause for n, cause in found.items()}
    if not strays:
        return
    cause = f"column {table.columns[min(strays)]} {strays[min(strays)]}"
    kept = np.delete(table.columns, list(strays))
    if not len(kept):
        raise InputError(f"{cause}. If some columns do hold weights, list them with " + option("columns"))
    runs = np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1)
    guess = ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    left_out = table.keeping(sorted(strays))
    names = reprlib.repr(left_out.headings or left_out.columns)
    raise InputError(
        f"{cause}. List the columns to read. "
        f"A guess, which leaves out {names}, is "
        + option("columns", guess)
        + ". If each row holds only one value, add "
        + _AS_LONG
        + LONG_COLUMNS
    )


def _unlike_the_others(table: Table, values: Floats, options: ReadOptions) -> dict[int, str]:
    """Return the columns whose numbers set them apart, each with the cause."""
    is_integer = ~(values % 1).any(axis=0)
    reals = values[:200, ~is_integer]
    chance = min((chance_of_integers(column, reals) for column in values.T[is_integer]), default=1)
    causes = {}
    if reals.size and chance * reals.shape[1] < NO_COINCIDENCE:
        # The powers may be either sort: a drive test has integers beside its coordinates.
        is_stray = is_integer != (is_integer.mean() > 0.5)
        causes = dict.fromkeys(
            np.flatnonzero(is_stray).tolist(), "differs from the others in having decimals or none"
        )
    scales = [n for n, column in enumerate(values.T) if scale_evidence(column, values)]
    if len(scales) == 1 < table.width and len(values) > 4:
        causes[scales[0]] = "runs evenly, as an index or a time does"
    if options.name_column is False:
        causes.pop(0, None)
    if not table.header and are_coordinates(values[:, :2], values[:, 2:]):
        causes |= dict.fromkeys((0, 1), "and the next seem to hold coordinates, and have no headings")
    return causes | summaries(values.T, columns_with(table.headings, "perhaps a summary"))


def require_plain_labels(
    table: Table, roles: list[int], matrix: Any, names: tuple[list[str], ...], options: ReadOptions
) -> None:
    """Refuse rows of user, beam and weight in which a name stands for several users, or for a summary."""
    users = table.column(roles[0])
    unclear = [n for n in roles[:2] if options.wants_gains and are_measurements(table.column(n))]
    if not options.columns and not options.layout:
        if table.header and has_role(table.headings[roles[0]], "network", "other"):
            unclear.append(roles[0])
        for n in columns_with(table.headings, "network"):
            if len(set(zip(users, table.column(n), strict=True))) > len(set(users)):
                unclear.append(n)
        for labels in names:
            require_one_spelling(labels)
    if unclear and not options.columns:
        raise InputError(
            f"column {table.columns[unclear[0]]} holds measurements, or parts of the network, so it is open "
            "which columns are the labels; say " + LONG_COLUMNS
        )
    if says_none(options.skip_lines) or options.is_companion:
        return
    dense = matrix.toarray().real if np.prod(matrix.shape) < 1e6 else np.zeros((0, 0))
    for role, labels, values in zip(roles, names, (dense, dense.T), strict=False):
        for index in [*columns_with(labels, "summary"), *summaries(values, _suspects(labels))]:
            rows = [row for row in table.body if row.cells[role] == labels[index]]
            raise InputError(f"{labels[index]!r} seems to be a summary of the others" + _how_to_skip(rows))
