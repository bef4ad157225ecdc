"""The public `simulate`, which ends a stored study with its report."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec

import covsched
from covsched.harness.simulate import run
from covsched.harness.simulate.result import Simulation
from covsched.system.files import warning_if_unwritten

_Arguments = ParamSpec("_Arguments")


def _with_report(study: Callable[_Arguments, Simulation]) -> Callable[_Arguments, Simulation]:
    """Wrap a study's function so that it writes the report whenever ``out`` is given."""

    # It keeps this module's name, so that pickle finds it.
    @functools.wraps(study, assigned=set(functools.WRAPPER_ASSIGNMENTS) - {"__module__"})
    def reporting(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Simulation:
        result = study(*arguments, **keywords)
        out: Any = keywords.get("out")
        if out is not None:
            with warning_if_unwritten():
                covsched.write_report(out)  # which loads matplotlib only now
        return result

    return reporting


simulate = _with_report(run.simulate)
