"""Loading users' functions by path."""

import importlib
import inspect
import sys
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any

from covsched.errors import InputError, describe_exception

#: A function of the user's.
PlugIn = Callable[..., Any]
#: Stands for the file of a function that has none, such as one from a notebook.
NO_FILE = "YOUR_FILE.py"


def path_of(function: PlugIn, name: str) -> str:
    """Return the ``module:function`` path by which `import_function` would load the function.

    If it cannot be imported, as from a notebook, return ``name`` with a placeholder for the file.
    """
    module = inspect.getmodule(function)
    attribute = getattr(function, "__name__", "")
    file = getattr(module, "__file__", None) or ""
    if module is None or not Path(file).is_file() or vars(module).get(attribute) is not function:
        return f"{NO_FILE}:{name}"
    if module.__package__ and module.__name__ != "__main__":
        return f"{module.__name__}:{attribute}"
    place = Path(file).resolve()
    return f"{place.relative_to(Path.cwd()) if place.is_relative_to(Path.cwd()) else place}:{attribute}"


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
        # pkgutil.resolve_name would refuse a file such as my-method.py.
        return attrgetter(attribute)(importlib.import_module(module))
    except Exception as error:
        raise InputError(f"cannot load {what} {path!r}: {describe_exception(error)}") from error
