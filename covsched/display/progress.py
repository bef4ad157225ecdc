"""How far a long run has come: a bar where one can be redrawn, and elsewhere a plain line now and then."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator

_SECONDS_BETWEEN_LINES = 30.0


def can_redraw() -> bool:
    """Whether stderr is a terminal or a notebook. MATLAB's window poses as a dumb terminal."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


@contextlib.contextmanager
def counting(total: int | None, done: int, unit: str, is_shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields the function that is told how many are done."""
    if not is_shown:
        yield lambda _: None
    elif can_redraw():
        from tqdm import tqdm

        with tqdm(total=total, initial=done, unit=unit, mininterval=0.5) as bar:

            def redraw(count: int) -> None:
                bar.update(count - bar.n)

            yield redraw
    else:
        last_line = time.monotonic()

        def print_a_line(count: int) -> None:
            nonlocal last_line
            if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                of_all = "" if total is None else f" of {total:,}"
                print(f"covsched: {count:,}{of_all} {unit}s are done", file=sys.stderr, flush=True)

        yield print_a_line
