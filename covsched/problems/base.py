"""The base classes of the problems: their members, and either a matrix of weights or frozen attributes."""

from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np

from covsched.kernels.arrays import frozen
from covsched.problems.assignments import SolutionConverter, is_collection
from covsched.problems.solution import GroupsLike, listed
from covsched.problems.weights import Rows, normalising_exponent
from covsched.settings.checks import optional_names
from covsched.system.files import PathLike

#: Names as a user gives them, and as a problem keeps them.
GivenNames = Iterable[object] | None
Names = tuple[str, ...] | None


class BaseProblem:
    """A problem of putting members, which are users or nodes, into groups, to maximise an objective."""

    kind: ClassVar[str]
    #: The file that the problem was read from, which no output may replace.
    source_file: PathLike | None = None
    #: The members' names as they came, and as text.
    _labels: list[Any] | None = None
    _names: Names = None
    _n_members: int

    @property
    def n_members(self) -> int:
        """The number of users or nodes."""
        return self._n_members

    @property
    def member_names(self) -> Names:
        """The users' or nodes' names, if they have any."""
        return self._names

    @property
    def has_negative_weights(self) -> bool:
        """True for a signed cut with a negative edge. Its objective values may then be negative too."""
        return False

    def solution_converter(self, n_groups: int) -> SolutionConverter:
        """Return the converter from solutions in any form to groups of positions.

        :meta private:
        """
        return SolutionConverter(self.n_members, n_groups, self._names, self._labels)

    def normalised(self) -> tuple[Self, int]:
        """Return the problem with any weights times 2 ** exponent, and that exponent.

        :meta private:
        """
        return self, 0

    def _twin(self, **replaced: Any) -> Self:
        """Return a shallow copy with some attributes replaced. Nothing is checked or computed again."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **replaced)
        return twin

    __copy__ = _twin  # all arrays are read-only, so a copy can share them


class FrozenProblem(BaseProblem):
    """A problem whose attributes cannot be assigned a second time."""

    #: The constructor's keywords that are not kept, whose assignment must not be lost in silence.
    _UNKEPT: tuple[str, ...] = ()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in (*vars(self), *self._UNKEPT) and name != "source_file":
            raise AttributeError(
                f"a {type(self).__name__} cannot be changed; make a new one with another {name}"
            )
        super().__setattr__(name, value)


class WeightedProblem(BaseProblem):
    """A problem that is defined by a sparse matrix of weights.

    The weights never change. Assigning any other setting discards all that was computed from it.
    """

    _rows: Rows
    _n_columns: int
    _normalised: tuple[Self, int] | None = None

    @property
    def weights(self) -> Any:
        """A copy of the weights, as a ``scipy.sparse.csr_array``."""
        return self._rows.to_matrix((self.n_members, self._n_columns))

    def normalised(self) -> tuple[Self, int]:
        """Return the problem with its weights times 2 ** exponent, the largest near 1, and that exponent.

        :meta private:
        """
        if self._normalised is None:
            if not (exponent := normalising_exponent(self._rows.weights)):
                return self, 0
            weights = frozen(np.ldexp(self._rows.weights, exponent))
            twin = self._twin(_rows=self._rows._replace(weights=weights))
            vars(twin).pop("arrays", None)
            self._normalised = twin, exponent
        return self._normalised

    def labels(self, groups: GroupsLike) -> list[list[Any]]:
        """Convert groups of positions to your own labels, such as a graph's nodes or a frame's index.

        Args:
            groups: a `Solution`, or groups of positions.

        Returns:
            A list of labels for each group. A problem without labels gives the positions.

        >>> from covsched import CutProblem
        >>> CutProblem([[0, 1], [1, 0]], n_groups=2, node_names=["a", "b"]).labels([[1], [0]])
        [['b'], ['a']]
        """
        return [
            [self._labels[member] if self._labels else member for member in group] for group in listed(groups)
        ]

    def _name_members(self, keyword: str, labels: GivenNames) -> None:
        """Keep the names as text, and for `labels` as they came."""
        given = list(labels) if is_collection(labels) else None
        self._names = optional_names(keyword, labels if given is None else given, self.n_members)
        self._labels = given

    def _discard_computed(self) -> None:
        """Forget the cached arrays and the normalised problem, after a setting has changed."""
        self._normalised = None
        vars(self).pop("arrays", None)  # a cached property
