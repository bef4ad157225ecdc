"""Reading and writing max-τ-cut problems and their solutions."""

from typing import Any

from covsched.display.documents import Document, finite_or_none
from covsched.errors import InputError
from covsched.io.kinds.kind import FileKind, name_of
from covsched.io.kinds.matrices import listed_entries, sparse_matrix_in
from covsched.io.kinds.side_constraints import side_to_json
from covsched.io.loaded import Loaded
from covsched.problems import CutProblem, Solution
from covsched.problems.solution import uncut_ratio

_SIDE_KEYS = ("costs", "allowed", "fixed", "apart", "group_size")


class CutFiles(FileKind[CutProblem]):
    """Cut problems, which are built from a graph's symmetric matrix of weights."""

    reading = "a graph to cut"
    value_in_words = "The value is the weight of the edges that are cut."
    options = ("cells", "signed", *_SIDE_KEYS)
    saved_keys = ("cells", "node_names", "signed", *_SIDE_KEYS)
    newest_version = 2
    solution_header = ("group", "node", "name")

    def build(self, loaded: Loaded, n_groups: int, **options: Any) -> CutProblem:
        """Build the problem from an adjacency matrix. The option ``cells`` overrides the file's."""
        rows = loaded.row_names
        columns = loaded.column_names
        if rows and columns and rows != columns:
            raise InputError(
                "a graph's matrix must name the same nodes in its rows and columns, in one order"
            )
        options = {"cells": loaded.cells, "signed": loaded.is_signed} | options
        return CutProblem(loaded.values, n_groups, node_names=rows or columns, **options)

    def to_json(self, problem: CutProblem) -> Document:
        """Return the nodes' cells and names, any side constraints, and each edge once."""
        return {
            "cells": problem.cells,
            "node_names": problem.node_names,
            **({"signed": True} if problem.signed else {}),
            **side_to_json(problem),
            "shape": [problem.n_nodes, problem.n_nodes],
            "entries": listed_entries(*problem.arrays.edges),
        }

    def from_json(self, document: Document, options: dict[str, Any]) -> Loaded:
        """Return a saved graph and its nodes' names."""
        return Loaded(sparse_matrix_in(document, is_graph=True), "JSON", options.pop("node_names", None))

    def solution_fields(self, problem: CutProblem, solution: Solution) -> Document:
        """Return the uncut weight, its lower bound and their ratio, if the solution has them."""
        least = solution.least_uncut
        if solution.uncut is None or least is None:
            return {}
        return {
            "uncut": solution.uncut,
            "least_uncut": least,
            "uncut_ratio": finite_or_none(uncut_ratio(solution.uncut, least)),
            "uncut_bound": solution.uncut_bound,
        }

    def solution_rows(self, problem: CutProblem, solution: Solution) -> list[Any]:
        """Return each node's group, index and name."""
        return [
            [number, node, name_of(problem, node)]
            for number, nodes in enumerate(problem.check(solution.groups))
            for node in nodes
        ]
