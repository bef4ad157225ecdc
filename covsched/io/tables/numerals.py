"""Numbers as people write them, with a decimal point or comma and with or without thousands marks."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import ReadOptions
from covsched.io.units import LEAVE_OUT, is_nan_missing, require_powers, to_powers
from covsched.kernels.arrays import Floats
from covsched.messages import option
from covsched.settings.checks import one_of

_WORDS = {"true": 1.0, "false": 0.0} | {word: float(word) for word in ("nan", "inf", "-inf", "infinity")}
#: The spaces and apostrophes that may separate thousands.
_GAPS = " \u00a0\u202f\u2009'\u2019"


class Numeral(str):
    """A cell that its file stores as a number, so that no writing convention applies to it."""


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the regular expression of a real number with that decimal mark and that thousands mark."""
    integer_part = rf"(?:[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+−]?(?:{integer_part}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+−]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PARTS = rf"[-+]?(?:{_REAL} ?(?:\+-|[-+]) ?)?{_REAL}[ij]"
_COMPLEX = re.compile(rf"{_PARTS}|\({_PARTS}\)", re.ASCII)
_TO_PYTHON = {".": str.maketrans("−", "-", "," + _GAPS), ",": str.maketrans("−,", "-.", "." + _GAPS)}


def parse(text: str, decimal: str = ".") -> float | None:
    """Parse a real number with the given decimal mark, or return None. True and false are 1 and 0."""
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
    """Return whether a cell is a real number, with either decimal mark, or a complex one."""
    return parse_any(text) is not None or parse_complex(text) is not None


def parse_complex(text: str) -> complex | None:
    """Parse a complex number as MATLAB or NumPy writes it, ``1+2i`` or ``(1+2j)``, or return None."""
    text = text.lower()
    if not text.endswith(("i", "j", "j)")) or not _COMPLEX.fullmatch(text):
        return None
    return complex(text.replace(" ", "").replace("+-", "-").replace("i", "j"))


def as_integer(text: str) -> int | None:
    """Return the value of a cell that has only digits, such as an index, or else None."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


def are_words(cells: Iterable[str]) -> bool:
    """Return whether none of the cells is a number."""
    return not any(map(is_number, cells))


def are_counts(cells: Iterable[str]) -> bool:
    """Return whether every cell is written as a plain count."""
    return None not in map(as_integer, cells)


def parse_weights(cells: Sequence[str], place: Callable[[int], str], options: ReadOptions) -> Floats:
    """Parse cells to linear powers, with the one decimal mark that fits them all.

    A cell such as 1,234 is refused if both marks fit and give different values. So is 1.234 between
    semicolons, which suggest decimal commas. ``place`` names a cell by its position, for messages.
    """
    if not all(cells) and not options.blank_as_zero and not is_nan_missing(options):  # pandas writes NaN so
        raise InputError(
            place(cells.index("")) + ": is empty; if that means no link, add " + option("blank_as_zero", True)
        )

    def quoted(index: int) -> str:
        return f"{place(index)}: {cells[index][:40]!r}"

    texts = list(dict.fromkeys(cell for cell in cells if cell and not isinstance(cell, Numeral)))
    marks = [one_of("decimal", options.decimal, _PATTERNS)] if options.decimal else _PATTERNS
    readings: list[list[Any]] = [[parse(text, mark) for text in texts] for mark in marks]
    readings.sort(key=lambda reading: reading.count(None))
    likeliest = readings[0]
    alternative = likeliest if None in readings[-1] else readings[-1]
    for text, value, other in zip(texts, likeliest, alternative, strict=True):
        if value is None:
            cause = (
                " does not use the decimal mark of the other cells" if is_number(text) else " is not a number"
            )
            raise InputError(quoted(cells.index(text)) + cause + ("" if options.wants_graph else LEAVE_OUT))
        if abs(value - other) > 0 and ("," in text or options.delimiter == ";"):
            raise InputError(
                f"{quoted(cells.index(text))} could be {value:g} or {other:g}; name the decimal mark, as in "
                + option("decimal", ",")
            )
    parsed = dict(zip(texts, likeliest, strict=True))
    written = [float(cell) if isinstance(cell, Numeral) else parsed.get(cell, 0.0) for cell in cells]
    values = np.where(list(map(bool, cells)), to_powers(written, options), 0.0)
    require_powers(values, quoted, options)
    return values


def numbered(labels: Sequence[str]) -> tuple[list[str], list[int]]:
    """Return the distinct labels, and each label's index among them.

    They are in numeric order if all are non-negative integers, and otherwise in order of appearance.
    """
    labels = [" ".join(label.split()) for label in labels]  # a no-break space must not split a user in two
    counts = [as_integer(re.sub(r"[.,]0*$", "", label)) for label in labels]
    distinct = list(dict.fromkeys(labels))
    if None not in counts:
        labels = list(map(str, counts))
        distinct = sorted(set(labels), key=int)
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
