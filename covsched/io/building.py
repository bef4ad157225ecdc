"""From a file's numbers, and the options that were given, to each kind of problem."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.channels import problem_from_channels
from covsched.io.arrays.files import with_trailing_axes
from covsched.io.loaded import Loaded
from covsched.problems import CoverageProblem, CutProblem, PilotProblem, Problem, RateProblem
from covsched.settings.cell_free import PILOT_KEYS
from covsched.settings.definition import flag

CHANNEL_KEYS = {"axes", "alpha", "planar", "array", "mean_power", "serving", "cell"}


def _refuse_others(options: Mapping[str, Any], known: Collection[str], what: str) -> None:
    for key in (key for key in options if key not in known):
        needs = "; add --problem pilots" if key in PILOT_KEYS else "; add --problem cut" * (key == "cells")
        raise InputError(f"this is {what}, so {flag(key)} does not apply{needs}")


def _graph(loaded: Loaded, n_groups: int, cells: Any = None, **options: Any) -> CutProblem:
    _refuse_others(options, (), "a graph to cut")
    weights, rows, columns = loaded.values, loaded.row_names, loaded.column_names
    if rows is not None and columns is not None and list(rows) != list(columns):
        raise InputError("a graph's matrix must name the same nodes in its rows and columns, in one order")
    return CutProblem(weights, n_groups, loaded.cells if cells is None else cells, node_names=rows or columns)


def _coverage(
    loaded: Loaded,
    n_groups: int,
    group_size: Any = None,
    aware: bool = True,
    disjoint: bool = True,
    **options: Any,
) -> CoverageProblem:
    _refuse_others(options, CHANNEL_KEYS, "read as coverage")
    if group_size is None:
        raise InputError(
            "coverage needs --group-size; for a graph add --problem cut, and for gains --problem pilots"
        )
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


def _rate(loaded: Loaded, n_groups: int, group_size: Any, **options: Any) -> RateProblem:
    if options:
        raise InputError("this is a rate problem, so only --n-groups and --group-size can change it")
    return RateProblem(loaded.values.powers, n_groups, group_size, **loaded.values.options)


def _pilots(loaded: Loaded, n_groups: int, serving: Any = None, **options: Any) -> PilotProblem:
    _refuse_others(options, PILOT_KEYS, "a cell-free network's gains")
    if isinstance(serving, str) and serving == "strongest":
        gains = PilotProblem(loaded.values, n_groups, **options).gains
        serving = np.arange(gains.shape[1]) == gains.argmax(axis=1)[:, None]
    return PilotProblem(loaded.values, n_groups, serving=serving, user_names=loaded.row_names, **options)


BUILDERS: dict[str, Callable[..., Problem]] = {
    "coverage": _coverage,
    "cut": _graph,
    "rate": _rate,
    "pilots": _pilots,
}
