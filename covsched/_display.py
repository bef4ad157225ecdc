"""How results show themselves in a terminal, in a notebook and to pandas."""

import importlib
from typing import Any


def _report() -> Any:
    """By name, because the report builds on the results and so lies above them."""
    return importlib.import_module("covsched.report.display")


class Printable:
    def __str__(self) -> str:
        return str(_report().as_text(self))

    def _repr_html_(self) -> str:
        return str(_report().as_html(self))


class Tabular(Printable):
    def __repr__(self) -> str:
        return str(self)

    def to_frame(self, table: str | None = None) -> Any:
        """Convert to a tidy pandas frame, with a column for each swept key. pandas must be installed.

        Args:
            table: for a `Simulation`: ``results`` (the default), ``differences`` or ``drops``.

        Returns:
            A ``pandas.DataFrame`` of unrounded figures.
        """
        return _report().as_frame(self, table)
