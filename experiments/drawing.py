"""Where the figures go."""

from pathlib import Path

import covsched

FIGURES = Path(__file__).resolve().parent.parent / "docs" / "figures"


def save(figure, name):
    for suffix in ("png", "pdf"):
        covsched.save_figure(figure, FIGURES / f"{name}.{suffix}")
    print(f"Wrote docs/figures/{name}.png and .pdf", flush=True)
