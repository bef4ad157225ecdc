"""Loading a stored study's result from its records, without solving anything."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from covsched.errors import InputError
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.compare.tally import CompareTally
from covsched.harness.engine.description import Study
from covsched.harness.engine.store import read_study
from covsched.harness.engine.study import RecordCollector, Tally
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.simulate.result import Simulation
from covsched.harness.simulate.tally import SimulateTally
from covsched.harness.user_instances.series import InstanceSeries
from covsched.harness.verify.result import Verification
from covsched.harness.verify.tally import VerifyTally
from covsched.system.files import PathLike

_TALLIES: dict[str, Callable[[Study[Any]], Tally[Any, Verification | Simulation | ComparisonStudy]]] = {
    "verify": VerifyTally,
    "simulate": SimulateTally,
    "compare": CompareTally,
    "solve": CompareTally,
}


def load_study(folder: PathLike) -> Verification | Simulation | ComparisonStudy:
    """Summarise the drops stored in a folder so far. Nothing is solved, and no plug-in is loaded.

    Args:
        folder: the ``out`` folder of `verify`, `simulate` or `compare`.

    Returns:
        The `Verification`, `Simulation` or `ComparisonStudy` of those drops.

    Raises:
        InputError: the folder holds no study, or its files are damaged or of a newer format.

    Example:
        >>> import covsched, tempfile
        >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = covsched.compare([problem], ["greedy"], out=folder)
        ...     covsched.load_study(folder).drops
        1
    """
    study: Study[Any] = read_study(folder, Scenario, InstanceSeries)
    try:
        return RecordCollector(study, _TALLIES[study.kind](study), Path(folder)).result()
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{folder}: its records do not fit its study.json ({error!r})") from None
