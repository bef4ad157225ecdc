"""Our own JSON: problems and solutions, each marked with its ``format`` and ``format_version``."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from covsched._files import PathLike, write_text
from covsched.errors import InputError, unknown_name
from covsched.io.limits import require_shape
from covsched.io.text import read_text, reading
from covsched.problems import CoverageProblem, CutProblem, PilotProblem, Problem, RateProblem, Solution
from covsched.problems.groups import checked_groups, listed_mask
from covsched.problems.solution import uncut_ratio
from covsched.problems.weights import non_negative
from covsched.settings.cell_free import PILOT_KEYS
from covsched.settings.checks import real_number, whole_number
from covsched.settings.link import MODELLED_KEYS

FORMAT_VERSION = 1
Document = dict[str, Any]
RATE_NOTE = "Values, bounds and 'optimal' are about the model of the rate, not the SE of a real link."

_PROBLEM_KEYS = {
    "coverage": ("group_size", "disjoint", "user_names", "beam_names"),
    "cut": ("cells", "node_names"),
    "rate": ("group_size", *MODELLED_KEYS, "objective", "fill", "priorities", "signatures", "powers"),
    "pilots": (*PILOT_KEYS, "user_names", "serving", "gains"),
}
_SHARED_KEYS = ("format", "format_version", "kind", "n_groups", "shape", "entries")


def stamp(kind: str) -> Document:
    return {"format": f"covsched-{kind}", "format_version": FORMAT_VERSION}


def require_stamp(document: Any, kind: str) -> None:
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"covsched-{kind}":
        raise InputError(f'expected "format": "covsched-{kind}", but found {found!r}')
    version = whole_number("format_version", document.get("format_version"))
    if version > FORMAT_VERSION:
        raise InputError(f"format_version {version} is newer than this covsched's {FORMAT_VERSION}; upgrade")


def field(document: Any, key: str) -> Any:
    if not isinstance(document, Mapping) or key not in document:
        raise InputError(f"the key {key!r} is missing")
    return document[key]


def finite_or_none(number: float) -> float | None:
    """JSON has no infinity."""
    return number if math.isfinite(number) else None


def dumps(value: Any, depth: int = 0) -> str:
    """Strict JSON, indented, but with each innermost list on one line."""
    inner = "\n" + "  " * (depth + 1)
    if isinstance(value, Mapping) and value:
        parts = (f"{json.dumps(str(key))}: {dumps(item, depth + 1)}" for key, item in value.items())
        return "{" + inner + f",{inner}".join(parts) + inner[:-2] + "}"
    if isinstance(value, list | tuple) and any(isinstance(item, Mapping | list | tuple) for item in value):
        return "[" + inner + f",{inner}".join(dumps(item, depth + 1) for item in value) + inner[:-2] + "]"
    return json.dumps(value, allow_nan=False)


def write_document(path: PathLike, document: Document, source: PathLike | None = None) -> None:
    write_text(path, dumps(document) + "\n", source)


def read_document(path: Path, encoding: str | None = None, *, has_flag: bool = False) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Document:
        if len(document := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(
                f"the key {next(key for key in document if keys.count(key) > 1)!r} appears twice"
            )
        return document

    text = read_text(path, encoding, has_flag=has_flag)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"not usable JSON ({error})") from None


def problem_to_json(problem: Problem) -> Document:
    document = stamp("problem") | {"kind": problem.kind, "n_groups": problem.n_groups}
    if isinstance(problem, RateProblem):
        return document | _rate_to_json(problem)
    if isinstance(problem, PilotProblem):
        serving = (
            None if problem.serving is None else [np.flatnonzero(row).tolist() for row in problem.serving]
        )
        gains = {"serving": serving, "shape": problem.gains.shape, "gains": problem.gains.tolist()}
        return document | problem.options | gains
    if isinstance(problem, CoverageProblem):
        document |= {"group_size": list(problem.arrays.group_sizes), "disjoint": problem.disjoint}
        document |= {"user_names": problem.user_names, "beam_names": problem.beam_names}
        shape = [problem.n_users, problem.n_beams]
        entries = (
            problem.arrays.rows.row_of_entry(),
            problem.arrays.rows.columns,
            problem.arrays.rows.weights,
        )
    else:
        document |= {"cells": problem.cells, "node_names": problem.node_names}
        shape, entries = [problem.n_nodes] * 2, problem.arrays.edges
    listed = [list(entry) for entry in zip(*(part.tolist() for part in entries), strict=True)]
    return document | {"shape": shape, "entries": listed}


def problem_from_json(document: Any) -> Problem:
    require_stamp(document, "problem")
    kind = field(document, "kind")
    if kind not in tuple(_PROBLEM_KEYS):
        raise unknown_name("kind", kind, _PROBLEM_KEYS)
    for key in set(document) - {*_SHARED_KEYS, *_PROBLEM_KEYS[kind]}:
        raise unknown_name("key", key, (*_SHARED_KEYS, *_PROBLEM_KEYS[kind]))
    if kind == "rate":
        return _rate_from_json(document)
    if kind == "pilots":
        return _pilots_from_json(document)
    matrix = _matrix(field(document, "shape"), field(document, "entries"), mirrored=kind == "cut")
    rest = {key: document[key] for key in _PROBLEM_KEYS[kind] if key in document}
    if kind == "cut":
        return CutProblem(matrix, field(document, "n_groups"), **rest)
    field(document, "group_size")
    return CoverageProblem(matrix, field(document, "n_groups"), **rest)


def _rate_to_json(problem: RateProblem) -> Document:
    options = problem.options | {"priorities": problem.priorities.tolist(), "group_size": problem.group_sizes}
    signatures = [[np.flatnonzero(mask).tolist() for mask in cell] for cell in problem.masks]
    del options["masks"]
    return options | {
        "shape": problem.powers.shape,
        "signatures": signatures,
        "powers": problem.powers.tolist(),
    }


def _rate_from_json(document: Document) -> RateProblem:
    # A setting of the link that is newer than the file keeps its default.
    options = {
        key: field(document, key)
        for key in _PROBLEM_KEYS["rate"]
        if key in document or key not in MODELLED_KEYS
    }
    signatures = options.pop("signatures")
    plain = RateProblem(n_groups=field(document, "n_groups"), **options)
    if list(plain.powers.shape) != field(document, "shape"):
        raise InputError(f"powers has shape {plain.powers.shape}, not the stated {document['shape']}")
    if not isinstance(signatures, list) or len(signatures) != plain.n_cells:
        raise InputError("signatures must list, for each cell and user, the beams of its signature")
    masks = np.array([listed_mask(listed, plain.n_users, plain.n_beams, "beam") for listed in signatures])
    return RateProblem(n_groups=plain.n_groups, masks=masks, **options)


def _pilots_from_json(document: Document) -> PilotProblem:
    options = {key: field(document, key) for key in ("n_groups", *_PROBLEM_KEYS["pilots"])}
    shape = non_negative("gains", options["gains"]).shape
    if list(shape) != field(document, "shape") or len(shape) != 2:
        raise InputError(f"gains has shape {shape}, but must be a matrix of the stated {document['shape']}")
    if options["serving"] is not None:
        options["serving"] = listed_mask(options["serving"], shape[0], shape[1], "access point")
    return PilotProblem(**options)


def _matrix(shape: Any, entries: Any, mirrored: bool) -> Any:
    if not isinstance(shape, list) or len(shape) != 2 or not isinstance(entries, list):
        raise InputError("shape must be [rows, columns] and entries a list of [row, column, weight]")
    require_shape("shape", [whole_number("shape", length, 0) for length in shape], len(entries))
    if mirrored and shape[0] != shape[1]:
        raise InputError(f"a graph's shape must be square, not {shape}")
    weights: dict[tuple[int, int], float] = {}
    for number, entry in enumerate(entries):
        place = f"entries[{number}]"
        if not isinstance(entry, list) or len(entry) != 3:
            raise InputError(f"{place} must be [row, column, weight]")
        row, column = (whole_number(f"an index in {place}", index, 0) for index in entry[:2])
        if row >= shape[0] or column >= shape[1]:
            raise InputError(f"{place} lies outside the shape {shape}; indices count from 0")
        if (row, column) in weights:
            raise InputError(f"{place} repeats an earlier entry" + ("; list each edge once" * mirrored))
        weights[row, column] = real_number(f"the weight in {place}", entry[2], low=0)
        if mirrored:
            weights[column, row] = weights[row, column]
    coordinates = ([row for row, _ in weights], [column for _, column in weights])
    return sparse.coo_array((list(weights.values()), coordinates), shape=tuple(shape), dtype=float)


def member_names(problem: Problem) -> tuple[str, ...] | None:
    if isinstance(problem, RateProblem):
        return tuple(f"cell {c} user {u}" for c in range(problem.n_cells) for u in range(problem.n_users))
    return problem.node_names if isinstance(problem, CutProblem) else problem.user_names


def solution_to_json(problem: Problem, solution: Solution) -> Document:
    names = member_names(problem)
    document = stamp("solution") | {
        "kind": problem.kind,
        "method": solution.method,
        "status": str(solution.status),
        "value": solution.value,
        "bound": finite_or_none(solution.bound),
        "gap": finite_or_none(solution.gap),
        "proof": solution.proof,
        "runtime": solution.runtime,
        "groups": [list(group) for group in solution.groups],
        "group_names": names and [[names[member] for member in group] for group in solution.groups],
    }
    if isinstance(problem, CoverageProblem):
        won = [
            sorted(beam for beams in group.values() for beam in beams)
            for group in beams_won(problem, solution)
        ]
        labels = problem.beam_names
        document |= {"beams": won, "beam_names": labels and [[labels[s] for s in beams] for beams in won]}
    if solution.uncut is not None and (least := solution.least_uncut) is not None:
        ratio = finite_or_none(uncut_ratio(solution.uncut, least))
        document |= {"uncut": solution.uncut, "least_uncut": least, "uncut_ratio": ratio}
        document |= {"uncut_bound": solution.uncut_bound}
    if isinstance(problem, RateProblem):
        document |= {"note": RATE_NOTE, "modelled_se": problem.rates(solution.groups).tolist()}
    if isinstance(problem, PilotProblem):
        document |= {"objective": problem.objective, "se": problem.rates(solution.groups).tolist()}
    return document


def beams_won(problem: CoverageProblem, solution: Solution) -> list[dict[int, dict[int, float]]]:
    """For each group and member, the beams that it collects and their weights. Ties go to the lower index."""
    starts, beams, weights = problem.arrays.rows
    groups = []
    for group in problem.check(solution.groups):
        best: dict[int, tuple[float, int]] = {}
        for user in group:
            span = slice(starts[user], starts[user + 1])
            for beam, weight in zip(beams[span].tolist(), weights[span].tolist(), strict=True):
                best[beam] = max(best.get(beam, (0.0, 0)), (weight, -user))
        won: dict[int, dict[int, float]] = {user: {} for user in group}
        for beam, (weight, negated_user) in sorted(best.items()):
            won[-negated_user][beam] = weight
        groups.append(won)
    return groups


def read_solution(path: PathLike, problem: Problem | None = None) -> Solution:
    """Read a solution that `write_solution` saved as JSON.

    Args:
        path: the file.
        problem: if given, the groups are checked and scored again on it.

    Returns:
        The solution.
    """
    with reading(path) as file:
        document = read_document(file)
        require_stamp(document, "solution")
        listed = field(document, "groups")
        groups = checked_groups(listed, len(listed) if isinstance(listed, list) else 0, 2**62, "member")
        value = real_number("value", field(document, "value"), low=0)
        bound = (
            math.inf if field(document, "bound") is None else real_number("bound", document["bound"], value)
        )
        if problem is not None and not math.isclose(scored := problem.value(groups), value, rel_tol=1e-12):
            raise InputError(f"its groups are worth {scored!r} on this problem, not the stated {value!r}")
        runtime = real_number("runtime", field(document, "runtime"), low=0)
        uncut = real_number("uncut", document["uncut"], low=0) if "uncut" in document else None
        if isinstance(problem, CutProblem):
            uncut = problem.arrays.uncut(groups)
        return Solution(
            groups,
            value,
            bound,
            str(field(document, "method")),
            runtime,
            document.get("proof"),
            uncut,
            real_number("uncut_bound", document.get("uncut_bound", 0), low=0),
        )
