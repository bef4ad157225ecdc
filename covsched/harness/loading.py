"""A stored study's result, from its records alone."""

from covsched.errors import InputError
from covsched.harness.engine.records import from_json
from covsched.harness.engine.store import read_study
from covsched.harness.engine.study import summarise_folder
from covsched.harness.simulate.records import SimulateDesign
from covsched.harness.simulate.result import Simulation
from covsched.harness.simulate.tally import SimulateTally
from covsched.harness.verify.records import VerifyDesign
from covsched.harness.verify.result import Verification
from covsched.harness.verify.tally import VerifyTally
from covsched.system.files import PathLike


def load_study(folder: PathLike) -> Verification | Simulation:
    """Summarise the drops stored in a folder so far. Nothing is solved, and no plug-in is loaded.

    Args:
        folder: the ``out`` folder of `verify` or `simulate`.

    Returns:
        The `Verification` or `Simulation` of those drops.
    """
    study = read_study(folder)
    try:
        if study.kind == "verify":
            verified = VerifyTally(from_json(study.design, VerifyDesign))
            return verified.result(summarise_folder(folder, study, verified))
        simulated = SimulateTally(from_json(study.design, SimulateDesign), study.scenario)
        return simulated.result(summarise_folder(folder, study, simulated))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{folder}: its records do not fit its study.json ({error!r})") from None
