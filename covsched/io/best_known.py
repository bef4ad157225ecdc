"""Named instances in files: the names of a folder's instances, and a table of their published values."""

import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from statistics import mode

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import ReadOptions
from covsched.io.tables.cells import Row, line_of, read_delimited, read_workbook
from covsched.io.tables.numerals import are_words, is_number, parse, parse_any, parse_weights
from covsched.io.tables.shape import Table, rectangular
from covsched.io.text import reading
from covsched.problems import CoverageProblem, CutProblem, Problem
from covsched.system.files import PathLike

#: A file's ending. One with a number in it, as in g05_60.0 or er.n100, is part of the instance's name.
_ENDING = re.compile(r"(?i)(?<=.)\.([a-z]{1,8}|h5|hdf5)(\.gz)?$")
#: The endings that tell only a format. Any other, as in G14.signed, may tell two instances apart.
_FORMAT_ENDINGS = (
    r"(?<=.)(\.(txt|[ct]sv|xlsx|json|mat|np[yz]|h(df)?5|mtx|dat|in|gz|el|edges|edgelist|graph(ml)?|gml|metis|"
    r"dimacs|col|clq|mis|net|edge|adj|gset|mc|maxcut|rudy?|sparse))+$"
)
_DOCUMENT = (
    r"(read.?me.*|licen[cs]e|copying|citation|notes?|thumbs|desktop)(\W.*)?|.*\.(md|rst|pdf|html?|tex|bib|py)"
)
#: The most bytes of a file that may be a table about the other files of its folder.
_SMALL = 100_000
#: What the heading over the published values may contain, from the most telling to the least.
_VALUE_HEADINGS = ("known|bks|bkv", "(?<![-a-z])opt(?!imi[sz])", "best|publi", "val|cut|obj|max|lower|lb")
#: What the heading of a column of other numbers may contain.
_OTHER_HEADING = re.compile(
    r"(?i)time|sec|\(s\)|cpu|gap|seed|\biter|minim|source|year|node|vert|edge|user|densi|^\W*[nmve]\W*$|"
    r"upper|(?<![a-z])ub|(?<!lower)(?<!lower.)bound|dual|sdp"
)
_NO_VALUE = re.compile(r"(?i)\W*|n/?a|nan|none|unknown")
_GROUPS_HEADING = re.compile("(?i)(n_?)?groups|pilots|k|tau|τ")


def name_key(name: object) -> str:
    """Return the form in which names are matched: without a folder, a format's ending or letter case."""
    # macOS may store an accent apart from its letter.
    return unicodedata.normalize("NFC", re.sub(_FORMAT_ENDINGS, "", Path(str(name)).name.casefold()))


def instance_files(folder: PathLike, table: PathLike | None) -> dict[str, Path]:
    """Return the files of a folder's instances by name, in natural order, so that G2 comes before G11.

    Hidden files and the ``table`` of published values are left out. So are documents, subfolders and other
    tables that list the folder's files, with a warning.
    """
    paths = sorted(Path(folder).glob("[!.]*"), key=_natural_order)
    paths = [path for path in paths if not (table and path.resolve() == Path(table).resolve())]
    # A number or a single letter in another file is more likely to be a node than this instance.
    keys = {key for key in map(name_key, paths) if key[1:] and not is_number(key)}
    others = [path for path in paths if not path.is_file() or _is_about(path, keys - {name_key(path)})]
    if listed := ", ".join(path.name for path in others):
        warnings.warn(f"{folder}: not read as instances: {listed}", stacklevel=2)
    files = [path for path in paths if path not in others]
    if not files:
        raise InputError(f"{folder}: the folder holds no instance")
    by_name = {_ENDING.sub("", path.name): path for path in files}
    return by_name if len(by_name) == len(files) else {path.name: path for path in files}


