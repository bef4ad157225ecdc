"""What the problems share: their members, and either a matrix of weights or frozen attributes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, Generic, Self, TypeVar

from covsched.problems.answers import Roster, is_collection
from covsched.problems.solution import GroupsLike, listed
from covsched.problems.weights import Rows, normalising_exponent
from covsched.settings.checks import optional_names
from covsched.system.files import PathLike

Arrays = TypeVar("Arrays")


class BaseProblem:
    kind: ClassVar[str]
    #: The file that the problem was read from, which no output may replace.
    source_file: PathLike | None = None
    #: The members' names as they came, and as text.
    _labels: list[Any] | None = None
    _names: tuple[str, ...] | None = None
    _n_members: int

    @property
    def n_members(self) -> int:
        """The users or nodes that an answer can name."""
        return self._n_members

    @property
    def member_names(self) -> tuple[str, ...] | None:
        """The users' or nodes' names, if they have any."""
        return self._names

    @property
    def has_negative_weights(self) -> bool:
        """Only a signed cut can. Its values may then be negative too."""
        return False

    def roster(self, n_groups: int) -> Roster:
        """Return what reads an answer in any form.

        :meta private:
        """
        return Roster(self.n_members, n_groups, self._names, self._labels)

    def normalised(self) -> tuple[Self, int]:
        """Return the problem with any weights times 2 ** exponent, and that exponent.

        :meta private:
        """
        return self, 0

    def _twin(self, **replaced: Any) -> Self:
        """A new problem that shares all other attributes. Nothing is checked or computed again."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **replaced)
        return twin


class FrozenProblem(BaseProblem):
    """Each attribute is set once."""

    #: The constructor's keywords that are not kept, whose assignment must not be lost in silence.
    _UNKEPT: tuple[str, ...] = ()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in (*vars(self), *self._UNKEPT) and name != "source_file":
            raise AttributeError(
                f"a {type(self).__name__} cannot be changed; make a new one with another {name}"
            )
        super().__setattr__(name, value)


class WeightedProblem(BaseProblem, ABC, Generic[Arrays]):
    """The weights never change. Assigning any other setting discards all that was computed from it."""

    _rows: Rows
    _n_columns: int
    _arrays: Arrays | None = None
    _normalised: tuple[Self, int] | None = None

    @property
    def weights(self) -> Any:
        """A copy of the weights, as a ``scipy.sparse.csr_array``."""
        return self._rows.to_matrix((self.n_members, self._n_columns))

    @property
    def arrays(self) -> Arrays:
        """What kernels read, for the settings as they are now.

        :meta private:
        """
        if self._arrays is None:
            self._arrays = self._build_arrays()
        return self._arrays

    def normalised(self) -> tuple[Self, int]:
        """:meta private:"""
        if self._normalised is None:
            if not (exponent := normalising_exponent(self._rows.weights)):
                return self, 0
            self._normalised = self._twin(_rows=self._rows.scaled(exponent), _arrays=None), exponent
        return self._normalised

    def __copy__(self) -> Self:
        """The weights are read-only, so a copy can share them."""
        return self._twin(_normalised=None, _labels=self._labels and list(self._labels))

    def labels(self, groups: GroupsLike) -> list[list[Any]]:
        """Groups of positions as groups of your own labels, such as a graph's nodes or a frame's index."""
        return [
            [self._labels[member] if self._labels else member for member in group] for group in listed(groups)
        ]

    def _name_members(self, keyword: str, labels: Iterable[object] | None) -> None:
        """Keep the names as text, and for `labels` as they came."""
        given = list(labels) if is_collection(labels) else None
        self._names = optional_names(keyword, labels if given is None else given, self.n_members)
        self._labels = given

    def _discard_computed(self) -> None:
        self._arrays = self._normalised = None

    @abstractmethod
    def _build_arrays(self) -> Arrays: ...
