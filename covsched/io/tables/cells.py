"""Delimited text and workbooks, as rows of trimmed cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from covsched.errors import InputError, require_known
from covsched.io.libraries import library
from covsched.io.limits import MAX_TABLE_CELLS, MAX_TEXT_BYTES, require_at_most
from covsched.io.loaded import Nouns, ReadOptions
from covsched.io.tables.numerals import Numeral, is_number
from covsched.io.text import parsing, read_text
from covsched.messages import option
from covsched.system.locks import GLOBAL_SETTINGS

_MARKS = "\t;,|"
_WIDE_GAPS = "spaces"
_TIME_OF_DAY = re.compile(r" +\d\d?:\d\d(:\d\d)?([.,]\d+)?( ?[-+]\d\d:?\d\d)?")  # as it follows a date
_STUCK = re.compile(r"\d[ \t;|]+[-+(]?\.?\d|[\t;|]\s*\d|\d[,;](?:$|[^\W\d])")
_SAMPLE_LINES = 200
_INVISIBLE = " \t\n\u00a0\u200b\ufeff\u3000\u202f"


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return max(index for index, cell in enumerate(self.cells) if cell) + 1


def line_of(rows: list[Row]) -> Callable[[int], str]:
    """Return the function that names a row, given its position, for messages."""
    return lambda index: f"line {rows[index].line}"


class Sheet(NamedTuple):
    """``point_is_usual`` is false where the delimiter suggests a locale with decimal commas."""

    rows: list[Row]
    point_is_usual: bool = True


def read_delimited(path: Path, options: ReadOptions) -> Sheet:
    text = read_text(path, options.encoding)
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(options.delimiter or "", options.delimiter)
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):  # Excel's convention
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    if delimiter is None:
        sample = "\n".join(text.lstrip("\n")[:200_000].split("\n")[:_SAMPLE_LINES])
        delimiter = _delimiter(sample, options.nouns)
    if delimiter == _WIDE_GAPS:
        text = _gaps_as_tabs(text)
        delimiter = "\t"
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(
            option("delimiter") + f" must be one character, 'tab', 'space' or 'spaces', not {delimiter!r}"
        )
    require_at_most("the table's cells", text.count(delimiter) + text.count("\n"), MAX_TABLE_CELLS)
    return Sheet(_split(text, delimiter, strict=True), point_is_usual=delimiter != ";")


def _explained(sample: str, delimiter: str) -> dict[int, list[str]]:
    """By line, the rows that the delimiter splits into cells, with a number and none left stuck together."""
    rows = {row.line: [cell for cell in row.cells if cell] for row in _split(sample, delimiter, strict=False)}
    split = {line: cells for line, cells in rows.items() if len(cells) > 1 and any(map(is_number, cells))}
    return {line: cells for line, cells in split.items() if not any(map(_is_stuck, cells))}


def _is_stuck(cell: str) -> bool:
    return not is_number(cell) and bool(_STUCK.search(_TIME_OF_DAY.sub("T", cell)))


def _numbers(rows: Iterable[list[str]]) -> int:
    return sum(is_number(cell) for cells in rows for cell in cells)


def _delimiter(sample: str, nouns: Nouns) -> str:
    """Spaces are common inside names and titles, so they count only on the lines that no mark explains."""
    readings = {mark: _explained(sample, mark) for mark in _MARKS}
    mark = max(_MARKS, key=lambda m: (len(readings[m]), m in "\t;", _numbers(readings[m].values())))
    marked = readings[mark]
    spaced = _explained(sample, " ")
    lines = sample.split("\n")
    above = [line for line in spaced if line < min(marked, default=0)]
    titles = [line for line in above if mark in lines[line - 1] or not is_number(spaced[line][0])]
    rivals = [cells for line, cells in spaced.items() if line not in marked and line not in titles]
    if _numbers(marked.values()) >= _numbers(rivals):
        return mark
    wide = _explained(_gaps_as_tabs(sample), "\t")
    split_names = [spaced.get(line, cells) for line, cells in wide.items() if spaced.get(line) != cells]
    if not split_names or len(wide) < len(spaced) - 2 or len({len(cells) for cells in wide.values()}) > 1:
        return " "
    # Wide gaps give a table too, with spaces inside its names. Single spaces may leave a word for a name.
    is_ragged = len({len(spaced.get(line, ())) for line in wide}) > 1
    if is_ragged or len({cells[0] for cells in split_names}) == 1 or not is_number(split_names[0][1]):
        return _WIDE_GAPS
    raise InputError(
        f"{' '.join(split_names[0][:2])!r} could be one name, or a name and a {nouns.number}; "
        "say which with "
        + option("delimiter", "spaces")
        + " (two or more) or "
        + option("delimiter", "space")
    )


def _gaps_as_tabs(text: str) -> str:
    return re.sub(r" *\t[ \t]*|  +", "\t", re.sub(r"(?m)^ +| +$|^ *# .*", "", text))


def _split(text: str, delimiter: str, strict: bool) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$|^ *# .*", "", text.replace("\t", " "))
    elif '"' in text:  # a space after a closing quote is padding, not damage
        text = re.sub(rf'(?m)(?<!")" +(?={re.escape(delimiter)}|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows = []
    line = 1
    try:
        for cells in reader:
            rows.append(Row(line, [cell.strip(_INVISIBLE) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line}: broken quoting ({error})") from None
    return rows


def read_workbook(path: Path, options: ReadOptions) -> Sheet:
    with parsing("an .xlsx workbook"), GLOBAL_SETTINGS, warnings.catch_warnings(), path.open("rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which hold no data
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        require_at_most("the workbook's unpacked size in bytes", unpacked, 5 * MAX_TEXT_BYTES)
        load = partial(library("openpyxl").load_workbook, file, read_only=True)
        book = load(data_only=True)
        name = options.sheet or _sheet_with_numbers(book)
        require_known("sheet", [name], book.sheetnames)
        # A formula that no spreadsheet has computed has no value, and must not pass for an empty cell.
        pairs = enumerate(zip(_rows(book[name]), _rows(load()[name]), strict=True), 1)
        return Sheet(
            [
                Row(line, [value or formula for value, formula in zip(*pair, strict=True)])
                for line, pair in pairs
            ]
        )


def _sheet_with_numbers(book: Any) -> str:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    names = [sheet.title for sheet in visible if any(map(is_number, chain.from_iterable(_rows(sheet))))]
    if len(names) > 1:
        raise InputError(
            f"sheets {', '.join(map(repr, names))} all hold numbers; choose with " + option("sheet")
        )
    return str(names[0] if names else book.active.title)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # writers often declare the wrong extent
    count = 0
    for row in sheet.values:
        count += len(row) + 1
        require_at_most("the workbook's cells", count, MAX_TABLE_CELLS)
        yield list(map(_cell, row))


def _cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Numeral(int(value) if float(value).is_integer() and abs(value) < 2**53 else value)
    return "" if value is None else str(value).strip(_INVISIBLE)
