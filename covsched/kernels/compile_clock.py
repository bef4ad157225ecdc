"""The time that numba spends compiling, and the one line that tells the user of it."""

import os
import sys
import time
from typing import Any

from numba.core import event

_SECONDS_IN_SILENCE = 1.5
_NOTICE = "covsched: compiling its kernels, which happens once after an install (COVSCHED_QUIET=1 hides this)"


class CompileClock(event.Listener):  # type: ignore[misc]
    """A listener that adds up the ``seconds`` that numba spends compiling.

    Compilations nest, and only the outermost counts. Those of other packages count too, but print no notice.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.may_announce = True
        self._depth = 0
        self._started = 0.0
        self._is_ours = False

    def on_start(self, compiling: Any) -> None:
        if self._depth == 0:
            self._started = time.perf_counter()
            self._is_ours = str(compiling.data["dispatcher"].py_func.__module__).startswith("covsched.")
        self._depth += 1
        self._announce_if_slow()

    def on_end(self, _: object) -> None:
        self._announce_if_slow()
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._started

    def _announce_if_slow(self) -> None:
        """Print the notice, once in a process, when compiling has taken long enough to be felt."""
        is_slow = self.seconds + time.perf_counter() - self._started > _SECONDS_IN_SILENCE
        if self._is_ours and is_slow and self.may_announce:
            self.may_announce = False
            if os.environ.get("COVSCHED_QUIET", "") in ("", "0") and sys.stderr is not None:
                from tqdm import tqdm

                tqdm.write(_NOTICE, file=sys.stderr)  # above any progress bar


compile_clock = CompileClock()
event.register("numba:compile", compile_clock)
