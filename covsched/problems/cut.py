"""Pilot allocation as max-k-cut, with k = τ pilots.

Given a graph with edge weights w_ij, give each node i one of τ labels p_i, to

    maximise    Σ {w_ij : i < j and p_i ≠ p_j}
    subject to  p_i ≠ p_j for any two nodes i and j of one cell.

A node is a group of users, and an edge is the interference between two groups if they share a pilot.
"""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Ints, frozen
from covsched.problems.arrays import CutArrays
from covsched.problems.base import GivenNames, Names, WeightedProblem
from covsched.problems.graphs import cells_by_node, graph_parts
from covsched.problems.groups import Groups, checked_partition, labels_of
from covsched.problems.solution import GroupsLike
from covsched.problems.weights import Rows, checked_rows, frame_labels, is_instance_of
from covsched.settings.checks import group_count, true_or_false


class CutProblem(WeightedProblem):
    """Give every node a pilot, to maximise the weight of the edges between different pilots.

    Args:
        weights: a symmetric nodes × nodes matrix, dense or ``scipy.sparse``, or a NetworkX graph.
            Each edge counts once. The diagonal can never be cut, so it plays no part.
        n_groups: the number of pilots (τ).
        cells: each node's cell. One cell's nodes must all get different pilots. Without it this is
            ordinary max-k-cut.
        node_names: labels that output carries along.
        signed: allow negative weights, which reward two nodes for sharing a pilot.
        costs: nodes × groups, of any sign. The value is the cut less the cost of each node's group.
        allowed: nodes × groups, True where the node may have that group.
        fixed: a mapping from nodes to the groups that they must have.
        apart: pairs of nodes that must have different groups.
        group_size: the most nodes in a group: one number, or one for each group.

    The rows of a pandas frame go by label. In ``fixed`` and ``apart`` a node is its label or its position,
    and an integer that is a label means that node. The attributes of these names hold positions.

    ``n_groups``, ``cells`` and ``node_names`` can be assigned later, with the same checks.

    Raises:
        InputError: the matrix is not square and symmetric, a weight is not finite or is negative without
            ``signed``, or a cell has more nodes than there are pilots.
        InfeasibleError: the side constraints plainly contradict each other. `solve` finds subtler conflicts.

    >>> CutProblem([[0, 2, 1], [2, 0, 5], [1, 5, 0]], n_groups=2).value([[0, 2], [1]])
    7.0
    """

    kind = "cut"
    _noun = "node"

    def __init__(
        self,
        weights: Any,
        n_groups: int,
        cells: Any = None,
        *,
        node_names: GivenNames = None,
        signed: bool = False,
        costs: Any = None,
        allowed: Any = None,
        fixed: Any = None,
        apart: Any = None,
        group_size: int | Iterable[int] | None = None,
    ) -> None:
        self._n_groups = group_count(n_groups)
        self._signed = true_or_false("signed", signed)
        if is_instance_of(weights, "networkx", "Graph"):
            weights, cells, node_names = graph_parts(
                weights, "weight", cells, node_names, signed, costs, allowed
            )
        rows, shape = checked_rows(weights, "nodes × nodes", self._signed)
        if labels := _node_labels(weights, shape):
            node_names = labels if node_names is None else node_names
            cells = cells_by_node(labels, cells)
        self._n_members, self._n_columns = shape
        self._rows = _symmetric_rows(rows, self.n_nodes, _symmetry_tolerance(weights))
        self.node_names = node_names
        self._constrain(
            self._members(by_label=True),
            (self.n_nodes,) * self.n_groups,
            costs=costs,
            allowed=allowed,
            fixed=fixed,
            apart=apart,
            group_size=group_size,
        )
        self.cells = cells

    @classmethod
    def from_qubo(cls, matrix: Any) -> "CutProblem":
        """Build the cut problem that minimises xᵀQx over binary vectors x.

        With S = (Q + Qᵀ) / 2, the edge between i and j weighs S_ij, and node i costs Σ_j S_ij in group 1.

        Args:
            matrix: Q, which is square, dense or ``scipy.sparse``, and need not be symmetric.

        Returns:
            A problem with two groups. A solution's ``assignment`` is x, and its value is -xᵀQx.

        Raises:
            InputError: the matrix is not square, or an entry is not finite.

        >>> CutProblem.from_qubo([[-3, 4], [0, -2]]).value({0: 1, 1: 0})
        3.0
        """
        rows, shape = checked_rows(matrix, "variables × variables", signed=True)
        names = _node_labels(matrix, shape)
        halved = rows.to_matrix(shape) / 2
        symmetric = halved + halved.T
        return cls(symmetric, 2, node_names=names, signed=True, costs=np.outer(symmetric.sum(axis=1), [0, 1]))

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        n_groups: int,
        cells: Any = None,
        *,
        weight: str | None = "weight",
        signed: bool = False,
        **keywords: Any,
    ) -> "CutProblem":
        """Build the cut problem of a NetworkX graph.

        Args:
            graph: if its nodes are 0 to n - 1, a solution holds them. Otherwise it holds positions in
                ``list(graph)``, which `labels` turns back into nodes.
            n_groups: the number of pilots (τ).
            cells: each node's cell: a mapping, a pandas series, a node attribute's name, or a list in the
                order of ``list(graph)``. If the nodes are 0 to n - 1 in another order, a list is
                ambiguous and is refused.
            weight: the edge attribute. An edge without it weighs 1, as all do with None. Parallel edges
                add up.
            signed: allow negative weights.
            keywords: ``costs``, ``allowed``, ``fixed``, ``apart`` and ``group_size``, as for the class. The
                first two may also map each node to its row. As with ``cells``, an ambiguous order is refused.

        Returns:
            The problem, with the graph's nodes as its labels.

        Raises:
            InputError: a weight is not finite, or is negative without ``signed``; no edge has the attribute
                ``weight``, though edges have others; or ``cells`` is ambiguous or incomplete.

        >>> import networkx
        >>> CutProblem.from_networkx(networkx.cycle_graph(4), n_groups=2).value([[0, 2], [1, 3]])
        4.0
        """
        matrix, cells, nodes = graph_parts(
            graph, weight, cells, None, signed, keywords.get("costs"), keywords.get("allowed")
        )
        return cls(matrix, n_groups, cells, node_names=nodes, signed=signed, **keywords)

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return self._n_members

    @property
    def n_groups(self) -> int:
        """The number of pilots (τ)."""
        return self._n_groups

    @n_groups.setter
    def n_groups(self, count: int) -> None:
        sizes = np.bincount(self._cell)
        _require_enough_pilots(np.arange(len(sizes)), sizes, count := group_count(count))
        self._constrain(self._members(), (self.n_nodes,) * count, **self._keywords)
        self._n_groups = count
        self._discard_computed()

    @property
    def cells(self) -> tuple[int, ...] | None:
        """Each node's cell, numbered from 0 in the sorted order of the labels given, or None."""
        return self._cells

    @cells.setter
    def cells(self, cells: Any) -> None:
        numbered = np.arange(self.n_nodes) if cells is None else self._numbered_cells(cells)
        self._require_cells_apart(numbered, self.fixed.items())
        self._cell = frozen(numbered)
        self._cells: tuple[int, ...] | None = None if cells is None else tuple(self._cell.tolist())
        self._discard_computed()

    @property
    def node_names(self) -> Names:
        """The nodes' names as text, or None."""
        return self._names

    @node_names.setter
    def node_names(self, names: GivenNames) -> None:
        self._name_members("node_names", names)

    @property
    def group_size(self) -> int | tuple[int, ...] | None:
        """The most nodes in a group: one number, one for each group if they differ, or None."""
        return self._keywords.get("group_size")

    @property
    def signed(self) -> bool:
        """True if negative weights were allowed."""
        return self._signed

    @property
    def has_negative_weights(self) -> bool:
        """True if some edge has a negative weight."""
        return self._signed and self.arrays.negative_weight > 0

    @property
    def total_weight(self) -> float:
        """The sum of the weights, with each edge counted once."""
        return self.arrays.total_weight

    def check(self, groups: GroupsLike) -> Groups:
        """Check that a solution is feasible, and return it in the standard form.

        Args:
            groups: a `Solution`, each pilot's nodes by position or by name, or a mapping from each node to
                its pilot.

        Returns:
            ``n_groups`` sorted tuples of positions.

        Raises:
            InfeasibleError: the groups are no partition of the nodes, two nodes of one cell share a pilot,
                or a side constraint is violated.

        >>> CutProblem([[0, 2, 1], [2, 0, 5], [1, 5, 0]], n_groups=2).check({0: 0, 1: 1, 2: 0})
        ((0, 2), (1,))
        """
        listed = self.solution_converter(self.n_groups).by_position(groups)
        checked = checked_partition(listed, self.n_groups, self.n_nodes, "node")
        if self.cells is not None:
            self._require_cells_apart(self.cells, enumerate(labels_of(checked, self.n_nodes).tolist()))
        self._require_side_constraints(checked)
        return checked

    def value(self, groups: GroupsLike) -> float:
        """Return the objective value of a feasible solution.

        Args:
            groups: a solution in any form that `check` accepts.

        Returns:
            The weight of the edges between different groups, correctly rounded, less any costs.

        Raises:
            InfeasibleError: the solution fails `check`.

        >>> CutProblem([[0, 2, 1], [2, 0, 5], [1, 5, 0]], n_groups=2).value([[0], [1, 2]])
        3.0
        """
        checked = self.check(groups)
        return self._less_costs(self.arrays.score(checked), checked)

    def derived(self, *, members: Ints | None = None, weights: Any = None) -> "CutProblem":
        """Return the problem for some of the nodes, which keep their cells, or for other weights.

        :meta private:
        """
        if weights is None:
            weights = self._rows.to_matrix((self.n_nodes, self.n_nodes), copy=False)
        if members is None:
            return CutProblem(weights, self.n_groups, self.cells, signed=self._signed)
        cells = None if self.cells is None else self._cell[members]
        return CutProblem(weights[members][:, members], self.n_groups, cells, signed=self._signed)

    @cached_property
    def arrays(self) -> CutArrays:
        """The read-only arrays for kernels, under the current settings.

        :meta private:
        """
        return CutArrays(self._rows, self._cell)

    def _require_cells_apart(self, cells: Any, assigned: Iterable[tuple[int, int]]) -> None:
        """Raise `InfeasibleError` if two of these pairs of a node and its group put one cell in one group."""
        holder: dict[tuple[int, int], int] = {}
        for node, group in assigned:
            if (other := holder.setdefault((cells[node], group), node)) != node:
                [[first, second]] = self.labels([[other, node]])
                raise InfeasibleError(f"nodes {first} and {second} of one cell share group {group}")

    def _numbered_cells(self, cells: Any) -> Ints:
        """Validate each node's cell label, and return the labels numbered from 0 in sorted order."""
        try:
            labels = np.asarray(cells)
            if labels.shape != (self.n_nodes,):
                raise ValueError(f"its shape is {labels.shape}")
            if labels.dtype.kind == "f" and not np.isfinite(labels).all():
                raise ValueError("a label is NaN or infinite")
            names, numbered, counts = np.unique(labels, return_inverse=True, return_counts=True)
        except (TypeError, ValueError) as error:
            raise InputError(f"cells must give one label for each of {self.n_nodes} nodes: {error}") from None
        _require_enough_pilots(names, counts, self.n_groups)
        return numbered

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(type(self), node_names=self._labels, signed=self._signed)
        return rebuild, (self.weights, self.n_groups, self.cells), self._keywords or None

    def __repr__(self) -> str:
        cells = "" if self.cells is None else f" in {self.arrays.n_cells} cells"
        rest = ", signed" * self._signed + self._keywords_in_words()
        return f"CutProblem({self.n_nodes} nodes{cells}, n_groups={self.n_groups}{rest})"


