"""The table with a row for each named instance, and the published values that it shows."""

import difflib
import math
import warnings
from collections import defaultdict
from collections.abc import Collection, Sequence
from decimal import ROUND_CEILING, Decimal
from typing import Any

from covsched.display.results import Row
from covsched.display.tables import Bold, Table, counted, number_text, value_text
from covsched.errors import InputError
from covsched.harness.compare.comparison import OUTSIDE
from covsched.harness.compare.records import ComparedInstance
from covsched.io.best_known import name_key
from covsched.messages import option
from covsched.problems import OPTIMALITY_GAP
from covsched.settings.checks import real_number


def matched_values(given: Any, names: Collection[str]) -> dict[str, float | None]:
    """Return each instance's published value, or None. Warn if a name in ``given`` seems to be misspelt.

    A name matches exactly or, failing that, by its `name_key`, if that leaves no ambiguity on either side.
    """
    if not (names and hasattr(given, "items")):
        raise InputError(option("best_known") + " maps names to values, for a folder or named problems")
    values = {str(name): value for name, value in given.items()}
    alike = defaultdict(list)
    for name in dict.fromkeys([*names, *values]):
        alike[name_key(name)].append(name)
    published: dict[str, float | None] = dict.fromkeys(names)
    for name in names:
        spellings = alike[name_key(name)]
        other = spellings[-1]
        are_two_paths = "/" in name and "/" in other  # such as a/G1 and b/G1, which are two instances
        is_respelled = len(spellings) == 2 and other not in names and not are_two_paths
        value = values.pop(other if is_respelled and name not in values else name, None)
        if str(value) not in ("None", "nan", "<NA>"):
            published[name] = real_number(f"best_known[{name!r}]", value)
    if values and (lacking := ", ".join(name for name in names if published[name] is None)):
        nearest = ", ".join(difflib.get_close_matches(lacking, values, 5, 0))
        warnings.warn(f"no best known value for {lacking}, and no instance called {nearest}", stacklevel=3)
    return published


def tolerance_of(published: float) -> float:
    """Return how far a published value may be from the true one: half a unit of its last decimal, if any."""
    last_place = int(Decimal(repr(published)).as_tuple().exponent)
    return OPTIMALITY_GAP * abs(published) + (0.5 * 10.0**last_place if published % 1 else 0.0)


def instance_row(record: ComparedInstance, published: float | None) -> Row:
    """Return an instance's unrounded figures, with six columns for each method that has a solution.

    A gap is the share by which a value falls short of the published one or, without that, of the best found.
    """
    reference = record.best if published is None else published
    to_beat = math.inf if published is None else published + tolerance_of(published)
    figures = record.size | {"best_known": published} | record.optimum()
    for row in record.results:
        is_feasible = row.method not in record.outside_limit
        own = {
            "value": row.value,
            "gap": (reference - row.value) / abs(reference) if reference else None,
            "runtime": record.runtime(row),
            # Equal values can differ by the order in which their weights were added.
            "is best": is_feasible and math.isclose(row.value, record.best, rel_tol=1e-12),
            "beats best known": is_feasible and row.value > to_beat,
            "note": row.note if is_feasible else OUTSIDE,
        }
        figures |= {f"{row.method} {name}": figure for name, figure in own.items()}
    return figures | {f"{method} note": reason for method, reason in record.failures.items()}


def instances_table(rows: list[Row], methods: Sequence[str]) -> Table:
    """Return the table of those rows: the sizes and bounds, then each method's value, and then the times."""
    notes: dict[str, int] = {}

    def value_cell(row: Row, method: str) -> str:
        value, note = row.get(f"{method} value"), row.get(f"{method} note")
        if value is None:
            return "failed" if note else "–"
        text = "†" * row[f"{method} beats best known"] + value_text(value)
        if note:
            text = f"({notes.setdefault(note, len(notes) + 1)}) {text}"
        return Bold(text) if row[f"{method} is best"] else text

    lines = [
        {
            "": counted(row["n_groups"], "group"),
            **{key: number_text(row.get(key), "") for key in ("instance", "nodes", "edges", "users")},
            "best\nknown": value_text(row["best_known"]),
            "upper\nbound": "*" * row["proven"]
            + value_text(row["best" if row["proven"] else "optimum_bound"], ROUND_CEILING),
            **{f"{method}\nvalue": value_cell(row, method) for method in methods},
            **{f"{method}\ntime (s)": number_text(row.get(f"{method} runtime"), ".3f") for method in methods},
        }
        for row in rows
    ]
    footnote = "* Proven to be the optimum. † Beats the best known value."
    footnote += "".join(f" ({number}) {note}." for note, number in notes.items())
    return Table.of_rows(lines, 2)._replace(footnote=footnote)
