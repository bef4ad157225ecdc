"""Progress of a long run: a bar where one can be redrawn, and elsewhere a plain line now and then."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

_IN_A_LOG: dict[str, Any] = {
    "delay": 30,
    "mininterval": 30,
    "bar_format": "covsched: {n}/{total_fmt} {unit}s are done\n",
}


def can_redraw() -> bool:
    """Return whether stderr is a terminal or a notebook. MATLAB's window, a dumb terminal, is neither."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


@contextlib.contextmanager
def counting(total: int | None, done: int, unit: str, is_shown: bool) -> Iterator[Callable[[int], object]]:
    """Show a progress bar that starts at ``done``, and yield the function that sets its count."""
    from tqdm import tqdm

    style = {} if can_redraw() else _IN_A_LOG
    with tqdm(total=total, initial=done, unit=unit, miniters=1, disable=not is_shown, **style) as bar:
        yield lambda count: bar.update(count - bar.n)
