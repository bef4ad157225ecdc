"""The states of the worst-case search: instances with their incumbents, and the space that holds them.

A *member* is a user of a coverage problem or a node of a graph. The *incumbent* is the best known solution of
an instance, against which the method's solution is measured.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem, CutProblem

#: The search makes integer weights up to this, so that a reader can check a counterexample by hand.
MAX_WEIGHT = 1000
#: Labels of users outside the incumbent. The method leaves out an IDLE user too, but selects a DECOY.
IDLE = -1
DECOY = -2
#: The largest τ and U that the search may choose for itself.
_FREE_GROUPS = 5
_FREE_SIZE = 8
#: Without a start, the limits on members and beams follow from τ and U, within these floors and this cap.
_FEW_MEMBERS = 8
_FEW_BEAMS = 32
_MOST_MEMBERS = 600
Searched = CoverageProblem | CutProblem


@dataclass(frozen=True, eq=False)
class Instance:
    """An instance of coverage or the cut, in the dense form that the search edits.

    Attributes:
        weights: of shape (users, beams) for coverage, or symmetric of shape (nodes, nodes) for the cut.
        group_sizes: the capacity of each group. For the cut, only their number matters.
        incumbent: each member's group in the best known solution, or `IDLE` or `DECOY`. Edits carry it along.
        cells: each node's cell, for the cut. None marks an instance of coverage.
        is_binary: whether weights must stay 0 or 1.
        may_share_cells: whether it is a graph in which several nodes may have the same cell.
        unit: new weights are integer multiples of it. It is 1 unless a user's start has other weights.
        seed: for a method that draws random numbers.
        largest: in units, the most that a new weight may be.
    """

    weights: Floats
    group_sizes: tuple[int, ...]
    incumbent: Ints
    cells: Ints | None = None
    is_binary: bool = False
    may_share_cells: bool = False
    unit: float = 1.0
    seed: int = 0
    largest: int = MAX_WEIGHT

    @classmethod
    def of(cls, problem: Searched, is_binary: bool, may_share_cells: bool, seed: int) -> "Instance":
        """Convert the user's starting problem, which has no incumbent yet."""
        weights = problem.weights.toarray()
        largest = weights.max()
        is_integer = largest <= MAX_WEIGHT and not (weights % 1).any()
        unit = 1.0 if is_integer else max(largest / MAX_WEIGHT, math.ulp(0.0))
        nobody = np.full(len(weights), IDLE)
        sizes = (1,) * problem.n_groups if isinstance(problem, CutProblem) else problem.group_sizes
        cells = problem.arrays.cell if isinstance(problem, CutProblem) else None
        return cls(weights, sizes, nobody, cells, is_binary, may_share_cells, unit, seed)

    @property
    def n_members(self) -> int:
        return len(self.weights)

    @property
    def n_columns(self) -> int:
        return int(self.weights.shape[1])

    @property
    def totals(self) -> Floats:
        """The sum of each member's weights, which for a user is its value alone in a group."""
        return np.asarray(self.weights.sum(axis=1))

    @property
    def n_groups(self) -> int:
        return len(self.group_sizes)

    @property
    def group_size(self) -> int:
        return max(self.group_sizes, default=0)

    def build(self, disjoint: bool) -> Searched:
        """Return the problem that this instance stands for."""
        if self.cells is None:
            return CoverageProblem(self.weights, self.n_groups, self.group_sizes, disjoint=disjoint)
        has_shared_cells = np.bincount(self.cells).max() > 1
        return CutProblem(self.weights, self.n_groups, self.cells if has_shared_cells else None)

    def with_members(self, members: Ints) -> "Instance":
        """Return the instance of the listed members, in that order.

        A member that is listed again becomes a copy, which the incumbent leaves out.
        """
        incumbent = np.full(len(members), IDLE)
        originals, first_places = np.unique(members, return_index=True)
        incumbent[first_places] = self.incumbent[originals]
        if self.cells is None:
            return replace(self, weights=self.weights[members], incumbent=incumbent)
        weights = self.weights[np.ix_(members, members)]
        cells = self.cells[members] if self.may_share_cells else np.arange(len(members))
        return replace(self, weights=weights, incumbent=incumbent, cells=cells)

    def with_fewer(self, members: Ints) -> "Instance":
        """Return the instance of the listed members, without the beams that become empty."""
        fewer = self.with_members(members)
        return fewer.with_weights(fewer.weights)

    def with_weights(self, weights: Floats) -> "Instance":
        """Return the instance with new weights, made valid.

        Coverage drops the empty beams. A graph mirrors the upper triangle, and drops the edges inside cells.
        """
        if self.is_binary:
            weights = np.sign(weights)
        if self.cells is None:
            return replace(self, weights=weights[:, weights.any(axis=0)])
        upper = np.triu(weights, 1) * (self.cells[:, None] != self.cells)
        return replace(self, weights=upper + upper.T)

    def with_entry(self, place: tuple[int, int], weight: float) -> "Instance":
        """Return the instance with one weight changed."""
        weights = self.weights.copy()
        weights[place if self.cells is None else tuple(sorted(place))] = weight
        return self.with_weights(weights)

    def resized(self, more_groups: int, more_capacity: int) -> "Instance":
        """Return the instance with τ and U changed by the given amounts, which may be negative."""
        sizes = (self.group_size + more_capacity,) * (self.n_groups + more_groups)
        return replace(
            self, group_sizes=sizes, incumbent=np.where(self.incumbent < len(sizes), self.incumbent, IDLE)
        )

    def quantised(self, weights: Floats) -> Floats:
        """Round positive weights to multiples of ``unit``, from 1 to ``largest`` units. Zeros stay."""
        units = np.clip(np.rint(weights / self.unit), 1, self.largest)
        return np.where(weights > 0, units * self.unit, 0.0)


