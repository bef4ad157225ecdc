"""A stored study's result, from its records alone."""

from covsched._files import PathLike
from covsched.errors import InputError
from covsched.harness.simulation import SimulateTally, Simulation
from covsched.harness.store import read_records, read_study
from covsched.harness.study import Ledger
from covsched.harness.verification import Verification, VerifyTally


def load_study(folder: PathLike) -> Verification | Simulation:
    """Summarise the drops stored in a folder so far. Nothing is solved, and no plug-in is loaded."""
    study = read_study(folder)
    try:
        tally = (VerifyTally if study["kind"] == "verify" else SimulateTally)(study["design"])
        ledger = Ledger(study, tally)
        for record, _ in read_records(folder):
            ledger.add(record)
        return tally.result(ledger.outcome())
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{folder}: its records do not fit its study.json ({error!r})") from None
