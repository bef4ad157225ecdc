"""What the numbers of a table show, in any language: scales and columns of counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched.io.tables.numerals import parse_any
from covsched.kernels.arrays import Floats


def has_repeats(items: Sequence[Any]) -> bool:
    """Return whether some item occurs twice."""
    return len(set(items)) < len(items)


def numbers_in(cells: Sequence[str]) -> Floats:
    """Return the finite numbers among some cells."""
    return np.array([value for value in map(parse_any, cells) if value is not None and np.isfinite(value)])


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


def are_coordinates(pair: Floats, others: Floats) -> bool:
    """Return whether two columns seem to hold positions, unlike the ``others``, of which there may be none.

    Positions are never 0. In metres they far exceed the weights, and in degrees they hardly vary.
    """
    if len(pair) < 4 or pair.shape[1] < 2 or not pair.all():
        return False
    sizes = np.median(pair, axis=0)
    spreads = np.ptp(pair, axis=0)
    large = 5 * np.abs(others).max() if others.size else 10
    return bool(spreads.all() and ((sizes > large) | (spreads < 0.02 * sizes)).all())


def are_measurements(cells: Sequence[str]) -> bool:
    """Return whether a column holds measured values, as opposed to labels.

    Labels may be fractions too, as angles are, but then the same ones come up again and again.
    """
    values = numbers_in(cells)
    return bool((values % 1).any()) and len(set(values.tolist())) > max(0.75 * len(cells), 1)
