"""Reading and writing coverage problems and their solutions."""

import math
from typing import Any

import numpy as np

from covsched.display.documents import Document
from covsched.errors import InputError
from covsched.io.arrays.channels import problem_from_channels
from covsched.io.arrays.files import with_trailing_axes
from covsched.io.kinds.kind import FileKind, name_of
from covsched.io.kinds.matrices import listed_entries, sparse_matrix_in
from covsched.io.kinds.side_constraints import side_to_json
from covsched.io.levels import require_plausible_levels
from covsched.io.loaded import InstanceData, Loaded, Source
from covsched.messages import option
from covsched.problems import CoverageProblem, Solution
from covsched.settings.keywords import SIDE_KEYS

_CHANNEL_OPTIONS = ("axes", "alpha", "planar", "array", "mean_power", "serving", "cell")


class CoverageFiles(FileKind[CoverageProblem]):
    """Coverage problems, which are built from a matrix of users × beams or from channels."""

    reading = "read as coverage"
    value_in_words = (
        "The value is the coverage: over the groups and the beams, the sum of the largest weights."
    )
    options = ("group_size", "aware", "disjoint", *SIDE_KEYS, *_CHANNEL_OPTIONS)
    saved_keys = ("group_size", "disjoint", "user_names", "beam_names", *SIDE_KEYS)
    newest_version = 2
    solution_header = ("group", "user", "name", "value", "beams")

    def instances(
        self, source: Source, loaded: Loaded, options: dict[str, Any], answer: str | None
    ) -> list[InstanceData]:
        """Return the file's one instance, after checking that a matrix's numbers are plausible powers."""
        if _are_channels(loaded.values, options):
            for key in options.keys() & SIDE_KEYS:
                raise InputError(option(key) + " is for weights; first export the channels' problem as .json")
        elif loaded.values.ndim == 2 and source.format != "json":
            require_plausible_levels(loaded.values, loaded, source.options)
        return [InstanceData(loaded, options)]

    def build(self, loaded: Loaded, n_groups: int, **options: Any) -> CoverageProblem:
        """Build the problem from weights or from channels. With ``aware=False``, every weight is 1."""
        if "group_size" not in options and "budget" not in options:
            raise InputError(
                "coverage needs "
                + option("group_size")
                + "; for a graph add "
                + option("problem", "cut")
                + ", and for gains "
                + option("problem", "pilots")
            )
        values = loaded.values
        if _are_channels(values, options):
            channels = with_trailing_axes(values, options.get("axes")) if loaded.is_matlab else values
            return problem_from_channels(channels, n_groups, **options)
        weights = values if options.pop("aware", True) else CoverageProblem(values, 1, 1).weights > 0
        return CoverageProblem(
            weights, n_groups, user_names=loaded.row_names, beam_names=loaded.column_names, **options
        )

    def to_json(self, problem: CoverageProblem) -> Document:
        """Return the groups' capacities, any side constraints, the names and the non-zero weights."""
        rows = problem.arrays.rows
        return {
            # Sizes that follow from the budget must not outlast it, if another replaces it.
            "group_size": list(problem.arrays.group_sizes) if problem.has_group_size else None,
            "disjoint": problem.disjoint,
            **side_to_json(problem),
            "user_names": problem.user_names,
            "beam_names": problem.beam_names,
            "shape": [problem.n_users, problem.n_beams],
            "entries": listed_entries(rows.row_of_entry(), rows.columns, rows.weights),
        }

    def from_json(self, document: Document, options: dict[str, Any]) -> Loaded:
        """Return a saved problem's weights and names."""
        weights = sparse_matrix_in(document, is_graph=False)
        return Loaded(weights, "JSON", options.pop("user_names", None), options.pop("beam_names", None))

    def solution_fields(self, problem: CoverageProblem, solution: Solution) -> Document:
        """Return the beams that each group covers, by index and by name."""
        covered = [
            np.unique(problem.weights[list(group)].indices).tolist()
            for group in problem.check(solution.groups)
        ]
        names = problem.beam_names
        return {
            "beams": covered,
            "beam_names": names and [[names[beam] for beam in beams] for beams in covered],
        }

    def solution_rows(self, problem: CoverageProblem, solution: Solution) -> list[Any]:
        """Return a row for each selected user, with the beams that it collects and their total weight."""
        names = problem.beam_names or range(problem.n_beams)
        rows = []
        for number, group in enumerate(problem.check(solution.groups)):
            entries = problem.weights[list(group)].tocoo()
            # Each beam goes to its strongest user in the group, and a tie to the first.
            order = np.argsort(-entries.data, kind="stable")
            winners = order[np.unique(entries.col[order], return_index=True)[1]]
            for place, user in enumerate(group):
                won = winners[entries.row[winners] == place]
                beams = " | ".join(str(names[beam]) for beam in entries.col[won])
                rows.append([number, user, name_of(problem, user), math.fsum(entries.data[won]), beams])
        return rows


def _are_channels(values: Any, options: dict[str, Any]) -> bool:
    """Return whether an array holds channels, by its type, its axes or the options that were given."""
    return bool(np.iscomplexobj(values) or values.ndim > 2 or options.keys() & _CHANNEL_OPTIONS)
