"""`read_problem`: any supported file to a problem."""

import dataclasses
import logging
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from covsched._files import PathLike
from covsched.errors import InputError, require_known, unknown_name
from covsched.io.arrays.files import ARRAY_FORMATS, array_format, read_binary
from covsched.io.documents import read_document
from covsched.io.graphs.edge_lists import has_gset_shape, read_graph_text
from covsched.io.graphs.edge_tables import graph_from_sheet
from covsched.io.graphs.graphml import read_gml, read_graphml
from covsched.io.graphs.matrix_market import read_matrix_market
from covsched.io.kinds import FILE_KINDS
from covsched.io.kinds.kind import FileKind
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.preview import corner
from covsched.io.saved import problem_from_json
from covsched.io.tables.cells import read_delimited, read_workbook
from covsched.io.tables.numerals import from_decibels
from covsched.io.tables.weights import weights_from_sheet
from covsched.io.text import read_text, reading
from covsched.problems import Problem
from covsched.settings.definition import flag
from covsched.settings.keywords import ReadKeywords

_log = logging.getLogger("covsched")

_SHEETS = {"csv": read_delimited, "xlsx": read_workbook}
_READERS: dict[str, Callable[[Path, ReadOptions], Loaded]] = {
    "edges": read_graph_text,
    "graphml": read_graphml,
    "gml": read_gml,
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
_READ_KEYS = {field.name for field in dataclasses.fields(ReadOptions) if field.metadata.get("is_flag", True)}
_BUILD_KEYS = {key for files in FILE_KINDS.values() for key in files.options}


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
    **options: Unpack[ReadKeywords],
) -> Problem:
    """Read weights, a graph, channels or a saved problem. docs/reference/formats.md lists the formats.

    Args:
        path: the file.
        n_groups, group_size, cells, disjoint: as for the problems. They override a saved problem's.
        problem: ``"cut"`` reads a square matrix as a graph, and ``"pilots"`` a matrix as the gains of a
            cell-free network, with a row for each user.
        aware: False replaces every weight by 1, for problem (10).
        options: what the file leaves open (``header``, ``decimal``, ``sheet``, ``variable``, ...) and, for
            channels, the arguments of `problem_from_channels`; for gains, those of `PilotProblem`. Each
            matches the flag of the same name.

    Returns:
        The problem, with the file's names for its users and beams, or nodes.
    """
    require_known("option", options, {*_READ_KEYS, *_BUILD_KEYS})
    require_known("problem", [problem] if problem is not None else [], FILE_KINDS)
    given: dict[str, Any] = {"n_groups": n_groups, "group_size": group_size, "cells": cells, **options}
    read_options = ReadOptions(
        **{key: given.pop(key) for key in _READ_KEYS & given.keys()}, wants_graph=problem == "cut"
    )
    given = {key: value for key, value in given.items() if value is not None}
    if not aware:
        given["aware"] = False

    with reading(path) as file:
        asked = FILE_KINDS[problem] if problem else None
        is_table = group_size is not None or (asked is not None and asked.axes is not None)
        format_name = _format(file, read_options, is_table)
        if format_name == "json":
            files, loaded, saved_options = _reopened(file, read_options, problem)
            given = saved_options | given
        elif asked and asked.only_from_json:
            raise InputError(asked.only_from_json)
        else:
            loaded = _load(format_name, file, read_options)
            files = asked or FILE_KINDS["cut" if loaded.is_graph else "coverage"]
        if disjoint is False or (disjoint and "disjoint" in files.options):  # True is how all other kinds are
            given["disjoint"] = disjoint
        for doubt in loaded.doubts:
            warnings.warn(f"{path}: {doubt}", stacklevel=2)
        result = _built(files, loaded, given)

    result.source_file = Path(path).resolve()
    _log.info("%s: read %s: %r", path, loaded.reading, result)
    if format_name != "json" and _log.isEnabledFor(logging.INFO) and (shown := corner(loaded, files.axes)):
        _log.info("%s", shown)
    return result


def _built(files: FileKind[Any], loaded: Loaded, given: dict[str, Any]) -> Problem:
    if "n_groups" not in given:
        raise InputError("the file does not say how many groups to form; give --n-groups")
    for key in given:
        if key not in ("n_groups", *files.options):
            takers = [kind for kind, other in FILE_KINDS.items() if key in other.options]
            advice = f"; add --problem {takers[0]}" if len(takers) == 1 else ""
            raise InputError(f"this is {files.reading}, so {flag(key)} does not apply{advice}")
    problem: Problem = files.build(loaded, **given)
    return problem


def _reopened(
    path: Path, options: ReadOptions, kind: str | None
) -> tuple[FileKind[Any], Loaded, dict[str, Any]]:
    """The kind to make of a saved problem, its numbers, and those of its options that carry over."""
    saved = problem_from_json(read_document(path, options.encoding, has_flag=True))
    if options.db or options.transpose or options.columns or options.skip_lines:
        raise InputError("--db, --transpose, --columns and --skip-lines do not apply to a saved problem")
    saved_files = FILE_KINDS[saved.kind]
    files = FILE_KINDS[kind or saved.kind]
    loaded, saved_options = saved_files.reopened(saved)
    if files is not saved_files:
        if files.only_from_json or saved_files.only_from_json:
            raise InputError(f"this is a {saved.kind} problem, which cannot be read as a {kind} problem")
        saved_options = {}
    return files, loaded, {"n_groups": saved.n_groups, **saved_options}


def _load(name: str, path: Path, options: ReadOptions) -> Loaded:
    if name in _SHEETS:
        loaded = (graph_from_sheet if options.wants_graph else weights_from_sheet)(
            _SHEETS[name](path, options), options
        )
    elif options.columns is not None or options.skip_lines is not None:
        raise InputError("--columns and --skip-lines pick from a table of weights, which this is not")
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
        + (", in decibels" if options.db else "")
        + (", transposed" if options.transpose else ""),
    )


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
