"""What a kind of problem declares to the readers and writers of files."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

from covsched.display.documents import Document
from covsched.io.kinds.side_constraints import value_parts
from covsched.io.loaded import InstanceData, Loaded, Source
from covsched.problems import Problem, Solution

Own = TypeVar("Own", bound=Problem)


class FileKind(ABC, Generic[Own]):
    """How one kind of problem is read and written. `FILE_KINDS` holds one of these for each kind."""

    #: How a message names a file that is read as this kind.
    reading: ClassVar[str]
    #: What is maximised, as a sentence.
    value_in_words: ClassVar[str]
    #: The keywords that `build` takes, beside ``n_groups``.
    options: ClassVar[tuple[str, ...]]
    #: The keys of its JSON, beside those that all kinds have.
    saved_keys: ClassVar[tuple[str, ...]]
    #: The highest ``format_version`` of its JSON that can be read.
    newest_version: ClassVar[int] = 1

    #: The endings of the files to which a solution can be written, and the header of its CSV.
    solution_suffixes: ClassVar[tuple[str, ...]] = (".csv", ".json")
    solution_header: ClassVar[tuple[str, ...]]

    def instances(
        self, source: Source, loaded: Loaded, options: dict[str, Any], answer: str | None
    ) -> list[InstanceData]:
        """Return the instances in a file. ``answer`` names labels for each that are stored beside it."""
        return [InstanceData(loaded, options)]

    def reading_lines(self, problems: Sequence[Own]) -> list[str]:
        """Return the lines that the terminal shows after reading, so that a wrong unit is noticed."""
        return []

    @abstractmethod
    def build(self, loaded: Loaded, n_groups: int, **options: Any) -> Own:
        """Build the problem from a file's numbers and the caller's options."""

    @abstractmethod
    def to_json(self, problem: Own) -> Document:
        """Return the keys of a saved problem that are particular to this kind."""

    @abstractmethod
    def from_json(self, document: Document, options: dict[str, Any]) -> Loaded:
        """Return a saved problem's numbers and names.

        ``options`` has the document's `saved_keys`, and is changed in place into the keywords of `build`.
        """

    def member_names(self, problem: Own) -> Sequence[str] | None:
        """Return the names of the users or the nodes, if they have any."""
        return problem.member_names

    @abstractmethod
    def solution_fields(self, problem: Own, solution: Solution) -> Document:
        """Return what a solution's JSON has beside its groups, value and bound."""

    @abstractmethod
    def solution_rows(self, problem: Own, solution: Solution) -> list[Any]:
        """Return a row of the CSV for each member."""

    def solution_lines(self, problem: Own, solution: Solution) -> list[str]:
        """Return the lines that the terminal shows below a solution."""
        return [f"{name:7} {figure:.10g}" for name, figure in value_parts(problem, solution).items()]

    def about(self, problem: Own) -> str:
        """Describe the model and the objective, without the sizes, for a study's report."""
        return self.value_in_words

    def note(self, problem: Own) -> str | None:
        """Return what a reader must know before quoting an optimum of this problem, if anything."""
        return None


def name_of(problem: Problem, member: int) -> str:
    """Return a member's name, which is empty if the problem has no names."""
    return problem.member_names[member] if problem.member_names else ""
