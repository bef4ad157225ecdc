"""Import the solver packages, with a clear message for the known clash between them."""

import contextlib
import re
from collections.abc import Iterator
from importlib import metadata

#: What the symbols of HiGHS, and the paths of its libraries, contain.
_NAMES_OF_HIGHS = re.compile("highs|setLocalOptionValue", re.IGNORECASE)


@contextlib.contextmanager
def importing(package: str) -> Iterator[None]:
    """Wrap an import of ``package``, and explain a failure that two versions of HiGHS cause."""
    try:
        yield
    except ImportError as error:
        if "symbol" not in str(error).lower() or not _NAMES_OF_HIGHS.search(str(error)):
            raise
        raise ImportError(
            f"cannot import {package}: highspy {metadata.version('highspy')} and OR-Tools bundle versions of "
            "HiGHS that cannot share a process. Run: pip install 'highspy>=1.16.1'"
        ) from error
