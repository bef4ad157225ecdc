"""Where the figures go."""

from pathlib import Path

import covsched
from covsched.io.writing import csv_text
from covsched.system.files import write_text

FIGURES = Path(__file__).resolve().parent.parent / "docs" / "figures"


def save(figure, name):
    covsched.save_figure(figure, FIGURES / f"{name}.png")
    print(f"Wrote docs/figures/{name}.png", flush=True)


def save_table(name, header, rows):
    plain = [
        [str(cell).replace("`", "").replace(",", ";" if row is header else ",") for cell in row]
        for row in (header, *rows)
    ]
    write_text(FIGURES.parent / "tables" / f"{name}.csv", csv_text(plain[0], plain[1:]))
