"""Coverage in files."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from covsched.display.documents import Document
from covsched.errors import InputError
from covsched.io.arrays.channels import problem_from_channels
from covsched.io.arrays.files import with_trailing_axes
from covsched.io.documents import field
from covsched.io.kinds.entries import listed_entries, matrix_of
from covsched.io.kinds.kind import FileKind, Listing, name_of
from covsched.io.levels import require_plausible_levels
from covsched.io.loaded import Loaded, Setup, Source
from covsched.messages import option
from covsched.problems import CoverageProblem, Solution
from covsched.settings.checks import one_size_if_equal

_CHANNEL_OPTIONS = ("axes", "alpha", "planar", "array", "mean_power", "serving", "cell")


class CoverageFiles(FileKind[CoverageProblem]):
    reading = "read as coverage"
    value_in_words = (
        "The value is the coverage: over the groups and the beams, the sum of the largest weights."
    )
    options = ("group_size", "aware", "disjoint", *_CHANNEL_OPTIONS)
    saved_keys = ("group_size", "disjoint", "user_names", "beam_names")
    axes = ("users", "beams")

    def setups(
        self, source: Source, loaded: Loaded, options: dict[str, Any], answer: str | None
    ) -> list[Setup]:
        are_weights = loaded.values.ndim == 2 and loaded.values.dtype.kind in "iuf" and "axes" not in options
        if are_weights and source.format != "json":
            require_plausible_levels(loaded.values, loaded, source.options)
        return [Setup(loaded, options)]

    def build(self, loaded: Loaded, n_groups: int, **options: Any) -> CoverageProblem:
        if "group_size" not in options:
            raise InputError(
                "coverage needs "
                + option("group_size")
                + "; for a graph add "
                + option("problem", "cut")
                + ", and for gains "
                + option("problem", "pilots")
            )
        values = loaded.values
        are_channels = (
            np.iscomplexobj(values) or values.ndim > 2 or any(key in options for key in _CHANNEL_OPTIONS)
        )
        if are_channels:
            channels = with_trailing_axes(values, options.get("axes")) if loaded.is_matlab else values
            return problem_from_channels(channels, n_groups, **options)
        if not sparse.issparse(values) and values.dtype.kind in "if" and (values < 0).any():
            place = np.argwhere(values < 0)[0].tolist()
            raise InputError(
                f"weights{place} is negative; weights are finite and ≥ 0. If these are decibels, add "
                + option("db", True)
            )
        weights = values if options.pop("aware", True) else CoverageProblem(values, 1, 1).weights > 0
        return CoverageProblem(
            weights, n_groups, user_names=loaded.row_names, beam_names=loaded.column_names, **options
        )

    def to_json(self, problem: CoverageProblem) -> Document:
        rows = problem.arrays.rows
        return {
            "group_size": list(problem.arrays.group_sizes),
            "disjoint": problem.disjoint,
            "user_names": problem.user_names,
            "beam_names": problem.beam_names,
            "shape": [problem.n_users, problem.n_beams],
            "entries": listed_entries(rows.row_of_entry(), rows.columns, rows.weights),
        }

    def from_json(self, document: Document) -> CoverageProblem:
        weights = matrix_of(document, is_graph=False)
        optional = {key: document[key] for key in ("disjoint", "user_names", "beam_names") if key in document}
        return CoverageProblem(
            weights, field(document, "n_groups"), field(document, "group_size"), **optional
        )

    def reopened(self, saved: CoverageProblem) -> tuple[Loaded, dict[str, Any]]:
        options = {"group_size": one_size_if_equal(saved.group_sizes), "disjoint": saved.disjoint}
        return Loaded(saved.weights, "JSON", saved.user_names, saved.beam_names), options

    def solution_fields(self, problem: CoverageProblem, solution: Solution) -> Document:
        covered = [
            sorted(beam for won in group.values() for beam in won) for group in _beams_won(problem, solution)
        ]
        names = problem.beam_names
        return {
            "beams": covered,
            "beam_names": names and [[names[beam] for beam in beams] for beams in covered],
        }

    def solution_listing(self, problem: CoverageProblem, solution: Solution) -> Listing:
        names = problem.beam_names
        rows = []
        for number, group in enumerate(_beams_won(problem, solution)):
            for user, won in group.items():
                beams = " | ".join(names[beam] if names else str(beam) for beam in won)
                rows.append([number, user, name_of(problem.user_names, user), math.fsum(won.values()), beams])
        return Listing(["group", "user", "name", "value", "beams"], rows)


def _beams_won(problem: CoverageProblem, solution: Solution) -> list[dict[int, dict[int, float]]]:
    """For each group and member, the beams that it collects and their weights. Ties go to the lower index."""
    starts, beams, weights = problem.arrays.rows
    groups = []
    for group in problem.check(solution.groups):
        strongest: dict[int, tuple[int, float]] = {}  # each beam's user and weight
        for user in group:
            span = slice(starts[user], starts[user + 1])
            for beam, weight in zip(beams[span].tolist(), weights[span].tolist(), strict=True):
                if beam not in strongest or weight > strongest[beam][1]:
                    strongest[beam] = (user, weight)
        won: dict[int, dict[int, float]] = {user: {} for user in group}
        for beam, (user, weight) in sorted(strongest.items()):
            won[user][beam] = weight
        groups.append(won)
    return groups
