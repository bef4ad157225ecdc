"""What `verify` stores: its design, and the findings of each drop."""

import dataclasses
from dataclasses import dataclass

from covsched.harness.judging import Score
from covsched.harness.witness import Witness
from covsched.io.documents import Document


@dataclass(frozen=True)
class ClaimDesign:
    """``factors`` has the promise in each setting, and ``code`` a digest of a plug-in's source."""

    id: str
    method: str
    problem: str
    source: str
    factors: list[float | None]
    code: str | None


@dataclass(frozen=True)
class VerifyDesign:
    claims: list[ClaimDesign]
    cross_check: str | None
    certify: bool | None = None  # None when off, as in the studies of the first release


@dataclass(frozen=True)
class MethodRow:
    """One method's scores on one setting's instances of one problem, with a list for each field of `Score`.

    ``total_weight`` is each graph's, for the cut. The first release left it out.
    """

    setting: int
    problem: str
    method: str
    value: list[float | None]
    best: list[float]
    bound: list[float | None]
    total_weight: list[float] | None = None

    @classmethod
    def of(
        cls, setting: int, problem: str, method: str, scores: list[Score], totals: list[float]
    ) -> "MethodRow":
        values = [score.value for score in scores]
        bests = [score.best for score in scores]
        bounds = [score.bound for score in scores]
        return cls(setting, problem, method, values, bests, bounds, totals or None)

    def scores(self) -> list[Score]:
        return [Score(*fields) for fields in zip(self.value, self.best, self.bound, strict=True)]


@dataclass(frozen=True)
class WitnessRow:
    setting: int
    witness: Witness


@dataclass(frozen=True)
class Incident:
    """A method's failure, or its disagreement with another, with the saved ``problem``."""

    method: str
    reason: str
    setting: int
    origin: str
    seed: int
    problem: Document


@dataclass
class VerifiedDrop:
    """``unchecked`` counts the instances on which the cross-check proved no optimum.

    With ``certify``, ``certificates`` counts the instances by what the checker accepted: ``optimal``, or only
    a ``bound``. ``heard`` counts the users who have a channel, and ``unsigned`` those with no signature.
    """

    results: list[MethodRow]
    witnesses: list[WitnessRow]
    failures: list[Incident]
    disagreements: list[Incident]
    unchecked: int = 0
    certificates: dict[str, int] = dataclasses.field(default_factory=dict)
    heard: int = 0
    unsigned: int = 0
