"""What the numbers of a table show, in any language: summaries, scales and columns of counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched.io.tables.numerals import parse_any
from covsched.kernels.arrays import Floats

_SUMMARIES: dict[str, Any] = {"sum": np.sum, "mean": np.mean, "maximum": np.max, "minimum": np.min}
#: Evidence is strong if ordinary weights would show it with a lower probability than this.
NO_COINCIDENCE = 0.001


def has_repeats(items: Sequence[Any]) -> bool:
    """Return whether some item occurs twice."""
    return len(set(items)) < len(items)


def numbers_in(cells: Sequence[str]) -> Floats:
    """Return the finite numbers among some cells."""
    return np.array([value for value in map(parse_any, cells) if value is not None and np.isfinite(value)])


def summaries(rows: Floats, suspects: Sequence[int]) -> dict[int, str]:
    """Find the first or last rows that are the sum, mean, maximum or minimum of the others.

    The result maps each such row's index to a phrase for messages. The agreement must be too close for
    chance, unless the row is among the ``suspects`` by its name.
    """
    count = len(rows)
    # A cell is taken to agree by chance with probability 1 / (the number of distinct values).
    digits_per_cell = np.log10(len(np.unique(rows[:100])) or 1)
    # Up to four summaries may follow the data, and one may stand above it.
    splits = [(rows[:end], index) for end in range(max(count - 4, 2), count) for index in range(end, count)]
    found = {}
    for others, index in splits + [(rows[1:], 0)] * (count > 2):
        own = rows[index]
        size = np.abs(own)
        digits = next((n for n in range(9) if np.array_equal(own, own.round(n))), 9)
        # The rounding of the row and of its terms. A suspect may have been typed, or rounded further.
        tolerance = np.minimum(0.51 * 10.0**-digits * (len(others) ** 0.5 + 1), 0.02 * size) + 1e-9 * size
        is_varied = len(set(own.tolist()) - {0}) > 2 and (digits or len(others) > 2)
        is_informative = is_varied and np.count_nonzero(own) * digits_per_cell > -np.log10(NO_COINCIDENCE)
        if (is_informative or index in suspects) and (np.abs(others - own) > 5 * tolerance).any(axis=1).all():
            for name, summary in _SUMMARIES.items():
                slack = 0.1 * size * (index in suspects and name == "sum")
                if (np.abs(summary(others, axis=0) - own) <= tolerance + slack).all():
                    found[index] = f"is the {name} of the others"
    return found


def chance_of_integers(own: Floats, others: Floats) -> float:
    """Estimate the probability that a line of weights like the others holds as many different integers."""
    others = others[others != 0]
    share = ((others % 1 == 0).sum() + 1) / (len(others) + 1)
    return 1.0 if (own % 1).any() else float(share) ** len(set(own.tolist()) - {0})


def scale_evidence(own: Floats, others: Floats) -> int:
    """Rate the evidence that a row or a column is a scale, such as angles or times, and holds no weights.

    The result is 0 for none, 1 if weights like the ``others`` might run so too, and 2 if they cannot. A scale
    is strictly monotonic. Even steps, a negative value and a much larger size add to the evidence.
    """
    steps = np.diff(own)
    if len(steps) < 2 or not others.size or not ((steps > 0).all() or (steps < 0).all()):
        return 0
    is_even = np.ptp(steps) <= 0.002 * abs(steps[0])
    stands_out = np.abs(own).max() > 5 * np.abs(others).max()
    if own.min() < 0 <= others.min() or (is_even and stands_out and chance_of_integers(own, others) < 0.15):
        return 2
    return int(is_even and (stands_out or len(own) > 3 or not (own % 5).any()))


def are_measurements(cells: Sequence[str]) -> bool:
    """Return whether a column holds measured values, as opposed to labels.

    Labels may be fractions too, as angles are, but then the same ones come up again and again.
    """
    values = numbers_in(cells)
    return bool((values % 1).any()) and len(set(values.tolist())) > max(0.75 * len(cells), 1)
