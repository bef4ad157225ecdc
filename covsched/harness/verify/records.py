"""The stored form of `verify`: the study's design, and the record of each drop."""

from collections.abc import Iterator
from dataclasses import dataclass

from msgspec import Struct

from covsched.display.documents import Document
from covsched.harness.instances import InstanceResults, values_of
from covsched.harness.user_instances.source import Origin
from covsched.harness.witness import Witness

_FOR_CLAIM = " for claim "


class ClaimDesign(Struct):
    """A claim as ``study.json`` stores it, with its factor in each setting.

    The user's own problems have no settings. ``factors`` is then empty, and each record has its own.
    """

    id: str
    method: str
    problem: str
    source: str
    factors: list[float | None]


@dataclass(frozen=True)
class VerifyDesign:
    """The claims that a study tests, and how it checks the optima."""

    claims: list[ClaimDesign]
    cross_check: str | None
    certify: bool | None = None
    in_expectation: list[str] | None = None  # the ids of such claims

    def is_mean(self, claim: ClaimDesign) -> bool:
        """Return whether the claim is tested in expectation."""
        return claim.id in (self.in_expectation or ())

    def row_name(self, claim: ClaimDesign) -> str:
        """Return the name of the claim's results. A scenario's ordinary claims share their method's."""
        has_own = self.is_mean(claim) or not claim.factors
        return claim.method + _FOR_CLAIM + claim.id if has_own else claim.method


class VerifiedInstance(InstanceResults, omit_defaults=True):
    """Instance ``number`` of one ``problem`` in one drop.

    The value of a claim in expectation is an estimated mean.

    Attributes:
        setting: a scenario's setting by its number or, for a problem of the user's own, τ and U.
        total_weight: the graph's, for the cut.
        refuted: the names of the results that gave a witness.
    """

    setting: tuple[int, ...]
    problem: str
    number: int
    total_weight: float | None = None
    refuted: tuple[str, ...] = ()


class WitnessRow(Struct):
    """A witness as a record stores it."""

    witness: Witness
    is_one_draw: bool = False  # of a method that takes a seed

    @property
    def share(self) -> float:
        """The ratio over the claimed factor. The witness with the least share is the worst."""
        return self.witness.ratio / self.witness.factor


class Incident(Struct):
    """A method's failure, or its disagreement with another, with the ``problem`` if it can be saved."""

    method: str
    reason: str
    origin: str
    seed: int
    problem: Document | None


class VerifiedDrop(Struct):
    """The record of one drop, or of one instance of the user's.

    Attributes:
        unchecked: the number of instances on which the cross-check proved no optimum.
        certificates: with ``certify``, the number of instances by what the checker accepted: ``optimal``, or
            only a ``bound``.
        heard, unsigned: the numbers of users who have a channel, and of those among them with no signature.
        origin, factors, notes: for a problem of the user's own, its provenance, each claim's factor, and
            remarks on its optimum.
    """

    results: list[VerifiedInstance] = []
    witnesses: list[WitnessRow] = []
    failures: list[Incident] = []
    disagreements: list[Incident] = []
    unchecked: int = 0
    certificates: dict[str, int] = {}
    heard: int = 0
    unsigned: int = 0
    origin: Origin | None = None
    factors: dict[str, float | None] = {}
    notes: list[str] = []

    def figures(self) -> Iterator[tuple[str, float | None]]:
        """Yield the (method, value) pairs that a rerun must reproduce."""
        for instance in self.results:
            for name, value in values_of(instance).items():
                yield name.partition(_FOR_CLAIM)[0], value

    @staticmethod
    def from_version_1(record: Document) -> Document:
        """Return a record in today's form. Version 1 had a row for each method, with lists over instances."""
        instances = []
        factors = {}
        for row in record["results"]:
            name = row["method"]
            if claim := row.get("claim"):
                name += _FOR_CLAIM + claim
                factors[claim] = row["factor"]
            for number, value in enumerate(row["value"]):
                instances.append(
                    {
                        "results": [] if value is None else [{"method": name, "value": value}],
                        "failures": {name: ""} if value is None else {},
                        "best": row["best"][number],
                        "bound": row["bound"][number],
                        "setting": record.get("sizes") or [row["setting"]],
                        "problem": row["problem"],
                        "number": number,
                        "total_weight": row["total_weight"][number] if row.get("total_weight") else None,
                        "refuted": [name] * (number < row.get("refuted", 0)),  # only their count is known
                    }
                )
        return record | {"results": instances, "factors": factors}
