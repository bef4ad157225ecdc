"""Rerunning a few stored drops when a study resumes, to catch changes that no hash can see."""

import math
from collections import defaultdict
from itertools import islice
from typing import Any

from covsched.errors import InputError
from covsched.harness.engine.description import Series
from covsched.harness.engine.records import Failure, Record
from covsched.harness.engine.runner import Runner, Work
from covsched.harness.engine.store import stored_records
from covsched.messages import option
from covsched.solvers.deadline import Deadline
from covsched.system.files import PathLike

_DROPS = 3
#: After this, no further drop is begun.
_SECONDS = 5.0


def require_same_results(
    folder: PathLike,
    series: Series,
    kind: type[Any],
    runner: Runner[Any],
    work: Work[Any],
    has_same_libraries: bool,
) -> None:
    """Refuse to resume if a stored drop now has another result.

    Only the user's code, or other versions of the libraries, can cause that.
    A ``kind`` of record lists its ``figures()``, each with the name of its method.
    """
    if has_same_libraries and not (work.plug_ins or work.input_code):
        return
    deadline = Deadline(_SECONDS)
    wanted = series.indices()
    records = (record for record in stored_records(folder, kind) if record.drop in wanted)
    for stored in islice(filter(_figures, records), _DROPS):
        (rerun,) = runner.records([stored.drop])
        now = _figures(rerun)
        for method, values in _figures(stored).items():
            # A failure that was stored may have been transient.
            if method in work.timed or math.isnan(sum(values)):
                continue
            # Nine digits must agree. The last digits may depend on the machine.
            if len(values) == len(now[method]) and all(map(math.isclose, values, now[method])):
                continue
            cause = "something that it uses" if has_same_libraries else "a library"
            raise InputError(
                f"{folder}: {method} no longer gives the result stored for {series.UNIT} "
                f"{series.name_of(stored.drop)}. Either {cause} has changed, or it is not repeatable. "
                "Choose another folder or, to keep the stored results and go on, add "
                + option("allow_unrepeatable", True)
            )
        if deadline.passed:
            return


def _figures(record: Record[Any]) -> dict[str, list[float]]:
    """Return each method's values, where NaN is a failure."""
    figures = defaultdict(list)
    for name, value in () if isinstance(record.body, Failure) else record.body.figures():
        figures[name].append(math.nan if value is None else value)
    return figures
