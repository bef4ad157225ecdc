"""Tables of formatted text, and the formats of the figures in them."""

import html
import math
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Context
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple


class Bold(str):
    """A cell that stands out. Plain text has a bullet before it."""

    def __html__(self) -> str:
        """Return the cell's markup, under the name that Jinja and MarkupSafe look for."""
        return f"<b>{html.escape(self)}</b>"


class Table(NamedTuple):
    """A table whose cells are formatted text. A heading may have several lines.

    Attributes:
        numeric: the columns to align on the right.
        footnote: what the marks in the cells mean.
    """

    header: Sequence[str]
    rows: list[list[str]]
    numeric: range
    footnote: str = ""

    @classmethod
    def of_rows(cls, rows: list[dict[str, str]], first_numeric: int) -> "Table":
        """Return the table for rows of cells by heading, without the columns that have only dashes."""
        headings = dict.fromkeys(chain(*rows))
        header = [name for name in headings if any(row.get(name, "–") != "–" for row in rows)]
        cells = [[row.get(name, "–") for name in header] for row in rows]
        # A last column of sentences is aligned on the left.
        return cls(header, cells, range(first_numeric, len(header) - bool({"status", "note"} & {*header})))

    def to_text(self, style: str = "simple") -> str:
        """Return the table in one of tabulate's styles. For ``"unsafehtml"``, every text is escaped here."""
        from markupsafe import escape
        from tabulate import tabulate

        header, *rows = (
            [escape(cell) if style == "unsafehtml" else "•" * isinstance(cell, Bold) + cell for cell in row]
            for row in (self.header, *self.rows)
        )
        align = ["right" if column in self.numeric else "left" for column in range(len(header))]
        return tabulate(rows, header, style, colalign=align if rows else None, disable_numparse=True)

    def grouped(self) -> "Table":
        """Return the table with consecutive repeats in its first column left blank."""
        rows = []
        for _, (first, *others) in groupby(self.rows, itemgetter(0)):
            rows += [first, *(["", *row[1:]] for row in others)]
        return self._replace(rows=rows)


Block = str | Table


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 user" or "1,200 users"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def number_text(value: Any, form: str) -> str:
    """Format a number by the specification ``form``, and None as a dash."""
    return "–" if value is None else format(value, form)


def value_text(value: float | None, rounding: str = ROUND_HALF_EVEN, digits: int = 7) -> str:
    """Format an objective value to so many digits, but with its whole integer part. None is a dash."""
    if value is None:
        return "–"
    context = Context(max(digits, len(f"{abs(value):.0f}")), rounding)
    return f"{float(context.create_decimal(f'{value:.15g}')):.15g}"


def _floored(value: float, digits: int) -> str:
    """Format a number rounded down, so that a ratio just short of 1 never shows as 1."""
    return f"{math.floor(value * 10**digits + 1e-5) / 10**digits:.{digits}f}"


def ratio_text(interval: Sequence[float] | None, digits: int = 4) -> str:
    """Format an interval of ratios, rounded down. Ends that print alike are shown once."""
    if interval is None:
        return "–"
    return "–".join(dict.fromkeys(_floored(end, digits) for end in interval))


def times_text(interval: Sequence[float]) -> str:
    """Format an interval of ratios rounded up, so that a ratio just above 1 never shows as 1."""
    ends = (f"{math.ceil(end * 1000 - 1e-5) / 1000:.3f}" if math.isfinite(end) else "inf" for end in interval)
    return "–".join(dict.fromkeys(ends))


def percent_text(share: float | None) -> str:
    """Format a fraction as a percentage, rounded down to one decimal."""
    return "–" if share is None else f"{_floored(100 * share, 1)}%"


def plus_minus(mean: float, ci95: float | None, sign: str = "", digits: int = 2) -> str:
    """Format a mean ± the half-width of its 95% confidence interval. ``sign="+"`` shows any sign."""
    return f"{mean:{sign}.{digits}f}" + ("" if ci95 is None else f" ± {ci95:.{digits}f}")


def duration_text(seconds: float | None) -> str:
    """Format a time in milliseconds or in seconds, and None as a dash."""
    if seconds is None:
        return "–"
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 999.5 else f"{seconds:,.0f} s"
