"""Numbers as people write them, with a decimal point or comma and with or without thousands marks."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import ReadOptions
from covsched.io.units import is_nan_missing, to_powers
from covsched.kernels.arrays import Floats, first_true
from covsched.messages import option
from covsched.problems.weights import IF_SIGNED

_WORDS = {"true": 1.0, "false": 0.0} | {word: float(word) for word in ("nan", "inf", "-inf", "infinity")}
_GAPS = " \u00a0\u202f\u2009'\u2019"
_LEAVE_OUT = option("columns") + " and " + option("skip_lines") + " leave things out"


class Numeral(str):
    """A cell that its file stores as a number, so that no writing convention applies to it."""


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+|\d+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+−]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PARTS = rf"[-+]?(?:{_REAL} ?(?:\+-|[-+]) ?)?{_REAL}[ij]"
_COMPLEX = re.compile(rf"{_PARTS}|\({_PARTS}\)", re.ASCII)
_TO_PYTHON = {".": str.maketrans("−", "-", "," + _GAPS), ",": str.maketrans("−,", "-.", "." + _GAPS)}


def parse(text: str, decimal: str = ".") -> float | None:
    if isinstance(text, Numeral):
        return float(text)
    if _PATTERNS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return _WORDS.get(text.lower())


def parse_any(text: str) -> float | None:
    """Parse a number that has a decimal point or, failing that, a decimal comma."""
    value = parse(text, ".")
    return parse(text, ",") if value is None else value


def is_number(text: str) -> bool:
    return parse_any(text) is not None or parse_complex(text) is not None


def parse_complex(text: str) -> complex | None:
    """As MATLAB and NumPy write them: ``1+2i`` and ``(1+2j)``."""
    text = text.lower()
    if not text.endswith(("i", "j", "j)")) or not _COMPLEX.fullmatch(text):
        return None
    return complex(text.replace(" ", "").replace("+-", "-").replace("i", "j"))


def as_whole(text: str) -> int | None:
    """The value of a cell written as a plain count, such as an index."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


def parse_weights(
    cells: Sequence[str], place: Callable[[int], str], options: ReadOptions, point_is_usual: bool = True
) -> Floats:
    """Parse cells under the one convention that fits them all. ``place`` names a cell by its position."""
    decimal = options.decimal
    if decimal not in (None, ".", ","):
        raise InputError(option("decimal") + f" must be '.' or ',', not {decimal!r}")
    is_blank: Any = False
    if options.blank_as_zero or is_nan_missing(options):  # pandas leaves the cell of a NaN empty
        is_blank = [not cell for cell in cells]
        cells = [cell or "0" for cell in cells]
    distinct = dict.fromkeys(cell for cell in cells if not isinstance(cell, Numeral))
    readings = {mark: {cell: parse(cell, mark) for cell in distinct} for mark in (decimal or ".,")}
    fitting = [reading for reading in readings.values() if None not in reading.values()]
    if not fitting:
        nearest = min(readings.values(), key=lambda reading: list(reading.values()).count(None))
        cell = next(cell for cell, value in nearest.items() if value is None)
        fault = f"{place(cells.index(cell))}: "
        if not cell:
            raise InputError(fault + "is empty; if that means no link, add " + option("blank_as_zero", True))
        cause = "does not use the decimal mark of the other cells" if is_number(cell) else "is not a number"
        raise InputError(
            fault + f"{cell[:40]!r} {cause}" + ("" if options.wants_graph else "; " + _LEAVE_OUT)
        )
    for cell in distinct if len(fitting) == 2 else ():
        point = fitting[0][cell]
        comma = fitting[1][cell]
        if point != comma and cell.lower() != "nan" and ("," in cell or not point_is_usual):
            raise InputError(
                f"{place(cells.index(cell))}: {cell!r} could be {point:g} or {comma:g}; name the "
                "decimal mark with " + option("decimal", ".") + " or " + option("decimal", ",")
            )
    written = [float(cell) if isinstance(cell, Numeral) else fitting[0][cell] or 0.0 for cell in cells]
    values = np.where(is_blank, 0.0, to_powers(written, options))
    for position in first_true(~np.isfinite(values) | ((values < 0) & (not options.signed))) or ():
        cell = cells[position]
        raise InputError(f"{place(position)}: {cell!r} is " + _fault(cell, values[position], options))
    return values


def _fault(cell: str, value: float, options: ReadOptions) -> str:
    """Return what is wrong with a value that is negative, infinite or NaN, and what to do about it."""
    cause = "NaN" if math.isnan(value) else "infinite" if math.isinf(value) else "negative"
    fault = f"{cause}; the values must be finite"
    if options.signed:
        return fault
    fault += " and ≥ 0"
    if value < 0:
        fault += ". If all are decibels, add " + option("db", True)
        return fault + (IF_SIGNED if options.wants_graph else "; " + _LEAVE_OUT)
    if options.wants_gains:
        return fault + ". If it means no link, add " + option("missing", cell.lower())
    return fault


def numbered(labels: Sequence[str]) -> tuple[list[str], list[int]]:
    """The distinct labels, in numeric order if all are counts, and each label's index among them."""
    labels = [" ".join(label.split()) for label in labels]  # a no-break space must not split a user in two
    counts = [as_whole(re.sub(r"[.,]0*$", "", label)) for label in labels]
    if None not in counts:
        labels = [str(count) for count in counts]
    distinct = sorted(set(labels), key=int) if None not in counts else list(dict.fromkeys(labels))
    index = {label: number for number, label in enumerate(distinct)}
    return distinct, [index[label] for label in labels]


def require_one_spelling(names: Sequence[str]) -> None:
    """Refuse two names that differ only in case, spacing or the encoding of an accent."""
    first_spelling: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[\s_]|\.$", "", unicodedata.normalize("NFKC", name).casefold())
        if (other := first_spelling.setdefault(plain, name)) != name:
            raise InputError(
                f"{other[:40]!r} and {name[:40]!r} differ only in case, spaces or the encoding of an accent. "
                "If one name is spelled in two ways, respell it; if not, add " + option("layout", "long")
            )
