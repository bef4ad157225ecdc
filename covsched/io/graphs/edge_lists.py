"""Graphs as plain text: DIMACS files, and edge lists with or without a first line of counts."""

import re
from dataclasses import replace
from pathlib import Path

from covsched.errors import InputError
from covsched.io.graphs.coordinates import as_count, word_rows
from covsched.io.graphs.dimacs import is_dimacs, lines_by_type, read_dimacs
from covsched.io.graphs.edge_tables import graph_from_sheet
from covsched.io.graphs.metis import is_metis
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row, read_delimited
from covsched.io.text import read_text
from covsched.messages import option

#: What NetworkX writes after an edge's ends, such as {'weight': 2}.
_NETWORKX_DATA = re.compile(r"(?m)\{(?:'weight': ([^,}]+))?\}[ \t]*$")
_DELIMITER_OR_QUOTE = re.compile('[,;|"]')
_LINES_SAMPLED = 200


def read_graph_text(path: Path, options: ReadOptions) -> Loaded:
    """Read an edge list. A DIMACS file is one too, with a letter in front of each line."""
    options = replace(options, wants_graph=True)
    text = _NETWORKX_DATA.sub(r"\1", read_text(path, options.encoding))
    rows = word_rows(text)
    if not rows:
        raise InputError("no edges found")
    if is_dimacs(lines := lines_by_type(rows)):
        return read_dimacs(lines, options)
    # The METIS file of a ring is a valid edge list as well, but of another graph.
    if options.format is None and is_metis(text, rows):
        raise InputError(
            "its ending stands for an edge list, but it is a valid METIS file; say which it is with "
            + option("format", "metis")
            + " or "
            + option("format", "edges")
        )
    if not _is_split_by_spaces(rows):
        rows, options = read_delimited(path, options)
    return graph_from_sheet(rows, options)


def _is_split_by_spaces(rows: list[Row]) -> bool:
    """Return whether the words of each line are already its cells."""
    ends = [cell for row in rows[:_LINES_SAMPLED] for cell in row.cells[:2]]
    has_delimiter = _DELIMITER_OR_QUOTE.search("".join(ends))
    has_one_width = len({len(row.cells) for row in rows}) == 1
    return (has_one_width or as_count(ends[0]) is not None) and not has_delimiter
