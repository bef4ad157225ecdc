"""`read_problem`: any supported file to a problem."""

import dataclasses
import logging
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from covsched.errors import InputError, require_known
from covsched.io.arrays.files import array_format, read_binary
from covsched.io.documents import read_document
from covsched.io.kinds import FILE_KINDS
from covsched.io.kinds.kind import FileKind
from covsched.io.loaded import GAINS, WEIGHTS, Loaded, ReadOptions, Setup, Source
from covsched.io.loading import format_of, load
from covsched.io.preview import corner
from covsched.io.saved import problem_from_json
from covsched.io.starts import is_solution_file, load_answer
from covsched.io.text import reading
from covsched.messages import message_of, option, spelled
from covsched.problems import Problem
from covsched.settings.keywords import ReadKeywords
from covsched.system.files import PathLike, source_file
from covsched.system.held_warnings import holding_warnings

_log = logging.getLogger("covsched")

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
        aware: False replaces every weight by 1, which makes the problem power-agnostic.
        options: what the file leaves open (``header``, ``decimal``, ``sheet``, ``variable``, ...) and, for
            channels, the arguments of `problem_from_channels`; for gains, those of `PilotProblem`, with
            ``axes`` and ``drop``. Each matches the flag of the same name.

    Returns:
        The problem, with the file's names for its users and beams, or nodes.
    """
    found = read_setups(
        path, n_groups, group_size, problem=problem, cells=cells, aware=aware, disjoint=disjoint, **options
    )
    if len(found) > 1:
        raise InputError(
            f"{path}: it holds {len(found)} set-ups; choose one with "
            + spelled("drop=N", "--drop N")
            + ", from 0"
        )
    return found[0].problem


class ReadSetup(NamedTuple):
    problem: Problem
    #: The stored answer that was asked for, if any. It is not checked yet.
    answer: Any


def read_setups(
    path: PathLike,
    n_groups: int | None = None,
    group_size: int | Iterable[int] | None = None,
    *,
    problem: str | None = None,
    aware: bool = True,
    disjoint: bool | None = None,
    answer: str | None = None,
    **options: Any,
) -> list[ReadSetup]:
    """Each problem in a file. ``answer`` names a variable or a file with an assignment for each."""
    require_known("option", options, {*_READ_KEYS, *_BUILD_KEYS})
    require_known("problem", [problem] if problem is not None else [], FILE_KINDS)
    given: dict[str, Any] = {"n_groups": n_groups, "group_size": group_size, **options}
    read_options = _read_options(problem, {key: given.pop(key) for key in _READ_KEYS & given.keys()})
    given = {key: value for key, value in given.items() if value is not None}
    if not aware:
        given["aware"] = False

    asked = FILE_KINDS[problem] if problem else None
    with reading(path) as file:
        is_table = group_size is not None or (asked is not None and asked.axes is not None)
        source = Source(file, format_of(file, read_options, is_table), read_options)
        if source.format == "json":
            files, loaded, saved_options = _reopened(file, read_options, problem)
            given = saved_options | given
        elif asked and asked.only_from_json:
            raise InputError(asked.only_from_json)
        else:
            loaded = load(source.format, file, read_options)
            files = asked or FILE_KINDS["cut" if loaded.is_graph else "coverage"]
        if disjoint is False or (disjoint and "disjoint" in files.options):  # True is how all other kinds are
            given["disjoint"] = disjoint
        if read_options.signed:
            given["signed"] = True
        _require_fitting_options(files, given)

        if files.axes is None and (read_options.loss or read_options.missing is not None):
            raise InputError(option("loss", True) + " and " + option("missing") + " do not apply to a graph")

        # Pilots may be stored beside the gains, in their layout. Other answers are read as a start is.
        is_beside = answer is not None and files is FILE_KINDS["pilots"] and not is_solution_file(answer)
        setups = files.setups(source, loaded, given, answer if is_beside else None)
        found = [_built(path, files, setup) for setup in setups]

    if answer is not None and not is_beside:
        pairs = zip(found, setups, strict=True)
        found = [
            ReadSetup(each.problem, load_answer(answer, each.problem, setup.drop)) for each, setup in pairs
        ]
    problems = [each.problem for each in found]
    for each in problems:
        each.source_file = source_file(path, answer, options.get("powers"), options.get("serving"))
    if _log.isEnabledFor(logging.INFO):
        first = setups[0].loaded
        _log.info("%s: read %s: %r", path, first.reading, problems[0])
        shown = None if source.format == "json" else corner(first, files.axes)
        for line in filter(None, [shown, *files.reading_lines(problems)]):
            _log.info(line)
    return found


def _read_options(problem: str | None, flags: dict[str, Any]) -> ReadOptions:
    wants_gains = problem == "pilots"
    nouns = GAINS if wants_gains else WEIGHTS
    options = ReadOptions(**flags, wants_graph=problem == "cut", wants_gains=wants_gains, nouns=nouns)
    if options.signed and options.db:
        raise InputError(
            "decibels give no negative weights, so " + option("signed", True) + " does not apply"
        )
    if options.loss and options.db is False:
        raise InputError(
            option("loss", True) + " means losses in decibels, so it cannot go with " + option("db", False)
        )
    return replace(options, db=True) if options.loss else options


def _require_fitting_options(files: FileKind[Any], given: dict[str, Any]) -> None:
    if "n_groups" not in given:
        raise InputError("the file does not say how many groups to form; give " + option("n_groups"))
    for key in given:
        if key not in ("n_groups", *files.options):
            takers = [kind for kind, other in FILE_KINDS.items() if key in other.options]
            advice = "; add " + option("problem", takers[0]) if len(takers) == 1 else ""
            raise InputError("this is " + files.reading + ", so " + option(key) + " does not apply" + advice)


def _built(path: PathLike, files: FileKind[Any], setup: Setup) -> ReadSetup:
    if setup.drop is None:
        return ReadSetup(files.build(setup.loaded, **setup.options), setup.answer)
    place = f"set-up {setup.drop}: "
    try:
        with holding_warnings() as held:
            problem: Problem = files.build(setup.loaded, **setup.options)
    except InputError as error:
        raise type(error)(place + message_of(error)) from None
    for warning in held:
        warnings.warn(f"{path}: {place}" + warning, stacklevel=2)
    return ReadSetup(problem, setup.answer)


def _reopened(
    path: Path, options: ReadOptions, kind: str | None
) -> tuple[FileKind[Any], Loaded, dict[str, Any]]:
    """The kind to make of a saved problem, its numbers, and those of its options that carry over."""
    saved = problem_from_json(read_document(path, options.encoding, has_flag=True))
    for key in ("loss", "db", "missing", "transpose", "columns", "skip_lines"):
        if getattr(options, key):
            raise InputError(option(key) + " does not apply to a saved problem")
    saved_files = FILE_KINDS[saved.kind]
    files = FILE_KINDS[kind or saved.kind]
    loaded, saved_options = saved_files.reopened(saved)
    if files is not saved_files:
        if files.only_from_json or saved_files.only_from_json:
            raise InputError(f"this is a {saved.kind} problem, which cannot be read as a {kind} problem")
        saved_options = {}
    return files, loaded, {"n_groups": saved.n_groups, **saved_options}
