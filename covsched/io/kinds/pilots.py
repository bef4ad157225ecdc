"""Reading and writing the pilot assignment problems of cell-free networks, and their solutions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched.display.documents import Document
from covsched.display.tables import counted
from covsched.io.gains.instances import split_into_instances
from covsched.io.kinds.kind import FileKind, name_of
from covsched.io.kinds.matrices import array_in
from covsched.io.loaded import Loaded
from covsched.messages import option
from covsched.problems import PilotProblem, Solution
from covsched.problems.groups import listed_mask
from covsched.problems.pilots.inputs import best_snrs_db
from covsched.problems.pilots.positions import Positions
from covsched.settings.cell_free import PILOT_KEYS, PilotSettings

_PROBLEM_KEYS = (*PILOT_KEYS, "serving", "powers", "group_size")
#: The keys that came with format_version 2. A file that needs none of them stays at version 1.
_SECOND_VERSION = {
    "model": PilotSettings.model,
    "downlink_power": PilotSettings.downlink_power,
    "powers": None,
    "group_size": None,
}
#: These are written only where a problem has them.
_THIRD_VERSION = ("apart", "fixed", "positions")
_OBJECTIVES = {
    "sum": "the sum SE",
    "fair": "the sum of log(1 + SE / 0.01)",
    "min": "the least SE of any user",
}


class PilotFiles(FileKind[PilotProblem]):
    """Pilot assignment problems, which are built from a matrix of gains, users × access points."""

    reading = "a cell-free network's gains"
    options = (*_PROBLEM_KEYS, *_THIRD_VERSION, "axes", "drop")
    saved_keys = (*_PROBLEM_KEYS, *_THIRD_VERSION, "user_names", "gains")
    solution_header = ("pilot", "user", "name", "se")
    newest_version = 3
    solution_suffixes = (".csv", ".json", ".mat")

    instances = staticmethod(split_into_instances)

    def reading_lines(self, problems: Sequence[PilotProblem]) -> list[str]:
        """Return a line with the range of the users' SNRs at their strongest access points."""
        snrs = np.concatenate([best_snrs_db(problem.gains, problem.snr_db) for problem in problems])
        span = f"{snrs.min():.1f} to {snrs.max():.1f} dB"
        return [f"The users' best SNRs run from {span}, at " + option("snr_db", problems[0].snr_db) + "."]

    def build(self, loaded: Loaded, n_groups: int, **options: Any) -> PilotProblem:
        """Build the problem from linear gains of shape (user, access point)."""
        gains = loaded.values
        if isinstance(options.get("serving"), str):  # "strongest", since files have been read by now
            options["serving"] = np.arange(gains.shape[1]) == gains.argmax(axis=1)[:, None]
        return PilotProblem(gains, n_groups, user_names=loaded.row_names, **options)

    def to_json(self, problem: PilotProblem) -> Document:
        """Return the problem's keys, under the lowest ``format_version`` that can hold them."""
        document = problem.options
        if problem.serving is not None:
            document["serving"] = [np.flatnonzero(row).tolist() for row in problem.serving]
        if problem.powers is not None:
            document["powers"] = problem.powers.tolist()
        if problem.fixed:
            document["fixed"] = list(problem.fixed.items())
        if problem.positions:
            document["positions"] = {
                "users": problem.positions.users.tolist(),
                "side": problem.positions.side,
            }
        if document.keys() & _THIRD_VERSION:
            document["format_version"] = 3
        elif all(document[key] == default for key, default in _SECOND_VERSION.items()):
            document = {key: value for key, value in document.items() if key not in _SECOND_VERSION}
        else:
            document["format_version"] = 2
        return document | {"shape": problem.gains.shape, "gains": problem.gains.tolist()}

    def from_json(self, document: Document, options: dict[str, Any]) -> Loaded:
        """Return a saved problem's gains and names. A key that its version lacks has the value of then."""
        gains = array_in(document, "gains")
        del options["gains"]
        options |= _SECOND_VERSION | options
        if "positions" in options:
            options["positions"] = Positions(**options["positions"])
        if options["serving"] is not None:
            options["serving"] = listed_mask(options["serving"], len(gains), gains.shape[1], "access point")
        return Loaded(gains, "JSON", options.pop("user_names"))

    def solution_fields(self, problem: PilotProblem, solution: Solution) -> Document:
        """Return the objective's name, and each user's SE in bit/s/Hz."""
        return {"objective": problem.objective, "se": problem.rates(solution.groups).tolist()}

    def solution_rows(self, problem: PilotProblem, solution: Solution) -> list[Any]:
        """Return each user's pilot, index, name and SE."""
        rates = problem.rates(solution.groups).tolist()
        return [
            [pilot, user, name_of(problem, user), rates[user]]
            for pilot, users in enumerate(solution.groups)
            for user in users
        ]

    def solution_lines(self, problem: PilotProblem, solution: Solution) -> list[str]:
        """Return a line with the users' mean and least SE."""
        rates = problem.rates(solution.groups)
        return [f"SE      mean {rates.mean():.4g}, least {rates.min():.4g} bit/s/Hz for a user"]

    def about(self, problem: PilotProblem) -> str:
        """Describe the formula for the SE, its parameters and the objective."""
        model = f"The SE is your own formula, through from_{problem.model}."
        if problem.function is None:
            model = (
                f"The model is {problem.model}, with {problem.n_access_points} access points with "
                f"{counted(problem.antennas, 'antenna')} each, snr_db = {problem.snr_db:g} and a coherence "
                f"interval of {problem.coherence} samples."
            )
        return f"{model} The objective is {_OBJECTIVES[problem.objective]}."

    def note(self, problem: PilotProblem) -> str | None:
        """Return the restrictions under which an optimum holds, if there are any."""
        notes = []
        if problem.arrays.largest_set < problem.n_users:
            notes.append(
                f"This is for group_size={problem.group_size} only. More users on a pilot might do better."
            )
        if problem.arrays.sharing:
            notes.append("The optimum is under your rules, apart and fixed.")
        if problem.model == "assignments" and problem.arrays.interchangeable_pilots:
            notes.append("Any proof rests on your declaration that the pilots are interchangeable.")
        return " ".join(notes) or None
