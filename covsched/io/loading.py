"""The numbers in a file of any format but our own JSON."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from covsched.errors import InputError, unknown_name
from covsched.io.arrays.files import ARRAY_FORMATS, read_binary
from covsched.io.arrays.variable import dense
from covsched.io.graphs.edge_lists import read_graph_text
from covsched.io.graphs.edge_tables import graph_from_sheet
from covsched.io.graphs.graphml import read_gml, read_graphml
from covsched.io.graphs.matrix_market import read_matrix_market
from covsched.io.graphs.metis import read_metis
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.options import require_unused
from covsched.io.tables.cells import read_delimited, read_workbook
from covsched.io.tables.weights import weights_from_sheet
from covsched.io.text import read_text
from covsched.io.units import to_powers
from covsched.messages import option

SHEETS = {"csv": read_delimited, "xlsx": read_workbook}
_TEXT_READERS: dict[str, Callable[[Path, ReadOptions], Loaded]] = {
    "edges": read_graph_text,
    "metis": read_metis,
    "graphml": read_graphml,
    "gml": read_gml,
    "mtx": read_matrix_market,
}
_FORMATS = (*SHEETS, *_TEXT_READERS, *ARRAY_FORMATS, "json")
_SUFFIXES = {
    "tsv": "csv",
    "tab": "csv",
    "xlsm": "xlsx",
    "mm": "mtx",
    "graph": "metis",
    "xml": "graphml",
    "hdf5": "h5",
    "hdf": "h5",
    "rudy": "edges",
    "edgelist": "edges",
    "col": "edges",
    "dimacs": "edges",
}
#: A first line of two counts, and the line of numbers below it. Under 0 and 1, pandas writes two columns.
_UNDER_TWO_COUNTS = re.compile(r"\s*[1-9]\d*[ \t]+\d+\s*\n([-\d. \t]+)\n")


def load(format_name: str, path: Path, options: ReadOptions) -> Loaded:
    """Read a file's numbers, converted to linear powers and transposed if the options say so."""
    if format_name not in SHEETS:
        require_unused(options, "a file that is no table", "columns", "skip_lines")
    if format_name in SHEETS:
        from_sheet = graph_from_sheet if options.wants_graph else weights_from_sheet
        loaded = from_sheet(*SHEETS[format_name](path, options))
    elif format_name in _TEXT_READERS:
        loaded = _TEXT_READERS[format_name](path, options)
    elif format_name == "json":
        raise InputError("a table or an array was expected, not JSON")
    else:
        loaded = read_binary(format_name, path, options)
        if np.iscomplexobj(loaded.values):
            require_unused(options, "complex values", "db", "missing")
        if sparse.issparse(loaded.values):
            require_unused(options, "a sparse matrix", "db")
        if options.db or options.missing is not None:
            loaded = replace(loaded, values=to_powers(dense(loaded.values), options))

    # A cut would drop a diagonal. That of a correlation matrix may go.
    if (options.signed or loaded.is_signed) and loaded.values.ndim == 2:
        diagonal = loaded.values.diagonal()
        if diagonal.any() and not np.allclose(diagonal, 1):
            raise InputError(
                "it has weights on the diagonal, as a QUBO or an Ising model with fields does. A cut has no "
                "place for them, so make the problem in Python, with CutProblem.from_qubo. If they are mere "
                "self-loops, remove them"
            )
    if loaded.values.ndim != 2 or np.iscomplexobj(loaded.values):
        require_unused(
            options, "an array that is no real matrix; name its order with " + option("axes"), "transpose"
        )
    return transposed(loaded) if options.transpose else loaded


def transposed(loaded: Loaded) -> Loaded:
    """Return the matrix with its rows and columns exchanged, together with their names."""
    return replace(
        loaded,
        values=loaded.values.T,
        row_names=loaded.column_names,
        column_names=loaded.row_names,
    )


def format_of(path: Path, options: ReadOptions, is_table: bool) -> str:
    """Return the name of a file's format, from the options or else from the file's ending.

    A text file of unknown ending is Matrix Market if it has that banner. Otherwise it is a table if the
    caller expects one (``is_table``), and an edge list if not.
    """
    is_packed = path.suffix.lower() == ".gz"
    suffix = (options.format or (path.with_suffix("") if is_packed else path).suffix[1:]).lower()
    name = _SUFFIXES.get(suffix, suffix)
    if is_packed and name in (*ARRAY_FORMATS, "xlsx"):
        raise InputError("only text is read from a .gz file; unpack it first")
    if name in _FORMATS:
        return name
    if options.format is not None:
        raise unknown_name("format", options.format, _FORMATS)
    text = read_text(path, options.encoding)
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        return "mtx"
    if re.search(r"(?m)^p\s+qubo\s", text):
        raise InputError(
            "this is a .qubo file, which holds a quadratic objective and no graph. In Python, "
            "CutProblem.from_qubo takes its matrix"
        )
    counted = _UNDER_TWO_COUNTS.match(text)
    if counted and len(counted[1].split()) > (2 if is_table else 3):
        raise InputError(
            "it begins with two counts, as a graph does. An edge list needs "
            + option("problem", "cut")
            + ", a table needs "
            + option("format", "csv")
            + ", and lists of neighbours need "
            + option("format", "metis")
            + ". A set covering file of the OR-Library asks for the cheapest cover, and is not read: for the "
            "most rows that some columns cover, save a table of 0 and 1 with a user for each column"
        )
    return "csv" if is_table else "edges"
