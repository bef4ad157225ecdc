"""The result of `verify`, with its tables, its notes and its JSON."""

from dataclasses import dataclass, field
from pathlib import Path

from covsched.display.documents import Document, stamp
from covsched.display.results import Row, flattened, text_of
from covsched.display.tables import Block, Table
from covsched.harness.claims import STATEMENTS, SUBJECTS, Verdict
from covsched.harness.engine.result import (
    LISTED,
    Outline,
    Plot,
    StudyResult,
    failed_drops,
    shown_fields,
)
from covsched.harness.expectation import FALSE_ALARM_NOTE
from covsched.harness.ratios import RANGE_NOTE, Ratios
from covsched.harness.scenarios.scenario import SETTINGS_DRAWN, Scenario, plots_of, with_swept_keys
from covsched.harness.scenarios.setting import Setting
from covsched.harness.user_instances.series import InstanceSeries
from covsched.harness.verify.claim_result import ClaimResult, instance_rows
from covsched.harness.verify.measurement import DRAWS_FOR_A_MEAN
from covsched.harness.verify.summary import conclusions, summary_table, table_by_setting
from covsched.harness.witness import save_named_by_content
from covsched.messages import joined, spelled
from covsched.radio.signatures import signature_lines
from covsched.settings.cell_free import OBJECTIVES
from covsched.system.files import PathLike


@dataclass(frozen=True, eq=False, repr=False)
class Verification(StudyResult[Scenario | InstanceSeries]):
    """The result of `verify`. ``to_frame("instances")`` has a row for each instance and claim.

    Attributes:
        claims: a row for each claim and setting.
        witnesses: the worst instance of each violated claim, by id.
        failures: each failing method's first failure, with the instance.
        disagreements: instances where some solution exceeded a built-in method's bound. There should be none.
        cross_check: the method that checked ``exact``, and how many instances it left unproven.
        files: the witnesses and failures that were saved.
        certified: with ``certify``, how many instances have a checked proof of ``optimal``, and how many of
            a ``bound`` only.
        users_heard: how many users have a channel.
        users_unsigned: how many of those have no signature.
        notes: what a reader could otherwise mistake.

    Example:
        >>> import covsched, tempfile
        >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
        >>> claim = covsched.Claim("half", lambda problem: [[0]], "coverage", factor=0.5)
        >>> result = covsched.verify([problem], claims=[claim])
        >>> result.sound, result.passed, result.witnesses["half"]["ratio"]
        (True, False, 0.25)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save_witnesses(folder)
        >>> list(result.files)
        ['half']
    """

    claims: list[ClaimResult]
    witnesses: dict[str, Document]
    failures: list[Document]
    disagreements: list[Document]
    cross_check: Document | None
    certified: dict[str, int] | None
    users_heard: int
    users_unsigned: int
    notes: list[str]
    files: dict[str, Path] = field(default_factory=dict)

    @property
    def sound(self) -> bool:
        """True if every method and drop ran, the exact methods agreed and covsched's own claims held."""
        return not (_violated_guarantees(self) or self.failures or self.disagreements or self.failed_drops)

    @property
    def passed(self) -> bool:
        """True if the run is `sound` and refuted no claim of yours or, if you have none, no claim."""
        yours = [row for row in self.claims if row.source == "user"]
        refuted = (Verdict.VIOLATED, Verdict.IMPOSSIBLE) if yours else (Verdict.VIOLATED,)
        return self.sound and not any(row.verdict in refuted for row in yours or self.claims)

    def save_witnesses(self, folder: PathLike) -> None:
        """Write each witness, failure and disagreement to a file of its own, and list them in ``files``.

        Args:
            folder: where to write them. Each file's name ends in a hash of its content.

        Raises:
            OSError: a file cannot be written.
        """
        documents = dict(self.witnesses)
        for kind, notes in (("failure", self.failures), ("disagreement", self.disagreements)):
            documents |= {f"{note['method']}-{kind}": stamp("failure") | note for note in reversed(notes)}
        for label, document in documents.items():
            self.files[label] = save_named_by_content(folder, label, document)

    _TABLES = ("claims", "instances")
    _IGNORED_KEYS = ("receiver", "se", "fading_draws", "estimator")

    def _rows(self, table: str) -> list[Row]:
        if table == "instances":
            rows = [each for claim in self.claims for each in instance_rows(claim)]
        else:
            rows = [{"id": claim.id} | shown_fields(claim) for claim in self.claims]
        if isinstance(self.scenario, Scenario):
            return with_swept_keys(self.scenario, rows)
        return list(map(flattened, rows))

    def _blocks(self) -> list[Block]:
        count = len({row.setting_index for row in self.claims})
        over = f", over {count} settings; " + spelled("details()", "--details") + " shows each"
        outline = self.outline()
        return [
            self.headline() + (over if count > 1 else ""),
            summary_table(_yours_first(self)),
            joined("\n", outline.legend + outline.alerts),
            "\n".join(outline.conclusions),
        ]

    def details(self) -> str:
        """Return a text with each claim in words, and its statistics in each setting.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> result = covsched.verify([problem], [lambda problem: [[0]]], factor=0.5)
            >>> "violated on 1 of 1 instance" in result.details()
            True
        """
        return text_of(super()._blocks())

    def outline(self) -> Outline:
        plots = [Plot("Ratios", "plot_ratios", {"settings": range(SETTINGS_DRAWN)})]
        if isinstance(self.scenario, Scenario):
            plots = plots_of(self.scenario, [Plot("Worst ratios", "plot_ratio_sweep")], plots)
        return Outline(
            "Approximation guarantees",
            list(conclusions(_yours_first(self))),
            {"claims": ("Verdicts", claims_table(self))},
            _legend(self),
            _alerts(self),
            ["claims"],
            plots,
            _statements(self),
            list(self.witnesses.values()),
        )

    def ratios(self) -> list[Ratios]:
        """Return each claim's sorted ratios in each setting, with its factor.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> result = covsched.verify([problem], [lambda problem: [[0]]], factor=0.5)
            >>> [(each.factor, each.ratios.tolist()) for each in result.ratios()]
            [(0.5, [0.25])]
        """
        return [
            Ratios(
                row.id,
                row.ratios,
                row.ratios_to_bound,
                row.factor,
                row.setting,
                row.setting_index,
                failures=row.failures,
            )
            for row in self.claims
        ]

    def to_json(self) -> Document:
        """Return the result as plain data, in the format ``covsched-verification``."""
        return self._json(
            "verification",
            claims=list(map(shown_fields, self.claims)),
            witnesses=self.witnesses,
            failures=self.failures,
            disagreements=self.disagreements,
            cross_check=self.cross_check,
            certified=self.certified,
            notes=self.notes,
            files={label: str(path) for label, path in self.files.items()},
        )


