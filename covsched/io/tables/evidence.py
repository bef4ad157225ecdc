"""What the numbers of a table show, in any language: summaries, scales and columns of counts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from covsched.io.tables.numerals import parse
from covsched.kernels.arrays import Floats

_SUMMARIES: dict[str, Any] = {
    "sum": np.sum,
    "mean": np.mean,
    "maximum": np.max,
    "minimum": np.min,
    "median": np.median,
}


def numbers_in(cells: Sequence[str]) -> Floats:
    found = (value if (value := parse(cell, ".")) is not None else parse(cell, ",") for cell in cells)
    return np.array([value for value in found if value is not None and np.isfinite(value)])


def summaries(rows: Floats) -> Iterator[tuple[int, str, bool]]:
    """Each row at an edge that sums up the others: its index, how, and whether chance is ruled out."""
    count = len(rows)
    if count <= 2:
        return
    decades_a_cell = np.log10(len(np.unique(rows[:100])) or 1)
    # Up to four summaries may follow the data, and one may stand above it.
    splits = [(rows[:end], range(end, count)) for end in range(max(count - 4, 2), count)]
    for others, candidates in [*splits, (rows[1:], range(1))]:
        summed_up = {name: summary(others, axis=0) for name, summary in _SUMMARIES.items()}
        for index in candidates:
            own = rows[index]
            n_distinct = len(set(own.tolist()) - {0.0})
            digits = next((n for n in range(9) if np.array_equal(own, own.round(n))), 9)
            if n_distinct <= (1 if digits else 2):
                continue
            has_many_fillings = np.count_nonzero(own) * decades_a_cell > 4
            is_rich = has_many_fillings and n_distinct > 2 and (digits > 0 or len(others) > 2)
            for name, summary in summed_up.items():
                roundings = {"sum": len(others) ** 0.5 + 1, "mean": 2}.get(name, 0)  # its own, and its terms'
                tolerance = np.minimum(0.51 * 10.0**-digits * roundings, 0.02 * np.abs(own)) + 1e-9 * np.abs(
                    own
                )
                is_met = (np.abs(summary - own) <= tolerance).all()
                if is_met and (np.abs(others - own) > 5 * tolerance).any(axis=1).all():  # and is no mere copy
                    yield index, name, bool(is_rich and name != "median")


def chance_of_whole(own: Floats, others: Floats) -> float:
    """That a line of weights like the others would hold whole numbers alone."""
    own = own[own != 0]
    others = others[others != 0]
    return 1.0 if (own % 1).any() else float(((others % 1 == 0).sum() + 1) / (len(others) + 1)) ** len(own)


def scale_evidence(own: Floats, others: Floats) -> int:
    """For a line that runs as angles or times do: 2 if weights like the others cannot, 1 if they might."""
    steps = np.diff(own)
    if len(steps) < 2 or not others.size or not ((steps > 0).all() or (steps < 0).all()):
        return 0
    is_even = np.ptp(steps) <= 0.002 * abs(steps[0])
    stands_out = np.abs(own).max() > 5 * np.abs(others).max()
    if own.min() < 0 <= others.min() or (is_even and stands_out and chance_of_whole(own, others) < 0.15):
        return 2
    return int(is_even and (stands_out or len(own) > 3 or not (own % 5).any()))


def are_measurements(cells: Sequence[str]) -> bool:
    """Labels may be fractions, as angles are, but then they come up again and again."""
    values = numbers_in(cells)
    return bool((values % 1).any()) and len(set(values.tolist())) > max(0.75 * len(cells), 1)
