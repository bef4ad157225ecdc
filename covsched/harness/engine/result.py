"""What the results of all studies share, and the outline from which they are shown."""

from dataclasses import dataclass, field
from typing import ClassVar, Generic, NamedTuple

from covsched.display.results import Tabular
from covsched.display.tables import Block, Table, counted
from covsched.harness.engine.description import AnySeries, Series
from covsched.io.documents import Document, stamp
from covsched.messages import joined

#: How many faults of one kind are spelled out.
LISTED = 5


class Outline(NamedTuple):
    """``tables`` has a caption and a table for each file's name. ``alerts`` say what went wrong."""

    title: str
    conclusions: list[str]
    statements: list[str]
    tables: dict[str, tuple[str, Table]]
    legend: list[str]
    alerts: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Tabular, Generic[AnySeries]):
    """What the results of all studies share.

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
    versions: list[dict[str, str]] = field(repr=False)

    #: The keys of a scenario that play no part in this kind of study.
    _IGNORED_KEYS: ClassVar[tuple[str, ...]] = ()

    def _json(self, kind: str) -> Document:
        failed = [{"drop": index, "error": error} for index, error in self.failed_drops.items()]
        head = {
            self.scenario.KEY: self.scenario.to_json(),
            "command": self.command,
            "versions": self.versions[-1],
        }
        return stamp(kind) | head | {"drops": self.drops, "failed_drops": failed}


def headline(result: StudyResult[Series]) -> str:
    series = result.scenario
    drops = counted(series.drops, series.UNIT)
    if result.drops != series.drops:
        drops = f"{result.drops:,} of {drops}"
    return f"{series.title(result._IGNORED_KEYS)}: {drops}, seed {series.seed}"  # noqa: SLF001


def failed_drops(result: StudyResult[Series]) -> list[str]:
    failed = result.failed_drops
    unit = result.scenario.UNIT
    if not failed:
        return []
    listed = [f"{unit.capitalize()} {index} failed: " + why for index, why in list(failed.items())[:LISTED]]
    return [f"{len(failed):,} of {result.scenario.drops:,} {unit}s failed and are in no figure.", *listed]


def outline_blocks(result: StudyResult[Series], outline: Outline) -> list[Block]:
    tables = (table.grouped() for _, table in outline.tables.values() if table.rows)
    blocks: list[Block] = [
        headline(result),
        "\n".join(outline.statements),
        *tables,
        joined("\n", outline.legend + outline.alerts),
        "\n".join(outline.conclusions),
    ]
    return [block for block in blocks if block]