def _node_labels(weights: Any, shape: tuple[int, int]) -> list[Any] | None:
    """Return a frame's labels, if any. Raise `InputError` unless rows and columns are the same nodes."""
    labels, columns = frame_labels(weights)
    if labels != columns and labels and columns and list(map(str, labels)) != list(map(str, columns)):
        raise InputError("a graph's frame must have the same nodes in its rows and columns, in one order")
    if shape[0] != shape[1]:
        raise InputError(f"a graph's weights must be square, but have shape {shape}")
    return labels or columns


def _require_enough_pilots(cell_names: Any, sizes: Ints, n_groups: int) -> None:
    """Raise `InputError` if a cell has more nodes than there are pilots, which is infeasible."""
    if sizes.max(initial=0) > n_groups:
        raise InputError(
            f"cell {cell_names[sizes.argmax()]} has {sizes.max()} groups (nodes), more than the "
            f"{n_groups} pilots (n_groups) that must tell them apart"
        )


def _symmetry_tolerance(weights: Any) -> float:
    """Return the relative difference allowed between w_ij and w_ji. It is larger in single precision."""
    dtype = weights.dtype if sparse.issparse(weights) else np.asarray(weights).dtype
    return max(1e-12, 8 * float(np.finfo(dtype).eps)) if dtype.kind == "f" else 1e-12


def _symmetric_rows(rows: Rows, n_nodes: int, tolerance: float) -> Rows:
    """Drop the diagonal and mirror the upper triangle, which may differ from the lower by rounding only."""
    first = rows.row_of_entry()
    second = rows.columns
    order = np.argsort(second, kind="stable")
    mirrored = rows.weights[order]
    if not (
        np.array_equal(second[order], first)
        and np.array_equal(first[order], second)
        and np.all(np.abs(mirrored - rows.weights) <= tolerance * np.abs(rows.weights))
    ):
        matrix = rows.to_matrix((n_nodes, n_nodes))
        i, j = divmod((abs(matrix - matrix.T) - tolerance * abs(matrix)).argmax(), n_nodes)
        raise InputError(
            f"the graph is not symmetric: weights[{i}, {j}] is {matrix[i, j]:.15g} "
            f"but weights[{j}, {i}] is {matrix[j, i]:.15g}"
        )
    return rows._replace(weights=np.where(first < second, rows.weights, mirrored)).only(first != second)
