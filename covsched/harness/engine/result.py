"""The base class of all studies' results, and the outline from which they are displayed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Generic, NamedTuple

from covsched.display.documents import Document, stamp
from covsched.display.latex import to_latex
from covsched.display.results import Row, Tabular
from covsched.display.tables import Block, Table, counted
from covsched.harness.engine.description import AnySeries, Series
from covsched.kernels.arrays import Floats
from covsched.messages import joined
from covsched.settings.checks import one_of

#: How many faults of one kind are spelled out.
LISTED = 5


class Plot(NamedTuple):
    """A figure of the report: the public function that draws it, and its arguments after the result.

    One with a ``file`` is also saved under that name, as a PDF.
    """

    caption: str
    function: str
    arguments: Mapping[str, Any] = {}
    file: str | None = None


class Sample(NamedTuple):
    """The values of one quantity, for one method or scheme in one setting, as the plots take them."""

    name: str
    setting_index: int
    setting: str
    values: Floats


class Outline(NamedTuple):
    """All that the screen and the report show of a study.

    Attributes:
        tables: a caption and a table for each LaTeX file's name.
        alerts: what went wrong.
        frames: the tables of ``to_frame`` that are saved as CSV.
        plots: the first is the page's main figure.
        page_columns: how many of a paper's columns a table may span.
    """

    title: str
    conclusions: list[str]
    tables: dict[str, tuple[str, Table]]
    legend: list[str]
    alerts: list[str]
    frames: Sequence[str]
    plots: Sequence[Plot]
    statements: Sequence[str] = ()
    witnesses: Sequence[Document] = ()
    page_columns: float = 1


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Tabular, Generic[AnySeries]):
    """The attributes and methods that the results of all studies share.

    Attributes:
        scenario: what the study ran on.
        drops: how many drops are in the figures.
        failed_drops: the reason for each drop that gave none, by index.
        command: the command that runs the study again.
        versions: of Python and the libraries; more than one set if they changed between resumes.
    """

    scenario: AnySeries
    drops: int
    failed_drops: dict[int, str]
    command: str
    versions: list[dict[str, str]]

    #: The keys of a scenario that play no part in this kind of study.
    _IGNORED_KEYS: ClassVar[tuple[str, ...]] = ()

    def _json(self, kind: str, **findings: object) -> Document:
        """Return the JSON document of the given ``kind``: the shared keys, then the ``findings``."""
        return {
            **stamp(kind),
            self.scenario.KEY: self.scenario.to_json(),
            "command": self.command,
            "versions": self.versions[-1],
            "drops": self.drops,
            "failed_drops": [{"drop": index, "error": error} for index, error in self.failed_drops.items()],
            **findings,
        }

    def _blocks(self) -> list[Block]:
        outline = self.outline()
        tables = (table.grouped() for _, table in outline.tables.values() if table.rows)
        blocks: list[Block] = [
            self.headline(),
            "\n".join(outline.statements),
            *tables,
            joined("\n", outline.legend + outline.alerts),
            joined("\n", outline.conclusions),
        ]
        return list(filter(None, blocks))

    def outline(self) -> Outline:
        """Return all that the screen and the report show.

        :meta private:
        """
        raise NotImplementedError

    def to_latex(self, table: str | None = None) -> str:
        """Return a table of the report, as plain LaTeX that needs no package.

        Args:
            table: its file's name in the report's ``tables/``, without the ending. By default the first.

        Returns:
            The text, to include in a document or a ``table`` environment.

        Raises:
            InputError: the report has no table of that name.

        Example:
            >>> import covsched
            >>> study = covsched.compare([covsched.CoverageProblem([[1], [4]], 1, 1)], ["greedy"])
            >>> "tabular" in study.to_latex("means")
            True
        """
        outline = self.outline()
        name = one_of("table", table or next(iter(outline.tables)), outline.tables)
        _, chosen = outline.tables[name]
        return to_latex(chosen, self.headings(), outline.page_columns)

    def headings(self) -> dict[str, str]:
        """Return the typeset heading for each setting's label.

        :meta private:
        """
        return dict(zip(self.scenario.labels(), self.scenario.headings(), strict=True))

    def headline(self) -> str:
        """Return one line that says what ran, on how many drops and under which seed."""
        series = self.scenario
        wanted = len(series.indices())
        drops = counted(wanted, series.UNIT)
        if self.drops != wanted:
            drops = f"{self.drops:,} of {drops}"
        return f"{series.title(self._IGNORED_KEYS)}: {drops}, seed {series.seed}"


def shown_fields(row: Any) -> Row:
    """Return the fields that a dataclass prints, which leaves out its arrays."""
    return {each.name: getattr(row, each.name) for each in fields(row) if each.repr}


def failed_drops(result: StudyResult[Series], kept: Collection[int] = ()) -> list[str]:
    """Return the lines on failed drops, without those ``kept`` in the figures of other schemes."""
    failed = [index for index in result.failed_drops if index not in kept]
    if not failed:
        return []
    series = result.scenario
    return [f"{len(failed):,} of {len(series.indices()):,} {series.UNIT}s failed and are in no figure."] + [
        f"{series.UNIT.capitalize()} {series.name_of(index)} failed: " + result.failed_drops[index]
        for index in failed[:LISTED]
    ]
