"""Loading users' functions by path."""

import importlib
import sys
from pathlib import Path
from typing import Any

from covsched.errors import InputError, describe_exception


def import_function(path: str, what: str) -> Any:
    """Import ``module:function``, also from the current folder, which a console script does not search."""
    module, _, attribute = path.rpartition(":")
    folder = Path.cwd()
    if module.endswith(".py"):
        folder = Path(module).resolve().parent
        module = Path(module).stem
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        target = importlib.import_module(module)
        for part in attribute.split("."):
            target = getattr(target, part)
    except Exception as error:
        missing = isinstance(error, ImportError | AttributeError)
        reason = f"{type(error).__name__}: {error}" if missing else describe_exception(error)
        raise InputError(f"cannot load {what} {path!r}: {reason}") from error
    return target
