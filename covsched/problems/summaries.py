"""Finding a row of totals or means among the users of a table, by its name or by its numbers."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats

#: As spreadsheets and people label a total or a mean, in the languages that we know of.
SUMMARY_NAME = (
    r"(.*[\W_])?((sub|grand)?tota(le?s?|ux|al|ais|lt)|gesamt\w*|insgesamt|\w*summe|summa|somme|somma|"
    r"razem|ogółem|celkem|součet|spolu|ukupno|skupaj|összesen|yhteensä|kokku|toplam|jumlah|tổng|σύνολο|"
    r"итого|итог|всего|сумма|разом|всього|общо|المجموع|الإجمالي|مجموع|جمع|סה.כ|कुल|รวม|"
    r"[合总總小][计計]|[总總]和|합계|총계)([\W_].*)?|"
    r"((row|col|column|overall)[ _]?)?(sums?|means?|averages?|avg|median[ae]?|maximum|minimum|std|count)\W*|"
    r"[σ∑ø⌀]|i alt|mittel(wert)?|durchschnitt|moyenne|promedio|média|gemiddelde?|średnia|průměr|átlag|"
    r"keskiarvo|gennemsnit|(gjennom|genom)?snitt|jumla|medel(värde)?|ortalama|среднее|平均值?|평균"
)
#: Names that a summary may have, but a user too. pandas calls its margins All.
PERHAPS_SUMMARY_NAME = (
    r"(.*[\W_])?(mean|average|avg|max|min|peak|best|alle?|overall|media|s[ou]ma?)([\W_].*)?|"
)
_SUMMARIES: dict[str, Any] = {"sum": np.sum, "mean": np.mean, "maximum": np.max, "minimum": np.min}
#: Evidence is strong if ordinary weights would show it with a lower probability than this.
NO_COINCIDENCE = 0.001


def summaries(rows: Floats, suspects: Sequence[int]) -> dict[int, str]:
    """Find the first or last rows that are the sum, mean, maximum or minimum of the others.

    The result maps each such row's index to a phrase for messages. The agreement must be too close for
    chance, unless the row is among the ``suspects`` by its name.
    """
    count = len(rows)
    # A cell is taken to agree by chance with probability 1 / (the number of distinct values).
    digits_per_cell = np.log10(len(np.unique(rows[:100])) or 1)
    # Up to four summaries may follow the data, and one may stand above it.
    splits = [(rows[:end], index) for end in range(max(count - 4, 2), count) for index in range(end, count)]
    found = {}
    for others, index in splits + [(rows[1:], 0)] * (count > 2):
        own = rows[index]
        size = np.abs(own)
        digits = next((n for n in range(9) if np.array_equal(own, own.round(n))), 9)
        # The rounding of the row and of its terms. A suspect may have been typed, or rounded further.
        tolerance = np.minimum(0.51 * 10.0**-digits * (len(others) ** 0.5 + 1), 0.02 * size) + 1e-9 * size
        is_varied = len(set(own.tolist()) - {0}) > 2 and (digits or len(others) > 2)
        is_informative = is_varied and np.count_nonzero(own) * digits_per_cell > -np.log10(NO_COINCIDENCE)
        if (is_informative or index in suspects) and (np.abs(others - own) > 5 * tolerance).any(axis=1).all():
            for name, summary in _SUMMARIES.items():
                slack = 0.1 * size * (index in suspects and name == "sum")
                if (np.abs(summary(others, axis=0) - own) <= tolerance + slack).all():
                    found[index] = f"is the {name} of the others"
    return found


def require_no_summary(labels: Sequence[Any], rows: Floats) -> None:
    """Raise `InputError` if one of a frame's rows, which have these labels, seems to summarise the others."""
    names = list(map(str, labels))

    def called(pattern: str) -> list[int]:
        matches = re.compile(pattern, re.IGNORECASE).fullmatch
        return [row for row, name in enumerate(names) if matches(name)]

    # A hundred columns are evidence enough.
    for row in [*called(SUMMARY_NAME), *summaries(rows[:, :100], called(PERHAPS_SUMMARY_NAME))]:
        raise InputError(
            f"the frame's row or column {names[row]!r} seems to be a total or another summary. Drop it or, "
            "if it is data, pass frame.to_numpy()"
        )
