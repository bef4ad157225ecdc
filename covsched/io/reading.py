"""`read_problem`: any supported file to a problem."""

import dataclasses
import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from covsched._files import PathLike
from covsched.errors import InputError, unknown_name
from covsched.io.arrays.channels import problem_from_channels
from covsched.io.arrays.files import ARRAY_FORMATS, array_format, read_binary, with_trailing_axes
from covsched.io.documents import problem_from_json, read_document
from covsched.io.graphs.edge_lists import graph_from_sheet, has_gset_shape, read_graph_text
from covsched.io.graphs.graphml import read_graphml
from covsched.io.graphs.matrix_market import read_matrix_market
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import read_delimited, read_workbook
from covsched.io.tables.numerals import from_decibels
from covsched.io.tables.weights import weights_from_sheet
from covsched.io.text import read_text, reading
from covsched.problems import KINDS, CoverageProblem, CutProblem, Problem, RateProblem

_log = logging.getLogger("covsched")

_SHEETS = {"csv": read_delimited, "xlsx": read_workbook}
_READERS: dict[str, Callable[[Path, ReadOptions], Loaded]] = {
    "edges": read_graph_text,
    "graphml": read_graphml,
    "mtx": read_matrix_market,
    **{kind: partial(read_binary, kind) for kind in ARRAY_FORMATS},
}
_FORMATS = (*_SHEETS, *_READERS, "json")
_SUFFIXES = {
    "tsv": "csv",
    "tab": "csv",
    "xlsm": "xlsx",
    "mm": "mtx",
    "xml": "graphml",
    "hdf5": "h5",
    "hdf": "h5",
}
_SUFFIXES |= dict.fromkeys(("rudy", "edgelist", "col", "dimacs"), "edges")
_UNSUPPORTED = ("xls", "ods", "zip", "pkl", "pickle", "parquet")
_READ_KEYS = {field.name for field in dataclasses.fields(ReadOptions)} - {"wants_graph"}
_CHANNEL_KEYS = {"axes", "alpha", "planar", "array", "mean_power", "serving", "cell"}


def read_array(path: PathLike, variable: str | None = None) -> Any:
    """Read the array in a ``.npy``, ``.npz``, MATLAB or HDF5 file.

    Args:
        path: the file.
        variable: which array, such as ``H``, ``channel.H`` or ``H{2}``. By default the only matrix, or the
            only complex one.

    Returns:
        The array, with its axes in the order that its author saw.
    """
    with reading(path) as file:
        return read_binary(array_format(file), file, ReadOptions(variable=variable)).values


def read_problem(
    path: PathLike,
    n_groups: int | None = None,
    group_size: int | Iterable[int] | None = None,
    *,
    problem: str | None = None,
    cells: Any = None,
    aware: bool = True,
    disjoint: bool | None = None,
    **options: Any,
) -> Problem:
    """Read weights, a graph, channels or a saved problem. docs/formats.md lists the formats.

    Args:
        path: the file.
        n_groups, group_size, cells, disjoint: as for the problems. They override a saved problem's.
        problem: ``"cut"`` reads a square matrix as a graph.
        aware: False replaces every weight by 1, for problem (10).
        options: what the file leaves open (``header``, ``decimal``, ``sheet``, ``variable``, ...) and, for
            channels, the arguments of `problem_from_channels`. Each matches the flag of the same name.

    Returns:
        The problem, with the file's names for its users and beams, or nodes.
    """
    for key in set(options) - _READ_KEYS - _CHANNEL_KEYS:
        raise unknown_name("option", key, _READ_KEYS | _CHANNEL_KEYS)
    if problem not in (None, *KINDS):
        raise unknown_name("problem", problem, KINDS)
    read_options = ReadOptions(
        **{key: value for key, value in options.items() if key in _READ_KEYS}, wants_graph=problem == "cut"
    )
    channel_options = {k: value for k, value in options.items() if k in _CHANNEL_KEYS and value is not None}
    with reading(path) as file:
        name = _format(file, read_options, is_table=group_size is not None or problem == "coverage")
        if name == "json":
            saved = problem_from_json(read_document(file, read_options.encoding, has_flag=True))
            if read_options.db or read_options.transpose or read_options.columns:
                raise InputError("--db, --transpose and --columns do not apply to a saved problem")
            if isinstance(saved, RateProblem):
                if (
                    problem not in (None, "rate")
                    or cells is not None
                    or not aware
                    or disjoint is False
                    or channel_options
                ):
                    raise InputError(
                        "this is a rate problem, so only --n-groups and --group-size can change it"
                    )
                return _noted(_resized(saved, n_groups, group_size), path, "JSON")
            n_groups = saved.n_groups if n_groups is None else n_groups
            if isinstance(saved, CutProblem):
                loaded = Loaded(saved.weights, "JSON", saved.node_names, is_graph=True, cells=saved.cells)
            else:
                loaded = Loaded(saved.weights, "JSON", saved.user_names, saved.beam_names)
                sizes = saved.group_sizes[0] if len(set(saved.group_sizes)) == 1 else saved.group_sizes
                group_size = sizes if group_size is None and problem != "cut" else group_size
                disjoint = saved.disjoint if disjoint is None and problem != "cut" else disjoint
        else:
            loaded = _load(name, file, read_options)
        if problem == "rate":
            raise InputError(
                "a rate problem is read from its saved JSON; for channels, use covsched schedule"
            )
        if n_groups is None:
            raise InputError("the file does not say how many groups to form; give --n-groups")
        if problem == "cut" or (problem is None and loaded.is_graph):
            if group_size is not None or disjoint is False or channel_options or not aware:
                raise InputError(
                    "this is a graph to cut, so --group-size and other coverage options do not apply"
                )
            result: Problem = _graph(loaded, n_groups, cells)
        elif group_size is None or cells is not None:
            raise InputError("coverage needs --group-size and has no --cells; for a graph, add --problem cut")
        else:
            result = _coverage(loaded, n_groups, group_size, aware, disjoint is not False, channel_options)
    return _noted(result, path, loaded.reading)


