"""Reading and writing rate problems and their solutions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched.display.documents import Document
from covsched.io.documents import field
from covsched.io.kinds.kind import FileKind
from covsched.io.kinds.matrices import array_in
from covsched.io.loaded import Loaded
from covsched.messages import option
from covsched.problems import RateProblem, Solution
from covsched.problems.groups import listed_mask
from covsched.settings.link import MODELLED_KEYS

RATE_NOTE = "Values, bounds and 'optimal' are about the model of the rate, not the SE of a real link."


class RateFiles(FileKind[RateProblem]):
    """Rate problems, which are read only from our own JSON."""

    reading = (
        "a rate problem, in which only " + option("n_groups") + " and " + option("group_size") + " can change"
    )
    value_in_words = "The value is the modelled rate."
    options = ("group_size",)
    saved_keys = ("group_size", "objective", "fill", "priorities", *MODELLED_KEYS, "signatures", "powers")
    solution_header = ("pilot", "cell", "user", "modelled_se")

    def build(self, loaded: Loaded, n_groups: int, **options: Any) -> RateProblem:
        """Build the problem from each link's power in each beam."""
        return RateProblem(loaded.values, n_groups, **options)

    def to_json(self, problem: RateProblem) -> Document:
        """Return the options, the powers, and each user's signature as a list of beams."""
        return {name: value for name, value in problem.options.items() if name != "masks"} | {
            "priorities": problem.priorities.tolist(),
            "group_size": problem.group_sizes,
            "shape": problem.powers.shape,
            "signatures": [[np.flatnonzero(mask).tolist() for mask in cell] for cell in problem.masks],
            "powers": problem.powers.tolist(),
        }

    def from_json(self, document: Document, options: dict[str, Any]) -> Loaded:
        """Return a saved problem's powers, and turn its signatures into masks."""
        powers = array_in(document, "powers")
        del options["powers"]
        _, _, n_users, n_beams = powers.shape
        options["group_size"] = field(document, "group_size")
        options["masks"] = np.array(
            [listed_mask(listed, n_users, n_beams, "beam") for listed in options.pop("signatures")]
        )
        return Loaded(powers, "JSON")

    def member_names(self, problem: RateProblem) -> Sequence[str]:
        """Return a name for each user, made of its cell and its index there."""
        return [
            f"cell {cell} user {user}" for cell in range(problem.n_cells) for user in range(problem.n_users)
        ]

    def solution_fields(self, problem: RateProblem, solution: Solution) -> Document:
        """Return each user's SE according to the model."""
        return {"modelled_se": problem.rates(solution.groups).tolist()}

    def solution_rows(self, problem: RateProblem, solution: Solution) -> list[Any]:
        """Return each served user's pilot, cell, index in the cell and modelled SE."""
        rates = problem.rates(solution.groups).ravel().tolist()
        return [
            [pilot, *divmod(member, problem.n_users), rates[member]]
            for pilot, group in enumerate(solution.groups)
            for member in group
        ]

    def note(self, problem: RateProblem) -> str:
        """Return the reminder that the values are those of a model."""
        return RATE_NOTE
