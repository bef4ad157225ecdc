"""Importing the solver packages, with the known clash between them named."""

import importlib
from importlib import metadata
from typing import Any


def import_solver(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        if "symbol" not in str(error).lower():
            raise
        raise ImportError(
            f"cannot import {module}: highspy {metadata.version('highspy')} and OR-Tools bundle versions of "
            "HiGHS that cannot share a process. Run: pip install 'highspy>=1.16.1'"
        ) from error
