"""Delimited text and workbooks, as rows of trimmed cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from covsched.errors import InputError, require_known
from covsched.io.limits import MAX_TABLE_CELLS, MAX_TEXT_BYTES, require_at_most
from covsched.io.loaded import ReadOptions
from covsched.io.tables.numerals import Numeral, are_words, is_number
from covsched.io.text import parsing, read_text
from covsched.messages import option
from covsched.system.locks import GLOBAL_SETTINGS

_MARKS = "\t;,|"
#: The name of the delimiter that is a gap of two or more spaces.
_WIDE_GAPS = "spaces"
_TIME_OF_DAY = re.compile(r" +\d\d?:\d\d(:\d\d)?([.,]\d+)?( ?[-+]\d\d:?\d\d)?")  # as it follows a date
#: A number with a delimiter beside it, which shows that a cell should have been split.
_STUCK = re.compile(r"\d[ \t;|]+[-+(]?\.?\d|[\t;|]\s*\d|\d[,;](?:$|[^\W\d])")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
#: Spaces at the ends of a line, and NumPy's comments.
_MARGINS = re.compile(r"(?m)^ +| +$|^ *# .*")
_SAMPLE_LINES = 200
_INVISIBLE = " \t\n\u00a0\u200b\ufeff\u3000\u202f"


class Row(NamedTuple):
    """A row of a table: its line in the file, counted from 1, and the text of its cells."""

    line: int
    cells: list[str]

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return max(index for index, cell in enumerate(self.cells) if cell) + 1

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return list(filter(None, self.cells))

    def keeping(self, columns: Iterable[int]) -> "Row":
        """Return the row with only these columns."""
        return Row(self.line, [self.cells[column] for column in columns])

    def error(self, fault: str) -> InputError:
        """Return the error that says of this line what is wrong with it, as in "has no weight"."""
        return InputError(f"line {self.line} " + fault)


def line_of(rows: list[Row]) -> Callable[[int], str]:
    """Return the function that names a row, given its position, for messages."""
    return lambda index: f"line {rows[index].line}"


class Sheet(NamedTuple):
    """All the rows of a file, before titles, the header and the data are told apart.

    ``options`` are the caller's, with the delimiter that was found.
    """

    rows: list[Row]
    options: ReadOptions


def read_delimited(path: Path, options: ReadOptions) -> Sheet:
    """Read text as cells. The delimiter is the one given, the one declared, or else the likeliest."""
    text = read_text(path, options.encoding)
    delimiter = options.delimiter
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, re.IGNORECASE):  # Excel's convention
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    if delimiter is None:
        sample = "\n".join(text.lstrip("\n")[:200_000].split("\n")[:_SAMPLE_LINES])
        delimiter = _delimiter(sample)
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if delimiter != _WIDE_GAPS and not re.fullmatch('[^"\n\r]', delimiter):
        raise InputError(
            option("delimiter") + f" must be one character, 'tab', 'space' or 'spaces', not {delimiter!r}"
        )
    return Sheet(_split(text, delimiter, strict=True), replace(options, delimiter=delimiter))


def _explained(sample: str, delimiter: str) -> dict[int, list[str]]:
    """Return the filled cells of each line that the delimiter explains, by line number.

    It explains a line if it yields at least two cells, one of them a number, and leaves no number stuck to
    its neighbour.
    """
    explained = {}
    for row in _split(sample, delimiter, strict=False):
        words = [_TIME_OF_DAY.sub("T", cell) for cell in row.filled if not is_number(cell)]
        if len(row.filled) > max(len(words), 1) and not any(map(_STUCK.search, words)):
            explained[row.line] = row.filled
    return explained


def _count_numbers(rows: Iterable[list[str]]) -> int:
    """Count the cells that are numbers."""
    return sum(map(is_number, chain.from_iterable(rows)))


def _delimiter(sample: str) -> str:
    """Return the delimiter that explains a sample of the text best.

    Spaces are common inside names and titles, so they count only on the lines that no other delimiter
    explains.
    """
    readings = {mark: _explained(sample, mark) for mark in _MARKS}
    mark = max(_MARKS, key=lambda m: (len(readings[m]), m in "\t;", _count_numbers(readings[m].values())))
    marked = readings[mark]
    spaced = _explained(sample, " ")
    first_line = min(marked, default=0)  # above it, a line that starts with a word is a title
    only_spaced = [
        spaced[line] for line in spaced.keys() - marked if line > first_line or is_number(spaced[line][0])
    ]
    if _count_numbers(marked.values()) >= _count_numbers(only_spaced):
        return mark
    wide = _explained(sample, _WIDE_GAPS)
    split_names = [spaced.get(line, cells) for line, cells in wide.items() if spaced.get(line) != cells]
    if not split_names or len(wide) < len(spaced) - 2 or len(set(map(len, wide.values()))) > 1:
        return " "
    # Wide gaps give a table too, with spaces inside its names. Single spaces may leave a word for a name.
    is_ragged = len({len(spaced.get(line, ())) for line in wide}) > 1
    if is_ragged or len({cells[0] for cells in split_names}) == 1 or not is_number(split_names[0][1]):
        return _WIDE_GAPS
    raise InputError(
        f"{' '.join(split_names[0][:2])!r} could be one name, or a name and a number; "
        "say which with "
        + option("delimiter", "spaces")
        + " (two or more) or "
        + option("delimiter", "space")
    )


def _split(text: str, delimiter: str, strict: bool) -> list[Row]:
    """Split text into rows of trimmed cells. Bad quoting is an error only if ``strict``."""
    if delimiter == " ":
        text = _MARGINS.sub("", text.replace("\t", " "))
    elif delimiter == _WIDE_GAPS:
        text = re.sub(r" *\t[ \t]*|  +", "\t", _MARGINS.sub("", text))
        delimiter = "\t"
    if delimiter != " " and '"' in text:  # a space after a closing quote is padding, not damage
        text = re.sub(rf'(?m)(?<!")" +(?={re.escape(delimiter)}|$)', '"', text)
    require_at_most("the table's cells", text.count(delimiter) + text.count("\n"), MAX_TABLE_CELLS)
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
    """Read the named sheet of an .xlsx workbook, or else the only visible one that holds numbers."""
    import openpyxl  # slow to load

    with parsing("an .xlsx workbook"), GLOBAL_SETTINGS, warnings.catch_warnings(), path.open("rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which hold no data
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        require_at_most("the workbook's unpacked size in bytes", unpacked, 5 * MAX_TEXT_BYTES)
        load = partial(openpyxl.load_workbook, file, read_only=True)
        book = load(data_only=True)
        name = options.sheet or _sheet_with_numbers(book)
        require_known("sheet", [name], book.sheetnames)
        # A formula that no spreadsheet has computed has no value, and must not pass for an empty cell.
        pairs = enumerate(zip(_rows(book[name]), _rows(load()[name]), strict=True), 1)
        rows = [Row(line, list(map(_cell, values, formulas))) for line, (values, formulas) in pairs]
    return Sheet(rows, options)


def _sheet_with_numbers(book: Any) -> str:
    """Return the name of the only visible sheet with numbers, or of the active one if none has any."""
    names = [
        sheet.title
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" and not are_words(map(_cell, chain.from_iterable(_rows(sheet))))
    ]
    if len(names) > 1:
        raise InputError(f"the sheets {names} all hold numbers; choose with " + option("sheet"))
    return str(names[0] if names else book.active.title)


def _rows(sheet: Any) -> Iterator[Any]:
    """Yield the values in each row of a worksheet, up to the limit on cells."""
    sheet.reset_dimensions()  # writers often declare the wrong extent
    count = 0
    for row in sheet.values:
        count += len(row) + 1
        require_at_most("the workbook's cells", count, MAX_TABLE_CELLS)
        yield row


def _cell(value: Any, formula: Any = None) -> str:
    """Return a workbook's cell as text: its value or, if it has none, its formula."""
    value = formula if value is None else value
    if type(value) in (int, float):
        return Numeral(str(value).removesuffix(".0"))
    return "" if value is None else str(value).strip(_INVISIBLE)
