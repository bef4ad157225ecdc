"""Sending a task, with its plug-ins, to workers that may not have the user's modules."""

import contextlib
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from covsched.errors import InputError
from covsched.messages import option
from covsched.system.locks import GLOBAL_SETTINGS
from covsched.system.plug_ins import PlugIn


def pack(task: Any, functions: Iterable[PlugIn]) -> bytes:
    """Pickle a task. Code from a plug-in's own folder travels with it; installed packages go by name."""
    homes = {home_of(sys.modules.get(getattr(function, "__module__", ""))) for function in functions} - {None}
    # cloudpickle has one list of the modules that travel, for all threads.
    with GLOBAL_SETTINGS, contextlib.ExitStack() as stack:
        already = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            if home_of(module) in homes and name == module.__name__ and name not in already:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(task))
        except Exception as error:
            raise InputError(
                f"a plug-in cannot be sent to workers ({error}); run it with " + option("jobs", 1)
            ) from error


def home_of(module: ModuleType | None) -> Path | None:
    """Return the folder from which a user's own module was imported, or None for an installed one."""
    if not isinstance(module, ModuleType) or not (file := str(vars(module).get("__file__"))).endswith(".py"):
        return None
    path = Path(file).absolute()
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    if installed or module.__name__.partition(".")[0] == "covsched" or path.is_relative_to(_STANDARD_LIBRARY):
        return None
    depth = module.__name__.count(".") + (path.name == "__init__.py")
    return path.parents[min(depth, len(path.parents) - 1)]


_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