def _yours_first(result: Verification) -> list[ClaimResult]:
    """Return the claims' results by setting, with the user's claims first in each."""
    return sorted(result.claims, key=lambda row: (row.setting_index, row.source != "user"))


def claims_table(result: Verification) -> Table:
    """Return the table with a row for each setting and claim."""
    return table_by_setting(_yours_first(result))


def _statements(result: Verification) -> list[str]:
    """Return a sentence for each claim with a factor: the method that it tests, and what it states."""
    lines = {}
    for row in result.claims:
        claimed = f"on {SUBJECTS[row.problem].title}, it reaches the promised share of the optimum"
        if row.source != "user":
            claimed = STATEMENTS.get(row.id, claimed)
        if row.factor is not None:
            lines[row.id] = f"{row.id} tests {row.method}: {claimed}."
    return list(lines.values())


def _legend(result: Verification) -> list[str]:
    """Return the notes below the table, on how to read it and on how the optima were checked."""
    lines = ["Ratios are to the optimum, and are rounded down."]
    if any(row.proven < row.instances for row in result.claims):
        lines.append(RANGE_NOTE)
    elif result.drops:
        lines.append("Every optimum is proven.")
    if isinstance(result.scenario, Scenario) and any(row.problem in OBJECTIVES for row in result.claims):
        lines += dict.fromkeys(map(_pilot_terms, result.scenario.settings))
    if counts := result.certified:
        lines.append(
            f"The checker certified {counts['optimal']:,} of {sum(counts.values()):,} optima, "
            "and a bound for any others."
        )
    if (checked := result.cross_check) and not result.disagreements:
        lines.append(
            f"The cross-check by {checked['method']} found no disagreement. "
            f"Instances where it could only compare bounds: {checked['unproven']:,}."
        )
    lines += signature_lines([(result.users_unsigned, result.users_heard)], of_many=False)
    if any(row.in_expectation for row in result.claims):
        lines.append(
            f"In expectation, each ratio is a mean of {DRAWS_FOR_A_MEAN} draws, so the worst is partly "
            "noise. A violation needs an upper confidence limit from fresh draws. " + FALSE_ALARM_NOTE
        )
    if any(row.verdict == Verdict.HELD for row in result.claims):
        lines.append("'held' describes these instances only and is not a proof.")
    return lines + result.notes


def _pilot_terms(setting: Setting) -> str:
    """Return a sentence on the model and the capacity under which a cell-free optimum holds."""
    if setting.model is None:
        return "The model is lsfd, with no limit on a pilot's users."
    return f"Under the model {setting.model}, optima are for group_size={setting.group_size} only."


def _alerts(result: Verification) -> list[str]:
    """Return a line for each thing that went wrong: failures, disagreements and violated guarantees."""
    lines = failed_drops(result)
    lines += signature_lines([(result.users_unsigned, result.users_heard)], of_many=True)
    lines += [
        f"Method {note['method']} failed ({note['origin']}): {note['reason']}" for note in result.failures
    ]
    for note in result.disagreements[:LISTED]:
        lines.append(f"Disagreement with {note['method']} ({note['origin']}): {note['reason']}")
    if violated := ", ".join(sorted(_violated_guarantees(result))):
        lines.append(
            f"covsched's own guarantee {violated} was violated. That is a bug: please report the witness."
        )
    return lines


def _violated_guarantees(result: Verification) -> set[str]:
    """Return the ids of covsched's own claims that were violated."""
    return {row.id for row in result.claims if row.source == "covsched" and row.violations}
