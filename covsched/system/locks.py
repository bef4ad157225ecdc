"""What threads must take turns at."""

import contextlib
import threading
from collections.abc import Callable, Iterator

#: Held while a part of covsched loads. Python's own import locks let two threads that enter one package by
#: different doors see it half made.
LOADING = threading.RLock()
#: Held while a library's global settings are changed for a moment, such as warning filters or a seed.
GLOBAL_SETTINGS = threading.RLock()


class SharedSetting:
    """A setting of the process. Of users who overlap in time, the first makes it and the last undoes it."""

    def __init__(self, make: Callable[[], contextlib.AbstractContextManager[object]]) -> None:
        self._make = make
        self._undo = contextlib.ExitStack()
        self._n_users = 0

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        with GLOBAL_SETTINGS:
            if not self._n_users:
                self._undo.enter_context(self._make())
            self._n_users += 1
        try:
            yield
        finally:
            with GLOBAL_SETTINGS:
                self._n_users -= 1
                if not self._n_users:
                    self._undo.close()
