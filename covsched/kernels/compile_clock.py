"""The time that numba spends compiling, and the one line that tells the user of it."""

import math
import os
import sys
import time
from typing import Any

from numba.core import event

_SECONDS_IN_SILENCE = 1.5
_NOTICE = "covsched: compiling code on its first use; later runs skip this (COVSCHED_QUIET=1 hides this)"


class CompileClock(event.TimingListener):  # type: ignore[misc]
    """A listener that adds up the ``seconds`` that numba spends compiling.

    Compilations nest, and only the outermost counts. Those of other packages count too, but print no notice.
    """

    seconds = 0.0
    may_announce = True
    _quiet_until = math.inf

    def notify(self, compiling: Any) -> None:
        """Time a compilation's start or end. Print the notice once, when ours have lasted long enough."""
        super().notify(compiling)
        if self.done:
            self.seconds = self.duration
        if self.may_announce and str(compiling.data["dispatcher"].py_func.__module__).startswith("covsched."):
            self._quiet_until = min(self._quiet_until, time.perf_counter() + _SECONDS_IN_SILENCE)
            self.may_announce = time.perf_counter() < self._quiet_until
            if not self.may_announce and os.environ.get("COVSCHED_QUIET", "") in ("", "0") and sys.stderr:
                from tqdm import tqdm

                tqdm.write(_NOTICE, file=sys.stderr)  # above any progress bar


compile_clock = CompileClock()
event.register("numba:compile", compile_clock)
