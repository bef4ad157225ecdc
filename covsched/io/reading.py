"""`read_problem`: any supported file to a problem."""

import logging
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple, Unpack

import numpy as np

from covsched.errors import InputError, require_known
from covsched.io.arrays.files import array_format, read_binary
from covsched.io.documents import read_document
from covsched.io.kinds import FILE_KINDS
from covsched.io.kinds.kind import FileKind
from covsched.io.loaded import InstanceData, ReadOptions, Source
from covsched.io.loading import format_of, load
from covsched.io.member_tables import MemberTables, named_files
from covsched.io.options import chosen_index, require_unused
from covsched.io.preview import corner
from covsched.io.saved import problem_parts
from covsched.io.starts import is_solution_file, load_stored_solution
from covsched.io.text import reading
from covsched.messages import message_of, option
from covsched.problems import Problem
from covsched.settings.checks import checked_sizes, group_count, one_of, one_size_if_equal
from covsched.settings.keywords import ReadKeywords
from covsched.system.files import PathLike, source_file
from covsched.system.held_warnings import holding_warnings

_log = logging.getLogger("covsched")

_READ_KEYS = ReadOptions.__annotations__.keys() & ReadKeywords.__annotations__
_BUILD_KEYS = {key for files in FILE_KINDS.values() for key in files.options}