def _load(name: str, path: Path, options: ReadOptions) -> Loaded:
    if name in _SHEETS:
        loaded = (graph_from_sheet if options.wants_graph else weights_from_sheet)(
            _SHEETS[name](path, options), options
        )
    elif options.columns is not None:
        raise InputError("--columns picks from a table of weights, which this is not")
    else:
        loaded = _READERS[name](path, options)
    if options.db and name in ARRAY_FORMATS:
        if sparse.issparse(loaded.values) or np.iscomplexobj(loaded.values):
            raise InputError("--db is for a dense matrix of real powers")
        loaded = replace(loaded, values=from_decibels(loaded.values))
    if options.transpose:
        if loaded.values.ndim != 2 or np.iscomplexobj(loaded.values):
            raise InputError(
                "--transpose is for a matrix of weights; channels have their order named by --axes"
            )
        loaded = replace(
            loaded, values=loaded.values.T, row_names=loaded.column_names, column_names=loaded.row_names
        )
    return replace(
        loaded,
        reading=loaded.reading
        + ", in decibels" * bool(options.db)
        + ", transposed" * bool(options.transpose),
    )


def _noted(problem: Problem, path: PathLike, how: str) -> Problem:
    problem.source_file = Path(path).resolve()
    _log.info("%s: read %s: %r", path, how, problem)
    return problem


def _resized(saved: RateProblem, n_groups: int | None, group_size: int | Iterable[int] | None) -> RateProblem:
    sizes = saved.group_sizes[0] if len(set(saved.group_sizes)) == 1 else saved.group_sizes
    asked = saved.n_groups if n_groups is None else n_groups, sizes if group_size is None else group_size
    return RateProblem(saved.powers, *asked, **saved.options)


def _format(path: Path, options: ReadOptions, is_table: bool) -> str:
    is_packed = path.suffix.lower() == ".gz"
    suffix = (options.format or (path.with_suffix("") if is_packed else path).suffix[1:]).lower()
    if is_packed and _SUFFIXES.get(suffix, suffix) in (*ARRAY_FORMATS, "xlsx"):
        raise InputError("only text is read from a .gz file; unpack it first")
    if (name := _SUFFIXES.get(suffix, suffix)) in _FORMATS:
        return name
    if options.format is not None:
        raise unknown_name("format", options.format, _FORMATS)
    if suffix in _UNSUPPORTED:
        raise InputError(
            f".{suffix} files are not supported; unpack it, or save it as .csv, .xlsx, .npy or .mat"
        )
    text = read_text(path, options.encoding, names_matter=False)
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        return "mtx"
    if is_table and has_gset_shape(text):
        raise InputError("this looks like an edge list, which takes no --group-size; else add --format csv")
    return "csv" if is_table else "edges"


def _graph(loaded: Loaded, n_groups: int, cells: Any) -> CutProblem:
    weights, rows, columns = loaded.values, loaded.row_names, loaded.column_names
    if rows is not None and columns is not None and list(rows) != list(columns):
        raise InputError("a graph's matrix must name the same nodes in its rows and columns, in one order")
    return CutProblem(weights, n_groups, loaded.cells if cells is None else cells, node_names=rows or columns)


def _coverage(
    loaded: Loaded, n_groups: int, group_size: Any, aware: bool, disjoint: bool, options: dict[str, Any]
) -> CoverageProblem:
    if options or np.iscomplexobj(loaded.values) or loaded.values.ndim > 2:
        channels = (
            with_trailing_axes(loaded.values, options.get("axes")) if loaded.is_matlab else loaded.values
        )
        return problem_from_channels(
            channels, n_groups, group_size, aware=aware, disjoint=disjoint, **options
        )
    if not sparse.issparse(loaded.values) and loaded.values.dtype.kind in "if" and (loaded.values < 0).any():
        place = np.argwhere(loaded.values < 0)[0].tolist()
        raise InputError(
            f"weights{place} is negative; weights are finite and ≥ 0. If these are decibels, add --db"
        )
    weights = loaded.values if aware else CoverageProblem(loaded.values, 1, 1).weights > 0
    return CoverageProblem(
        weights,
        n_groups,
        group_size,
        disjoint=disjoint,
        user_names=loaded.row_names,
        beam_names=loaded.column_names,
    )
