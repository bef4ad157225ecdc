"""What the problems share: settings that may be assigned, and the arrays that follow from them."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Generic, Self, TypeVar

from covsched.problems.weights import Rows, normalising_exponent

Arrays = TypeVar("Arrays")


class WeightedProblem(ABC, Generic[Arrays]):
    """The weights never change. Assigning any other setting discards all that was derived from it."""

    kind: ClassVar[str]
    #: The file that the problem was read from, which no output may replace.
    source_file: Path | None = None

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
        """The problem with its weights times 2 ** exponent, and that exponent. For covsched's own use."""
        if self._normalised is None:
            if not (exponent := normalising_exponent(self._rows.weights)):
                return self, 0
            twin = object.__new__(type(self))
            vars(twin).update(vars(self), _rows=self._rows.scaled(exponent), _arrays=None)
            self._normalised = twin, exponent
        return self._normalised

    def _discard_derived(self) -> None:
        self._arrays = self._normalised = None

    @abstractmethod
    def _build_arrays(self) -> Arrays: ...