def read_array(path: PathLike, variable: str | None = None) -> Any:
    """Read the array in a ``.npy``, ``.npz``, MATLAB or HDF5 file.

    Args:
        path: the file.
        variable: which array, such as ``H``, ``channel.H`` or ``H{2}``. By default the only matrix, or the
            only complex one.

    Returns:
        The array, with its axes in the order that its author saw. A real sparse matrix stays sparse.

    Raises:
        InputError: if the file cannot be read, lacks the variable, or has several that could be meant.
        TooLargeError: if the array is past the size limits.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "channels.npz")
    ...     np.savez(path, H=np.ones((8, 3), complex), noise=0.1)
    ...     read_array(path).shape
    (8, 3)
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
    r"""Read weights, a graph, channels or a saved problem. docs/reference/formats.md lists the formats.

    Args:
        path: the file.
        n_groups, group_size, cells, disjoint: as for the problems. They override a saved problem's.
        problem: ``"cut"`` reads a square matrix as a graph, and ``"pilots"`` a matrix as the gains of a
            cell-free network, with a row for each user.
        aware: False replaces every weight by 1, which makes the problem power-agnostic.
        options: what the file leaves open (``header``, ``decimal``, ``sheet``, ``variable``, ...) and, for
            channels, the arguments of `problem_from_channels`; for gains, those of `PilotProblem`, with
            ``axes`` and ``drop``. Each matches the flag of the same name. ``costs``, ``allowed``,
            ``fixed``, ``apart`` and the prices in ``budget=(prices, amount)`` are as for the problems, or
            name a file with a table. Each replaces a saved problem's.

    Returns:
        The problem, with the file's names for its users and beams, or nodes.

    Raises:
        InputError: if the file cannot be read, is ambiguous, or holds several instances and no ``drop`` is
            given. For an ambiguity, the message names the option that resolves it.
        TooLargeError: if the file is past the size limits.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "weights.csv")
    ...     _ = path.write_text("user,b0,b1\nAda,0.5,0.1\nBen,0.2,0.7\n")
    ...     problem = read_problem(path, n_groups=1, group_size=2)
    >>> problem.user_names, problem.beam_names
    (('Ada', 'Ben'), ('b0', 'b1'))
    """
    found = read_instances(
        path, n_groups, group_size, problem=problem, cells=cells, aware=aware, disjoint=disjoint, **options
    )
    with reading(path):
        return found[chosen_index("drop", None, len(found))].problem


class ReadInstance(NamedTuple):
    """A problem that was read from a file."""

    problem: Problem
    #: The stored solution that was asked for, if any. It is not checked yet.
    answer: Any


def read_instances(
    path: PathLike,
    n_groups: int | None = None,
    group_size: int | Iterable[int] | None = None,
    *,
    problem: str | None = None,
    answer: str | None = None,
    **options: Any,
) -> list[ReadInstance]:
    """Read every instance in a file, and log how it was read.

    The arguments are those of `read_problem`. ``answer`` names a variable or a file with a solution of each
    instance.
    """
    require_known("option", options, {*_READ_KEYS, *_BUILD_KEYS})
    asked = None if problem is None else FILE_KINDS[one_of("problem", problem, FILE_KINDS)]
    flags = {key: options.pop(key) for key in _READ_KEYS & options.keys()}
    if flags.get("loss"):
        if flags.get("db") is False:
            raise InputError(option("loss") + " is for values in decibels")
        flags["db"] = True
    read_options = ReadOptions(**flags, wants_graph=problem == "cut", wants_gains=problem == "pilots")
    options |= {"n_groups": n_groups, "group_size": group_size, "signed": read_options.signed or None}
    given = {key: value for key, value in options.items() if value is not None}

    with reading(path) as file:
        is_table = problem != "cut" and bool(problem or given.keys() & {"group_size", "budget"})
        source = Source(file, format_of(file, read_options, is_table), read_options)
        saved_options: dict[str, Any] = {}
        if source.format == "json":
            files, loaded, saved_options = problem_parts(read_document(file, read_options.encoding))
            if asked not in (None, files):
                raise InputError(f"it is a saved problem of another kind than {problem!r}")
            require_unused(
                read_options, "a saved problem", "loss", "db", "missing", "transpose", "columns", "skip_lines"
            )
            if n_groups is not None and isinstance(sizes := saved_options.get("group_size"), list):
                saved_options["group_size"] = one_size_if_equal(checked_sizes(sizes, n_groups))
        elif problem == "rate":
            raise InputError(
                "a rate problem is read from its saved JSON; for channels, use covsched schedule"
            )
        else:
            loaded = load(source.format, file, read_options)
            files = asked or FILE_KINDS["cut" if loaded.is_graph else "coverage"]
        for key in {"aware", "disjoint"}.difference(files.options):
            if given.get(key):  # which is how the other kinds always are
                del given[key]
        if "n_groups" not in saved_options | given:
            raise InputError("the file does not say how many groups to form; give " + option("n_groups"))
        for key in sorted(given.keys() - {"n_groups", *files.options}):
            advice = "; " + option("problem") + " says what kind of problem a file holds"
            raise InputError("this is " + files.reading + ", so " + option(key) + " does not apply" + advice)
        is_graph = files is FILE_KINDS["cut"]
        if is_graph:
            require_unused(read_options, "a graph", "loss", "missing")

        # Pilots may be stored beside the gains, in their layout. Other solutions are read as a start is.
        is_beside = answer is not None and files is FILE_KINDS["pilots"] and not is_solution_file(answer)
        instances = files.instances(source, loaded, saved_options | given, answer if is_beside else None)

    tables = named_files(given)
    from_tables = _read_tables(tables, instances[0], read_options, is_graph) if tables else {}
    with reading(path):
        problems = [
            _built(path, files, each._replace(options=each.options | from_tables)) for each in instances
        ]

    found = []
    for built, instance in zip(problems, instances, strict=True):
        built.source_file = source_file(
            path, answer, given.get("powers"), given.get("serving"), *tables.values()
        )
        stored = (
            instance.answer
            if answer is None or is_beside
            else load_stored_solution(answer, built, instance.drop)
        )
        found.append(ReadInstance(built, stored))
    if _log.isEnabledFor(logging.INFO):
        first = instances[0].loaded
        _log.info("%s: read %s: %r", path, first.reading, problems[0])
        if source.format != "json" and not is_graph and first.values.ndim == 2 and np.isrealobj(first.values):
            _log.info(corner(first, read_options.column_noun))
        for line in files.reading_lines(problems):
            _log.info(line)
    return found


def _read_tables(
    tables: dict[str, str], instance: InstanceData, options: ReadOptions, is_graph: bool
) -> dict[str, Any]:
    """Return the value of each keyword that names a table about the instance's members."""
    loaded = instance.loaded
    names = loaded.row_names or (is_graph and loaded.column_names) or range(loaded.values.shape[0])
    reader = MemberTables(list(map(str, names)), group_count(instance.options["n_groups"]), options)
    values = {key: reader.read(key, name) for key, name in tables.items()}
    if "budget" in values:
        values["budget"] = (values["budget"], *instance.options["budget"][1:])
    return values


def _built(path: PathLike, files: FileKind[Any], instance: InstanceData) -> Any:
    """Return an instance's problem. Among several, its errors and warnings say which it is."""
    if instance.drop is None:
        return files.build(instance.loaded, **instance.options)
    place = f"instance {instance.drop}: "
    try:
        with holding_warnings() as held:
            problem = files.build(instance.loaded, **instance.options)
    except InputError as error:
        raise type(error)(place + message_of(error)) from None
    for warning in held:
        warnings.warn(f"{path}: {place}" + warning, stacklevel=2)
    return problem
