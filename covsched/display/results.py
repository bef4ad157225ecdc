"""The base class of results, which shows them in a terminal, in a notebook and as a pandas frame."""

import html
from collections.abc import Iterable
from typing import Any, ClassVar

from covsched.display.tables import Block, Table
from covsched.errors import unknown_name
from covsched.messages import joined

Row = dict[str, Any]
_MAX_ROWS = 60


def text_of(blocks: list[Block]) -> str:
    """Return paragraphs and tables as plain text, with an empty line between them."""
    return joined("\n\n", (block if isinstance(block, str) else block.to_text() for block in blocks))


class Tabular:
    """A result that can be printed and converted to tables.

    A subclass supplies `_blocks` for display and `_rows` for data. If it has several tables of data, it names
    them in ``_TABLES``, with the default first.
    """

    _TABLES: ClassVar[tuple[str, ...]] = ()

    def _blocks(self) -> list[Block]:
        """Return the paragraphs and formatted tables that show the result."""
        raise NotImplementedError

    def _short_blocks(self) -> list[Block]:
        """Return `_blocks`, with each long table cut short and followed by a note."""
        blocks: list[Block] = []
        for block in self._blocks():
            if isinstance(block, Table) and len(block.rows) > _MAX_ROWS:
                rest = f"... and {len(block.rows) - _MAX_ROWS:,} more rows, which to_frame() gives."
                blocks += [block._replace(rows=block.rows[:_MAX_ROWS]), rest]
            else:
                blocks.append(block)
        return blocks

    def in_full(self) -> str:
        """Return the text that ``print`` shows, but with every row of each table."""
        return text_of(self._blocks())

    def __str__(self) -> str:
        return text_of(self._short_blocks())

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows. Every text is escaped, by the table or here."""
        paragraph = '<p style="white-space: pre-wrap">{}</p>'
        parts = (
            paragraph.format(html.escape(b)) if isinstance(b, str) else b.to_text("unsafehtml")
            for b in self._short_blocks()
        )
        return "<div>" + "\n".join(parts) + "</div>"

    def _rows(self, table: str) -> list[Row]:
        """Return the named table as tidy rows of unrounded figures."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def to_rows(self, table: str | None = None) -> list[Row]:
        """Return the rows of `to_frame` as dicts, which need no pandas.

        Args:
            table: the table's name, as for `to_frame`.

        Returns:
            A list with a dict for each row, from column names to unrounded figures.

        Raises:
            InputError: the result has no table of that name.

        >>> from covsched import Solution
        >>> Solution(((2,),), value=4.0, bound=4.0, method="mine", runtime=0.0).to_rows()
        [{'group': 0, 'member': 2, 'name': None}]
        """
        if table is not None and table not in self._TABLES:
            raise unknown_name("table", table, self._TABLES)
        return self._rows(table or next(iter(self._TABLES), ""))

    def to_frame(self, table: str | None = None) -> Any:
        """Convert to a tidy pandas frame, with a column for each swept key. pandas must be installed.

        Args:
            table: for a `Simulation`: ``results`` (the default), ``differences``, ``drops`` or ``users``.
                For a `Verification`: ``claims`` (the default) or ``instances``. For a `ComparisonStudy`:
                ``drops`` (the default), ``instances`` (the default for named problems), ``means``,
                ``differences`` or ``users``.

        Returns:
            A ``pandas.DataFrame`` of unrounded figures.

        Raises:
            InputError: the result has no table of that name.
            ImportError: pandas is not installed.

        >>> from covsched import Solution
        >>> list(Solution(((2,),), value=4.0, bound=4.0, method="mine", runtime=0.0).to_frame().columns)
        ['group', 'member', 'name']
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(self.to_rows(table))


def flattened(record: Row) -> Row:
    """Return a record as one flat row: an interval becomes two columns, and a mapping one for each key."""
    row: Row = {}
    for key, value in record.items():
        if key.endswith("_interval"):
            row |= dict(zip((f"{key}_low", f"{key}_high"), value or (None, None), strict=True))
        else:
            row |= value if isinstance(value, dict) else {key: value}
    return row


def with_keys(pairs: Iterable[tuple[Row, Row]]) -> list[Row]:
    """Join pairs of a setting's keys and a row of figures, so that neither overwrites the other.

    A key that shares its name with a different figure gets the column ``over_KEY``.
    """
    listed = list(pairs)
    taken = {key for keys, row in listed for key in keys if key in row and row[key] != keys[key]}
    return [{"over_" * (key in taken) + key: keys[key] for key in keys} | row for keys, row in listed]
