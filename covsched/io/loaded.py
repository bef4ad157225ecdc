"""What a reader is told, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from covsched.messages import option

#: The option ``columns``, as it is filled in for a long table.
LONG_COLUMNS = option("columns", "USER,LABEL,VALUE")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options that resolve a file's ambiguities. None leaves the matter to the reader.

    docs/reference/formats.md explains each of them.
    """

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    name_column: bool | None = None
    layout: str | None = None
    blank_as_zero: bool = False
    sheet: str | None = None
    variable: str | None = None
    repeated_edges: str | None = None
    weight_key: str | None = None
    signed: bool | None = None
    db: bool | None = None
    loss: bool | None = None
    missing: str | float | Sequence[str | float] | None = None
    transpose: bool | None = None
    columns: str | Sequence[str | int] | None = None
    skip_lines: str | int | Sequence[str | int] | None = None
    #: The last three are no flags. These two say what the caller expects, and so which tables and arrays fit.
    wants_gains: bool = False
    wants_graph: bool = False
    #: On for a file that is named as FILE:VARIABLE. Its shape must fit another's, so no stray row can pass.
    is_companion: bool = False

    @property
    def column_noun(self) -> str:
        """What a column stands for: an access point for gains, and otherwise a beam. Rows are users."""
        return "access point" if self.wants_gains else "beam"


def says_none(listed: object) -> bool:
    """Return whether ``skip_lines`` or ``missing`` has the word none: all that it does not list is data."""
    return listed is not None and "none" in str(listed).lower()


class Source(NamedTuple):
    """A file, and how it is read."""

    path: Path
    format: str
    options: ReadOptions


@dataclass(frozen=True)
class Loaded:
    """A file's numbers, with the names of their rows and columns and a phrase on how they were read."""

    values: Any
    reading: str
    row_names: Sequence[str] | None = None
    column_names: Sequence[str] | None = None
    is_graph: bool = False
    is_signed: bool = False  # a graph that may have negative weights
    is_matlab: bool = False
    is_long: bool = False  # a table with a row for each entry
    has_users_in_rows: bool = False  # by its own headings
    cells: Sequence[Any] | None = None


class InstanceData(NamedTuple):
    """The numbers and the options from which one problem is built.

    ``answer`` is a solution that was stored beside them, if any. ``drop`` is the instance's index, if the
    file holds several.
    """

    loaded: Loaded
    options: dict[str, Any]
    answer: Any = None
    drop: int | None = None
