"""Locks for the state that all threads of a process share."""

import contextlib
import threading
from collections.abc import Callable, Iterator

#: Held while a part of covsched loads. Python's own import locks let two threads that import different
#: modules of one package see it half initialised.
LOADING = threading.RLock()
#: Held while a library's global settings are changed for a moment, such as warning filters or a seed.
GLOBAL_SETTINGS = threading.RLock()


class SharedSetting:
    """A reference-counted setting of the whole process, which the context manager from ``make`` applies.

    Of the threads that hold it at the same time, the first applies it and the last undoes it.
    """

    def __init__(self, make: Callable[[], contextlib.AbstractContextManager[object]]) -> None:
        self._make = make
        self._undo = contextlib.ExitStack()
        self._n_users = 0

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Keep the setting in force within the block."""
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
