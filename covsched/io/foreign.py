"""Benchmark formats of other problems, which would otherwise pass for a damaged table or graph."""

import re

from covsched.errors import InputError


def refuse_foreign_formats(text: str, suffix: str) -> None:
    """Refuse the text of a QUBO or of a set covering problem, and say how to convert it."""
    if suffix == "qubo" or re.search(r"(?m)^p\s+qubo\s", text[:100_000]):
        raise InputError(
            "this is a .qubo file, which holds a quadratic objective and no graph. In Python, "
            "CutProblem.from_qubo takes its matrix"
        )
    if _is_set_covering(text):
        raise InputError(
            "this is a set covering file of the OR-Library, which asks for the cheapest cover. For the most "
            "rows that some columns cover, save a table of 0 and 1 with a user for each column"
        )


def _is_set_covering(text: str) -> bool:
    """Return whether the text has the OR-Library's format for set covering.

    That is the numbers of rows and columns, a cost for each column, and then for each row how many columns
    cover it, and which.
    """
    if not re.fullmatch(r"\s*\d+[ \t]+\d+[ \t]*\n[0-9\s]+", text):
        return False
    widths = {len(line.split()) for line in text.strip().split("\n")[1:]} - {0}
    if len(widths) < 2 or re.search(r"\d{19}", text):  # a table or an edge list
        return False
    n_rows, n_columns, *numbers = map(int, text.split())
    place = n_columns
    while place < len(numbers) and numbers[place]:
        place += 1 + numbers[place]
        n_rows -= 1
    return (
        place == len(numbers)
        and not n_rows
        and all(0 < number <= n_columns for number in numbers[n_columns:])
    )
