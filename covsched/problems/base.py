"""What the problems share: the way to derive one from another, and for two of them, a matrix of weights."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, Generic, Self, TypeVar

from covsched.problems.answers import Roster
from covsched.problems.solution import GroupsLike, listed
from covsched.problems.weights import Rows, normalising_exponent
from covsched.settings.checks import optional_names
from covsched.system.files import PathLike

Arrays = TypeVar("Arrays")


class BaseProblem(ABC):
    kind: ClassVar[str]
    #: The file that the problem was read from, which no output may replace.
    source_file: PathLike | None = None
    #: The members' names as they came.
    _labels: list[Any] | None = None

    @property
    @abstractmethod
    def n_members(self) -> int:
        """The users or nodes that an answer can name."""

    @property
    def member_names(self) -> tuple[str, ...] | None:
        """The users' or nodes' names, if they have any."""
        return None

    @property
    def has_negative_weights(self) -> bool:
        """Only a signed cut can. Its values may then be negative too."""
        return False

    def roster(self, n_groups: int) -> Roster:
        """What reads an answer in any form. For covsched's own use."""
        return Roster(self.n_members, n_groups, self.member_names, self._labels)

    @abstractmethod
    def derived(self) -> "BaseProblem":
        """A problem like this one, but for what the keywords change. For covsched's own use.

        It is how a solver gets a part or a variant to work on. This problem stays as it is.
        """

    def normalised(self) -> tuple[Self, int]:
        """The problem with any weights times 2 ** exponent, and that exponent. For covsched's own use."""
        return self, 0

    def _twin(self, **replaced: Any) -> Self:
        """A new problem that shares all other attributes. Nothing is checked or computed again."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **replaced)
        return twin


class WeightedProblem(BaseProblem, Generic[Arrays]):
    """The weights never change. Assigning any other setting discards all that was computed from it."""

    _rows: Rows
    _arrays: Arrays | None = None
    _normalised: tuple[Self, int] | None = None

    @property
    def arrays(self) -> Arrays:
        """What kernels read, for the settings as they are now. For covsched's own use."""
        if self._arrays is None:
            self._arrays = self._build_arrays()
        return self._arrays

    def normalised(self) -> tuple[Self, int]:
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

    def _keep_labels(self, name: str, labels: Iterable[object] | None, count: int) -> tuple[str, ...] | None:
        """The members' names as text. `labels` gives them back as they came."""
        given = list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else None
        names = optional_names(name, labels if given is None else given, count)
        self._labels = given
        return names

    def _discard_computed(self) -> None:
        self._arrays = self._normalised = None

    @abstractmethod
    def _build_arrays(self) -> Arrays: ...
