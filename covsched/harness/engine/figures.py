"""Tables of numbers with a row for each drop or instance, packed since there may be millions."""

import math
from array import array
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

#: A row for each drop or instance, and a named column of floats for each figure. NaN marks a missing one.
Figures = NDArray[np.void]


class FigureTables:
    """A table of `Figures` for each key, such as a setting and a method."""

    def __init__(self, *columns: str) -> None:
        self._columns = columns
        self._cells: defaultdict[Hashable, array[float]] = defaultdict(lambda: array("d"))

    def add(self, key: Hashable, **figures: float | None) -> None:
        """Add a row to the table of that key."""
        row = map(figures.get, self._columns)
        self._cells[key].extend(math.nan if figure is None else figure for figure in row)

    def table(self, key: Hashable) -> Figures:
        """Return a finished table, sorted by its first columns so that the order of arrival plays no part."""
        table = np.frombuffer(self._cells[key], [(name, float) for name in self._columns])
        table.sort()
        return table


def known(column: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a column without its missing figures."""
    return column[~np.isnan(column)]
