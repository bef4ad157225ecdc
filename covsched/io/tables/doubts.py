"""Whether every row is a user and every column a beam. Numbers may stop a read, but words only warn."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import Nouns, ReadOptions
from covsched.io.tables.cells import Row
from covsched.io.tables.evidence import chance_of_whole, scale_evidence, summaries
from covsched.io.tables.headings import (
    has_role,
    is_no_power,
    names_complex_parts,
    odd_columns,
    says_decibels,
    stem,
)
from covsched.io.tables.numerals import about_respellings
from covsched.io.tables.shape import Table
from covsched.kernels.arrays import Bools, Floats
from covsched.messages import on_or_off, option

_HEADINGS_SPELLED_OUT = 6


def _doubt(is_sure: object, message: str) -> str:
    if is_sure:
        raise InputError(message)
    return message


def about_names(table: Table, users: list[str], beams: list[str], options: ReadOptions) -> Iterator[str]:
    if options.transpose is None and not options.wants_graph:
        is_plain = bool(users and beams) and has_role(table.headings[0], "beam")
        is_plain |= {True} in ({has_role(n, "a beam") for n in users}, {has_role(n, "a user") for n in beams})
        if is_plain or set(map(stem, users)) == {"b0"} or set(map(stem, beams)) == {"u0"}:
            yield _doubt(
                is_plain,
                f"its rows seem to be {options.nouns.column}s, not users; say " + on_or_off("transpose"),
            )
    if len(set(users)) < len(users) and options.layout is None and options.name_column is None:
        pairs = set(zip(users, labels := table.column(1), strict=True))
        is_long = len(pairs) == len(users) >= 1.5 * max(len(set(users)), len(set(labels)))
        yield _doubt(
            is_long,
            f"a name is on several rows. If each row is one user and {options.nouns.column}, add "
            + _as_long(options.nouns)
            + "; if each is a user, add "
            + option("layout", "matrix"),
        )


def _as_long(nouns: Nouns) -> str:
    return option("layout", "long") + " " + option("columns", nouns.roles)


def about_headings(table: Table, options: ReadOptions) -> Iterator[str]:
    if not table.header and not table.body[0].cells[0] and not options.blank_as_zero:
        raise InputError(
            f"{table.place(0, 0)}: is empty; say "
            + option("header", True)
            + " if it is one, else "
            + option("blank_as_zero", True)
        )
    if table.header and options.columns is None and names_complex_parts(table.headings):
        is_signed = not options.db and any(cell[:1] == "-" for row in table.body for cell in row.cells)
        yield _doubt(is_signed, "its columns seem to be real and imaginary parts; write each pair as 1+2i")
    for row in (*table.titles, *filter(None, [table.header])) if options.db is None else ():
        is_unit = row is table.header or re.fullmatch(r"\D*dB\D*", " ".join(row.cells))  # not "SNR in dB: 9"
        for text in [text for text in row.cells if says_decibels(text, row is table.header)][:1]:
            yield _doubt(
                is_unit, f"line {row.line}: {text[:40]!r} speaks of decibels; say " + on_or_off("db")
            )
    is_long = options.layout == "long"
    odd = [h for h in table.headings if has_role(h, "no power") or (is_long and not has_role(h, "weight"))]
    if odd and options.db is None and not options.wants_graph:
        yield (
            f"column {odd[0][:40]!r} is not plainly a power or a {options.nouns.number}; if it is "
            "one, say so with " + option("db", False)
        )


def about_empty_rows(table: Table, rows: list[Row]) -> Iterator[str]:
    """Where an empty cell has a meaning, a row of them could be a user."""
    inside = range(table.body[0].line, table.body[-1].line)
    for row in [row for row in rows if row.line in inside and len(row.cells) > 1 and not any(row.cells)][:1]:
        yield f"line {row.line} has only empty cells, and is left out. If it is a user, fill one of them in"


def about_numbers(whole: Table, table: Table, weights: Any, options: ReadOptions) -> Iterator[str]:
    """``table`` is the whole without its column of names."""
    users = whole.column(0) if len(whole.columns) > len(table.columns) else []
    if options.wants_graph or np.iscomplexobj(weights):
        return
    nouns = options.nouns
    values = weights  # as they were written
    if options.db:
        values = (-10 if options.loss else 10) * np.log10(np.maximum(weights, 1e-300))
        values = np.where(weights > 0, values.round(9), 0.0)
    if values.shape[1] == 1 and options.layout is None:
        yield (
            f"there is a single column of {nouns.number}s, so every user has the same one {nouns.column}. "
            f"If each row is a user and {nouns.a_column}, add "
            + _as_long(nouns)
            + "; if this is meant, add "
            + option("layout", "matrix")
        )
    is_narrow = values.size > 5 and 30 < values.min() < values.max() < min(200, 3 * values.min())
    if options.db is None and is_narrow and (values % 1).any():
        yield (
            f"the numbers look like decibels or path losses, and {nouns.number}s are powers; say "
            + on_or_off("db")
        )
    yield from _about_rows(table, values, users, options) if options.layout is None else ()
    yield from _about_columns(table, values, whole.columns, nouns) if options.columns is None else ()


def _about_rows(table: Table, values: Floats, users: list[str], options: ReadOptions) -> Iterator[str]:
    named = [row for row, name in enumerate(users) if has_role(name, "summary")]
    rows = [(n, f"is the {how} of the others", sure or n in named) for n, how, sure in summaries(values)]
    rows += [(row, f"is called {users[row]!r}, like a summary", False) for row in named]
    scale = scale_evidence(values[0], values[1:])
    if options.header is not False and (scale or chance_of_whole(values[0], values[1:]) < 0.002):
        cause = (
            "looks like a second header"
            if table.header
            else ("looks like a header, for " + option("header", True))
        )
        rows.append((0, cause + f", of {options.nouns.column} numbers or angles", scale == 2))
    for row, cause, is_sure in sorted(rows, key=lambda each: not each[2])[:1]:
        lines = ",".join(str(table.body[n].line) for n in sorted({each[0] for each in rows}))
        flags = (
            "Leave it out with "
            + option("skip_lines", lines)
            + ", or keep it as a user with "
            + option("layout", "matrix")
        )
        yield _doubt(is_sure, f"line {table.body[row].line} " + cause + ". " + flags)


def _about_columns(table: Table, values: Floats, filled: list[int], nouns: Nouns) -> Iterator[str]:
    odd = odd_columns(table.headings)
    is_whole = np.count_nonzero(values % 1, axis=0) == 0
    found = [(n, f"is the {how} of the others", sure or n in odd) for n, how, sure in summaries(values.T)]
    found += _unlike_the_weights(values, is_whole, odd, nouns)
    if not table.header and len(values) > 4 and scale_evidence(values[:, 0], values[:, 1:]):
        found.append((0, "runs evenly, as times or angles do", False))
    gap = min(set(range(min(table.columns), max(filled) + 2)) - set(filled))
    found += [(n, "lies beyond an empty column", False) for n, at in enumerate(table.columns) if at > gap]
    found = found or [(n, f"is not headed like {nouns.a_column}", False) for n in odd]
    for n, cause, is_sure in sorted(found, key=lambda each: not each[2])[:1]:
        name = f"column {table.columns[n]}" + "".join(f", {h[:40]!r}," for h in table.headings[n : n + 1])
        doubted = {column for column, *_ in found} | {
            column for column in odd if is_no_power(table.headings[column])
        }
        may_be_long = bool(1 < is_whole.sum() < len(is_whole) < 6)
        or_long = ", or add " + option("layout", "long") + f" and name {nouns.roles}" if may_be_long else ""
        yield _doubt(is_sure, f"{name} {cause}. " + _guess_at_columns(table, doubted, nouns) + or_long)


def _guess_at_columns(table: Table, doubted: set[int], nouns: Nouns) -> str:
    """With the headings, so that the user can check it."""
    everything = range(len(table.columns))
    kept = [n for n in everything if n not in doubted] or list(everything)
    left_out = [n for n in everything if n not in kept]
    numbers = np.array(table.columns)[kept]
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    listed = ",".join(f"{run[0]}" + (f"-{run[-1]}" if len(run) > 1 else "") for run in runs)
    effect = ""
    if table.headings and left_out:
        effect = f", which keeps {_headings_of(table, kept)} and leaves out {_headings_of(table, left_out)},"
    return f"List the {nouns.number}s. A guess{effect} is " + option("columns", listed)


def _headings_of(table: Table, columns: list[int]) -> str:
    """Of many that differ only in a number, the first and the last stand for all."""
    families = defaultdict[str, list[str]](list)
    for n in columns:
        families[stem(table.headings[n])].append(repr(table.headings[n][:40]))
    return ", ".join(
        ", ".join(family) if len(family) <= _HEADINGS_SPELLED_OUT else f"{family[0]} to {family[-1]}"
        for family in families.values()
    )


def _unlike_the_weights(
    values: Floats, is_whole: Bools, odd: list[int], nouns: Nouns
) -> Iterator[tuple[int, str, bool]]:
    """Where some columns are whole and others real, one sort is no weights. ``odd`` have unusual headings."""
    real = np.flatnonzero(~is_whole).tolist()
    if is_whole.sum() > len(real) and (set(real) <= set(odd) or is_whole.sum() > 3 * len(real)):
        # Then the weights are the whole ones, as in a drive test's powers beside its coordinates.
        if chance_of_whole(values[:200, is_whole].ravel(), values[:200, real]) < 0.05:
            yield from ((n, f"holds real numbers beside whole {nouns.number}s", n in odd) for n in real)
        return
    for n in np.flatnonzero(is_whole).tolist() if real else ():
        chance = chance_of_whole(values[:, n], values[:200, real]) * len(is_whole)
        if chance < (0.5 if n in odd else 0.05):
            yield n, f"holds whole numbers beside real {nouns.number}s", n in odd and len(values) > 2


def about_labels(
    table: Table, roles: list[int], matrix: Any, names: tuple[list[str], ...], nouns: Nouns
) -> Iterator[str]:
    """For rows of user, beam and weight. Other columns count only if one name stands for several users."""
    dense = matrix.toarray().real if np.prod(matrix.shape) < 1e6 else np.zeros((0, 0))
    users = table.column(roles[0])
    for n, heading in enumerate(table.headings):
        pairs = set(zip(users, table.column(n), strict=True)) if has_role(heading, "network") else set()
        if len(pairs) > len(set(users)) or (n == roles[0] and has_role(heading, "network", "other")):
            advice = option("columns", nouns.roles)
            yield f"column {heading[:40]!r} leaves in doubt who the users are; say " + advice
    for labels, values in zip(names, (dense, dense.T), strict=True):
        yield from about_respellings(labels)
        summed = [labels[index] for index, _, is_sure in summaries(values) if is_sure]
        for name in (summed or [name for name in labels if has_role(name, "summary")])[:1]:
            flags = (
                "Leave its lines out with "
                + option("skip_lines")
                + ", or keep them with "
                + option("layout", "long")
            )
            yield _doubt(summed, f"{name!r} seems to be a summary of the others. " + flags)
