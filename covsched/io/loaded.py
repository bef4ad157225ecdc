"""What a reader is told, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what a file leaves open. docs/reference/formats.md explains each; None means "work it out"."""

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
    db: bool | None = None
    transpose: bool | None = None
    columns: str | Sequence[str | int] | None = None
    skip_lines: str | int | Sequence[str | int] | None = None
    #: Not a flag: whether the caller wants a graph, which settles what a table's rows are.
    wants_graph: bool = field(default=False, metadata={"is_flag": False})


@dataclass(frozen=True)
class Loaded:
    """A file's numbers, with the names of their rows and columns and a phrase on how they were read."""

    values: Any
    reading: str
    row_names: Sequence[str] | None = None
    column_names: Sequence[str] | None = None
    is_graph: bool = False
    is_matlab: bool = False
    cells: Sequence[Any] | None = None
    #: Each becomes a warning.
    doubts: Sequence[str] = ()