@dataclass(frozen=True)
class Space:
    """The set of instances within which a search stays.

    Attributes:
        problems: the classes to draw from: ``agnostic``, ``aware`` or ``cut``.
        n_groups, group_size: τ and U. One that is None is *free*: the search chooses it.
        start: the user's instance, if any. No instance may be larger.
        least_members, most_members: limits on the number of members. The upper one follows from τ and U by
            default.
        has_cells: for the cut, whether nodes may share a cell.
    """

    problems: tuple[str, ...]
    n_groups: int | None
    group_size: int | None
    start: Instance | None = None
    least_members: int = 1
    most_members: int | None = None
    has_cells: bool = True

    @property
    def has_free_sizes(self) -> bool:
        return not (self.n_groups and self.group_size)

    def subspaces(self) -> list["Space"]:
        """Return the subspaces to search separately: this one and, at fixed sizes, its large instances.

        Small instances improve sooner, and would crowd out those with more members than the groups can take.
        """
        if self.start or not self.n_groups or not self.group_size:
            return [self]
        capacity = min(self.n_groups * self.group_size, _MOST_MEMBERS // 2)
        return [self, replace(self, least_members=capacity + 1)]

    def contains(self, instance: Instance) -> bool:
        """Return whether an instance lies in this space."""
        if self.start:
            most_members, most_columns = self.start.weights.shape
        else:
            most_members = self.most_members or _most_members(
                instance.n_groups, instance.group_size, instance.cells is not None
            )
            most_columns = max(2 * most_members, _FEW_BEAMS)
        least_groups = 1 if instance.cells is None else np.bincount(instance.cells).max(initial=1)
        return bool(
            self.least_members <= instance.n_members <= most_members
            and 1 <= instance.n_columns <= most_columns
            and instance.n_groups >= least_groups
            and _fits(instance.n_groups, self.n_groups, _FREE_GROUPS)
            and _fits(instance.group_size, self.group_size, _FREE_SIZE)
        )

    def draw(self, rng: np.random.Generator) -> Instance:
        """Draw a random instance to start from. The distribution favours no known counterexample.

        The number of members, the density and the weights are log-uniform. Among large instances of coverage,
        half of the draws are diagonal instead.
        """
        if self.start:
            return self.start
        problem = self.problems[rng.integers(len(self.problems))]
        is_cut = problem == "cut"
        n_groups = self.n_groups or int(rng.integers(1 + is_cut, _FREE_GROUPS + 1))
        group_size = self.group_size or int(rng.integers(2, 6))

        most = _most_members(n_groups, group_size, is_cut)
        if self.least_members == 1:
            most = _FEW_MEMBERS if self.has_free_sizes else max(most // 2, _FEW_MEMBERS)
        least = max(self.least_members, 2)
        n_members = round(least * (most / least) ** rng.random())
        cell_size = n_groups if rng.random() < 0.5 else int(rng.integers(1, n_groups + 1))
        if not self.has_cells:
            cell_size = 1
        if is_cut:  # complete cells, since only a full one leaves a node no choice of group
            n_members = min(
                cell_size * max(round(n_members / cell_size), int(rng.integers(2, 4))), _MOST_MEMBERS
            )
        n_columns = n_members if is_cut else int(rng.integers(1, 2 * n_members + 1))

        shape = (n_members, n_columns)
        entries_a_member = n_columns ** rng.random()
        is_present = rng.random(shape) < entries_a_member / (n_columns + 1)
        is_present[0, -1] = True
        weights = is_present * np.rint(MAX_WEIGHT ** rng.random(shape))
        if self.least_members > 1 and not is_cut and rng.random() < 0.5:
            # Equal users on beams of their own fill the groups, beside a weak one.
            weights = np.diag([MAX_WEIGHT] * (self.least_members - 1) + [1.0])

        nobody = np.full(len(weights), IDLE)
        cells = np.arange(n_members) // cell_size if is_cut else None
        drawn = Instance(
            weights, (group_size,) * n_groups, nobody, cells, problem == "agnostic", is_cut and self.has_cells
        )
        return drawn.with_weights(weights)


def _most_members(n_groups: int, group_size: int, is_cut: bool) -> int:
    """Return the limit on members: enough for two disjoint full solutions, or for three full cells."""
    wanted = 3 * n_groups if is_cut else 2 * n_groups * group_size + 4
    return min(max(wanted, _FEW_MEMBERS), _MOST_MEMBERS)


def _fits(size: int, fixed: int | None, most_if_free: int) -> bool:
    """Return whether a size equals the fixed one or, if it is free, lies within its range."""
    return size == fixed if fixed else 1 <= size <= most_if_free
