"""The libraries that only some formats need. They are slow to load, so each loads on first use."""

import importlib
from typing import Any


def library(name: str) -> Any:
    """A broken install may raise anything. As an ImportError, it is never blamed on the file being read."""
    try:
        return importlib.import_module(name)
    except Exception as error:
        package = name.partition(".")[0]
        raise ImportError(
            f"cannot import {name} ({type(error).__name__}: {error}). The file is not at fault; "
            f"run: pip install --upgrade {package}"
        ) from error
