"""What the results of `verify` and `simulate` share, and the outline from which they are shown."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from covsched.display.results import Row, Tabular, flattened
from covsched.display.tables import Block, Table, counted
from covsched.harness.scenarios.scenario import Scenario
from covsched.io.documents import Document, stamp
from covsched.messages import joined
from covsched.system.shell import quoted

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
class StudyResult(Tabular):
    """What the results of `verify` and `simulate` share.

    Attributes:
        drops: how many drops are in the figures.
        failed_drops: the reason for each drop that gave none, by index.
        command: the command line that runs the study again.
        versions: of Python and the libraries; more than one set if they changed between resumes.
    """

    scenario: Scenario
    drops: int
    failed_drops: dict[int, str]
    command: str
    versions: list[dict[str, str]] = field(repr=False)

    #: The keys of a scenario that play no part in this kind of study.
    _IGNORED_KEYS: ClassVar[tuple[str, ...]] = ()

    def _json(self, kind: str) -> Document:
        failed = [{"drop": index, "error": error} for index, error in self.failed_drops.items()]
        head = {"scenario": self.scenario.to_json(), "command": self.command, "versions": self.versions[-1]}
        return stamp(kind) | head | {"drops": self.drops, "failed_drops": failed}

    def _with_swept_keys(self, rows: list[Document]) -> list[Row]:
        swept = self.scenario.swept_keys()
        keys = [{key: setting.value_of(key) for key in swept} for setting in self.scenario.settings]
        return [flattened(row) | keys[row["setting_index"]] for row in rows]


def headline(result: StudyResult) -> str:
    scenario = result.scenario
    drops = counted(scenario.drops, "drop")
    if result.drops != scenario.drops:
        drops = f"{result.drops:,} of {drops}"
    shown = {key: text for key, text in scenario.overrides().items() if key not in result._IGNORED_KEYS}  # noqa: SLF001
    changes = " ".join(f"{key}={quoted(text)}" for key, text in shown.items())
    name = scenario.name + (f" with {changes}" if changes else "")
    return f"Scenario {name}: {drops}, seed {scenario.seed}"


def failed_drops(result: StudyResult) -> list[str]:
    failed = result.failed_drops
    lines = (
        [f"{len(failed):,} of {result.scenario.drops:,} drops failed and are in no figure."] if failed else []
    )
    return lines + [f"Drop {index} failed: " + error for index, error in list(failed.items())[:LISTED]]


def outline_blocks(result: StudyResult, outline: Outline) -> list[Block]:
    tables = (table.grouped() for _, table in outline.tables.values() if table.rows)
    blocks: list[Block] = [
        headline(result),
        "\n".join(outline.statements),
        *tables,
        joined("\n", outline.legend + outline.alerts),
        "\n".join(outline.conclusions),
    ]
    return [block for block in blocks if block]
