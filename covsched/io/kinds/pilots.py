"""The cell-free problem in files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.documents import Document, field
from covsched.io.kinds.kind import FileKind, Listing, name_of
from covsched.io.loaded import Loaded
from covsched.problems import PilotProblem, Solution
from covsched.problems.groups import listed_mask
from covsched.problems.weights import non_negative
from covsched.settings.cell_free import PILOT_KEYS


class PilotFiles(FileKind[PilotProblem]):
    reading = "a cell-free network's gains"
    options = (*PILOT_KEYS, "serving")
    saved_keys = (*PILOT_KEYS, "user_names", "serving", "gains")
    axes = ("users", "access points")

    def build(self, loaded: Loaded, n_groups: int, **options: Any) -> PilotProblem:
        gains = loaded.values.toarray() if sparse.issparse(loaded.values) else loaded.values
        if isinstance(options.get("serving"), str) and options["serving"] == "strongest" and gains.ndim == 2:
            options["serving"] = np.arange(gains.shape[1]) == gains.argmax(axis=1)[:, None]
        return PilotProblem(gains, n_groups, user_names=loaded.row_names, **options)

    def to_json(self, problem: PilotProblem) -> Document:
        serving = (
            None if problem.serving is None else [np.flatnonzero(row).tolist() for row in problem.serving]
        )
        return problem.options | {
            "serving": serving,
            "shape": problem.gains.shape,
            "gains": problem.gains.tolist(),
        }

    def from_json(self, document: Document) -> PilotProblem:
        options = {key: field(document, key) for key in ("n_groups", *self.saved_keys)}
        shape = non_negative("gains", options["gains"]).shape
        if list(shape) != field(document, "shape") or len(shape) != 2:
            raise InputError(
                f"gains has shape {shape}, but must be a matrix of the stated {document['shape']}"
            )
        if options["serving"] is not None:
            options["serving"] = listed_mask(options["serving"], shape[0], shape[1], "access point")
        return PilotProblem(**options)

    def reopened(self, saved: PilotProblem) -> tuple[Loaded, dict[str, Any]]:
        return Loaded(saved.gains, "JSON", saved.user_names), {
            key: getattr(saved, key) for key in self.options
        }

    def member_names(self, problem: PilotProblem) -> Sequence[str] | None:
        return problem.user_names

    def solution_fields(self, problem: PilotProblem, solution: Solution) -> Document:
        return {"objective": problem.objective, "se": problem.rates(solution.groups).tolist()}

    def solution_listing(self, problem: PilotProblem, solution: Solution) -> Listing:
        rates = problem.rates(solution.groups).tolist()
        rows = [
            [pilot, user, name_of(problem.user_names, user), rates[user]]
            for pilot, users in enumerate(solution.groups)
            for user in users
        ]
        return Listing(["pilot", "user", "name", "se"], rows)

    def solution_lines(self, problem: PilotProblem, solution: Solution) -> list[str]:
        rates = problem.rates(solution.groups)
        return [f"SE      mean {rates.mean():.4g}, least {rates.min():.4g} bit/s/Hz for a user"]
