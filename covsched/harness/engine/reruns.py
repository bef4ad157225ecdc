"""No digest sees every change, so a study that resumes also runs a few of its stored drops again."""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

from covsched.errors import InputError
from covsched.harness.engine.description import Study
from covsched.harness.engine.records import Failure, Record
from covsched.harness.engine.runner import Runner, Work
from covsched.harness.engine.store import STUDY, read_records, read_study
from covsched.messages import option
from covsched.solvers.deadline import Deadline
from covsched.system.files import PathLike

_DROPS = 3
#: After this, no further drop is begun.
_SECONDS = 5.0

#: Each method's values, where None is a failure.
_Figures = dict[str, list[float | None]]


def require_same_answers(
    folder: PathLike, study: Study[Any], kind: type[Any], runner: Runner[Any], work: Work[Any]
) -> None:
    """Refuse to resume if a stored drop now has another result.

    Only the user's code, or other versions of the libraries, can cause that.
    A ``kind`` of record lists its ``figures()``, each with the name of its method.
    """
    if not (Path(folder) / STUDY).exists():
        return
    is_upgraded = study.versions[0] not in read_study(folder, type(study.series)).versions
    if not (is_upgraded or work.plug_ins or any(work.input_code)):
        return
    deadline = Deadline(_SECONDS)
    wanted = study.series.indices()
    records = (record for record, _ in read_records(folder, kind) if record.drop in wanted)
    for stored in list(islice(filter(_figures, records), _DROPS)):
        if method := _changed_method(stored, runner, work.timed):
            cause = "covsched or a library" if is_upgraded else "something that it uses"
            raise InputError(
                f"{folder}: {method} no longer gives the answer stored for {study.series.UNIT} "
                f"{study.series.name_of(stored.drop)}. Either {cause} has changed, or it is not repeatable. "
                "Choose another folder or, to keep the stored results and go on, add "
                + option("allow_unrepeatable", True)
            )
        if deadline.passed:
            return


def _changed_method(stored: Record[Any], runner: Runner[Any], timed: Collection[str]) -> str | None:
    (rerun,) = runner.records([stored.drop])
    now = _figures(rerun)
    for name, values in _figures(stored).items():
        # A failure that was stored may have been a passing one.
        if name not in timed and None not in values and not _agree(values, now.get(name, [])):
            return name
    return None


def _figures(record: Record[Any]) -> _Figures:
    figures = defaultdict[str, list[float | None]](list)
    for name, value in () if isinstance(record.body, Failure) else record.body.figures():
        figures[name].append(value)
    return dict(figures)


def _agree(first: list[float | None], second: list[float | None]) -> bool:
    """To nine digits, since the last ones may depend on the machine."""
    return len(first) == len(second) and all(
        one == other or (one is not None and other is not None and math.isclose(one, other))
        for one, other in zip(first, second, strict=True)
    )