def _natural_order(path: Path) -> tuple[str, Path]:
    """Return a sort key under which runs of digits compare as numbers."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), path.name.casefold()), path


def _is_about(path: Path, keys: Collection[str]) -> bool:
    """Return whether a file is a document, or has a row that gives a number for one of those instances."""
    if re.fullmatch(_DOCUMENT, path.name.lower()):
        return True
    try:
        rows = _rows(path, ReadOptions()) if path.stat().st_size < _SMALL else []
    except InputError:
        return False
    return any(name_key(cell) in keys and not are_words(row.cells) for row in rows for cell in row.filled[:2])


def _rows(path: Path, options: ReadOptions) -> list[Row]:
    """Return the filled rows of a workbook or of delimited text."""
    if path.suffix.lower() != ".xlsx":
        return [row for row in read_delimited(path, options).rows if row.filled]
    rows = read_workbook(path, options).rows
    width = max((len(row.cells) for row in rows), default=0)  # a workbook leaves out a row's empty end
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows if row.filled]


def read_best_known(
    path: PathLike, problems: Mapping[str, Problem], options: ReadOptions
) -> dict[str, float]:
    """Read a table of published values, and return them by the table's own names.

    One column names the instances. If several others hold numbers, the header must show which has the values.
    A row is left out if it has no value, or gives another number of groups than its problem has. A name that
    is no problem's gets NaN.
    """
    n_groups = {name_key(name): problem.n_groups for name, problem in problems.items()}
    with reading(path) as file:
        rows = _rows(file, options)
        places = [n for row in rows for n, cell in enumerate(row.cells) if name_key(cell) in n_groups]
        if not places:
            raise InputError(f"no cell has the name of an instance, such as {next(iter(problems))!r}")
        place = mode(places)
        wide = [row for row in rows if row.extent > place]
        body = [row for row in wide if name_key(row.cells[place]) in n_groups]
        widths = range(max(row.extent for row in body), len(body[0].cells) + 1)
        headers = (row for row in wide if row.line < body[0].line and are_words(row.cells))
        table = rectangular(next((row for row in headers if row.extent in widths), None), body)

        names = table.columns.index(place + 1)
        groups = [n for n, heading in enumerate(table.headings) if _GROUPS_HEADING.fullmatch(heading)]
        column = _value_column(table, {names, *groups})
        kept = [
            row
            for row in table.body
            if not _NO_VALUE.fullmatch(row.cells[column])
            and all(parse_any(row.cells[n]) == n_groups[name_key(row.cells[names])] for n in groups)
        ]
        values = _values([row.cells[column] for row in kept], line_of(kept), problems.values(), options)
        found: dict[str, float] = {}
        for row, value in zip(kept, values, strict=True):
            if found.setdefault(row.cells[names], value) != value:
                raise row.error(f"gives a second value for {row.cells[names]!r}")
    return {row.cells[place]: math.nan for row in wide if not are_words(row.cells)} | found


def _value_column(table: Table, others: set[int]) -> int:
    """Return the position of the column of published values, which is none of the ``others``.

    The heading alone decides, if one is telling. So where the cells under "best known" are empty or have
    footnote marks, no other column of numbers takes their place.
    """
    headings = table.headings or [""] * table.width
    columns = [
        n
        for n, heading in enumerate(headings)
        if n not in others and not _OTHER_HEADING.search(heading) and not _is_remark(heading, table.column(n))
    ]
    for pattern in _VALUE_HEADINGS:
        columns = [n for n in columns if re.search(pattern, headings[n].lower())] or columns
    columns = [n for n in columns if not all(map(_NO_VALUE.fullmatch, table.column(n)))]
    if len(columns) != 1:
        raise InputError('it is not clear which column has the values; put them under "best known"')
    return columns[0]


def _is_remark(heading: str, cells: list[str]) -> bool:
    """Return whether a column has only words, references such as [3], or 0 and 1 for "is it optimal?"."""
    remark = r"[^\W\d]|\[" + "|[01]$" * ("opt" in heading.lower())
    return {bool(re.match(remark, cell)) for cell in cells if not _NO_VALUE.fullmatch(cell)} == {True}


def _values(
    cells: list[str], place: Callable[[int], str], problems: Iterable[Problem], options: ReadOptions
) -> list[float]:
    """Parse the published values. Where all weights are integers, 11,624 and 11.624 both mean 11624."""
    has_integer_values = all(
        isinstance(problem, CutProblem | CoverageProblem) and not np.any(problem.arrays.rows.weights % 1)
        for problem in problems
    )
    marks = [mark for mark in ".," if all((parse(cell, mark) or 0.5) % 1 == 0 for cell in cells)]
    if has_integer_values and len(marks) == 1:
        options = replace(options, decimal=options.decimal or marks[0])
    # As in a signed graph, any finite number is in order, and none is taken for decibels.
    return list(parse_weights(cells, place, replace(options, signed=True, wants_graph=True)))
